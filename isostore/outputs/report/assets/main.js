// One page for each study, and one for what was pooled from them.

function unpacked(study) {
  const [samples, proteins, ions, effects] = [study.samples, study.proteins, study.ions, study.effects].map(asRows);
  let firstIon = 0;
  proteins.forEach((protein, number) => {
    const own = study.ions.peptidoform.slice(firstIon, firstIon + protein.n_ions);
    const text = [protein.protein, protein.description, ...new Set(own)].join(" ").toLowerCase();
    Object.assign(protein, { number, firstIon, text });
    firstIon += protein.n_ions;
  });
  const conditions = [...new Set(samples.map(({ condition }) => condition))];
  const byName = new Map(proteins.map((protein) => [protein.protein, protein]));
  return { ...study, samples, proteins, ions, effects, conditions, byName };
}

function tiles(figures) {
  const singular = (name) => name.replace("spectra", "spectrum").replace("matches", "match").replace(/s\b/, "");
  const tile = ([name, n]) => element("div", {}, element("b", {}, formats.count(n)), n === 1 ? singular(name) : name);
  return element("div", { class: "tiles" }, Object.entries(figures).filter(([, value]) => value).map(tile));
}

const warnings = (part) => part.warnings.map((text) => element("p", { class: "warning" }, text));
const changed = (effects, key) => new Set(effects.filter(isSignificant).map((effect) => effect[key])).size;

function provenance({ analyses, methods }) {
  if (!analyses.length) return [];
  const shown = (value) => {
    if (value == null || value.length === 0) return "–";
    if (Array.isArray(value)) return value.map(shown).join(", ");
    if (typeof value === "number") return String(Number(value.toPrecision(6)));
    if (typeof value !== "object") return String(value);
    return `{${Object.entries(value).map(([name, each]) => `${name}: ${shown(each)}`).join("; ")}}`;
  };
  const record = ({ step, method, id, version, created_at, parameters, notes }) => {
    const entries = Object.entries({ analysis_id: id, version, "created (UTC)": created_at, ...parameters });
    const terms = entries.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, shown(value))]);
    return element("details", { open: "" }, element("summary", {}, element("b", {}, step), ` (${method})`), notes.map(hint), element("dl", {}, terms));
  };
  return [section("Parameters", pair(analyses.map(record))), section("Methods", element("p", {}, methods))];
}

function studyPage(study, pooled) {
  const total = (key) => study.runs.reduce((sum, run) => sum + (run[key] ?? 0), 0);
  return [
    tiles({
      runs: study.runs.length,
      samples: study.samples.length,
      spectra: total("n_ms1") + total("n_msn"),
      "accepted matches": total("n_accepted"),
      "ions kept": study.ions.filter((ion) => ion.is_selected).length,
      "proteins quantified": study.proteins.filter((protein) => protein.n_samples).length,
      [`changed in a contrast, q < ${SIGNIFICANT}`]: changed(study.effects, "number"),
      "sites quantified": study.sites?.sites.number.length,
    }),
    ...warnings(study),
    runsSection(study),
    normalisationSection(study),
    studyExplorer(study, pooled),
    study.sites && siteExplorer(study),
    ...provenance(study),
  ];
}

function pooledPage(pooled, studies) {
  return [
    tiles({
      studies: new Set(pooled.effects.flatMap(({ inputs }) => inputs.map(({ study }) => study))).size,
      "proteins pooled": new Set(pooled.effects.map(({ protein }) => protein)).size,
      [`changed in a contrast, q < ${SIGNIFICANT}`]: changed(pooled.effects, "protein"),
    }),
    ...warnings(pooled),
    pooledExplorer(pooled, studies),
    ...provenance(pooled),
  ];
}

function start() {
  const data = JSON.parse(document.getElementById("data").textContent);
  const studies = data.studies.map(unpacked);
  const pages = studies.map((study) => [study.name, () => studyPage(study, data.pooled)]);
  if (data.pooled) pages.push(["Across studies", () => pooledPage(data.pooled, studies)]);
  const tabs = pages.map(([name], i) => element("button", { onclick: () => open(i) }, name));
  const open = (chosen) => {
    tabs.forEach((tab, i) => tab.setAttribute("aria-current", i === chosen));
    refill(document.getElementById("page"), pages[chosen][1]());
  };
  if (pages.length > 1 || pages[0][0] !== "default") document.getElementById("tabs").append(...tabs);
  open(0);
}

start();
