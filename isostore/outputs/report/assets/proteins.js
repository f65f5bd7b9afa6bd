// The protein table, and what choosing a protein shows.

const MOST_IONS_DRAWN = 60;
const MOST_RATIO_COLUMNS = 17;

const EFFECT_COLUMNS = [
  { title: "log2 FC", key: "log2fc", format: formats.fixed(2) },
  { title: "p", key: "p_value", format: formats.probability },
  { title: "q", key: "q_value", format: formats.probability },
];

// A row of a packed matrix, with null where a value is missing.
function matrixRow(matrix, row) {
  matrix.bytes ??= atob(matrix.base64);
  return Array.from({ length: matrix.width }, (_, column) => {
    const at = 2 * (row * matrix.width + column);
    const value = ((matrix.bytes.charCodeAt(at) | (matrix.bytes.charCodeAt(at + 1) << 8)) << 16) >> 16;
    return value === matrix.missing ? null : value / matrix.scale;
  });
}

// The section with a menu of contrasts, the volcano plot, the table, and the chosen protein.
function explorer({ contrasts, rowsOf, columns, detailsOf, beside, noun = "protein" }) {
  const plot = element("div");
  const details = element("div", { id: noun });
  const chooser = new Chooser((row) => refill(details, detailsOf(row)), noun);
  const show = (contrast) => {
    const rows = rowsOf(contrast);
    const pick = (protein) => {
      chooser.choose(rows.find((row) => row.protein === protein));
      details.scrollIntoView({ behavior: "smooth", block: "nearest" });
    };
    const hasChanges = rows.some((row) => row.log2fc != null) || !rows.some((row) => row.p_value != null);
    if (contrast != null) refill(plot, hasChanges ? volcano(contrast, rows, pick) : hint(`The test "${contrast}" has p-values but no fold changes to plot.`));
    chooser.fill(columns, rows, contrast != null ? { key: "p_value", sign: 1 } : { key: "n_selected", sign: -1 });
  };
  show(contrasts[0]);
  const picker = element(
    "select",
    { "aria-label": "Contrast", onchange: ({ target }) => show(contrasts[target.selectedIndex]) },
    contrasts.map((contrast) => element("option", {}, contrast)),
  );
  return section(
    `${noun[0].toUpperCase()}${noun.slice(1)}s`,
    contrasts.length > 1 && element("div", { class: "controls" }, "Contrast", picker),
    pair(contrasts.length > 0 && plot, beside),
    element("div", { class: "controls" }, chooser.search, hint(`Click a heading to sort, and a row or a point to see the ${noun}.`)),
    chooser.node,
    details,
  );
}

function studyExplorer(study, pooled) {
  if (!study.proteins.length) return section("Proteins", hint("There are no protein summaries. `isostore summarize` makes them."));
  const { count, fixed } = formats;
  const byContrast = groupBy(study.effects, (effect) => effect.contrast);
  // With no contrasts, as in a single labelled run, a few samples are shown as ratios to the first.
  const [first, ...others] = study.samples.map(({ sample }) => sample);
  const ratioColumns = byContrast.size || others.length > MOST_RATIO_COLUMNS ? [] : others.map(
    (sample, i) => ({ title: `log2 ${withoutCommonStart(sample, first)}`, key: `ratio${i + 1}`, format: fixed(2) }),
  );
  const ratiosOf = ({ number }) => {
    const values = ratioColumns.length ? matrixRow(study.protein_matrix, number) : [];
    return Object.fromEntries(values.map((v, i) => [`ratio${i}`, v == null || values[0] == null ? null : v - values[0]]));
  };
  return explorer({
    contrasts: [...byContrast.keys()],
    rowsOf: (contrast) => {
      const effects = new Map((byContrast.get(contrast) ?? []).map((effect) => [effect.number, effect]));
      return study.proteins.map((protein) => {
        const effect = effects.get(protein.number);
        return { ...protein, ...ratiosOf(protein), ...effect, contrast, flag: (effect?.flag ?? protein.flag)?.replaceAll("_", " ") };
      });
    },
    columns: [
      { title: "Protein", key: "protein" },
      { title: "Description", key: "description" },
      { title: "Ions kept", key: "n_selected", format: count, show: (row) => `${row.n_selected} of ${row.n_ions}` },
      { title: "Samples", key: "n_samples", format: count },
      { title: "log2 abundance", key: "log2_abundance", format: fixed(2) },
      { title: "CV (%)", key: "cv_percent", format: fixed(1) },
      ...ratioColumns,
      ...EFFECT_COLUMNS,
      { title: "Flags", key: "flag" },
    ],
    detailsOf: (row) => {
      const isIn = (input) => input.study === study.name && input.protein === row.protein && input.contrast === row.contrast;
      const effect = pooled?.effects.find(({ inputs }) => inputs.some(isIn));
      return [heading(row), ionsAcrossSamples(study, row, "Ions across samples"), effect && pair(forest(effect))];
    },
    beside: precisionChart(study),
  });
}

// The name of a ratio of two samples: "heavy / light" for run1_heavy and run1_light.
function withoutCommonStart(top, bottom) {
  const start = top.slice(0, top.lastIndexOf("_") + 1);
  const isCommon = bottom.startsWith(start) && /\D|^\d{3}$/.test(top.slice(start.length));
  return [top, bottom].map((name) => name.slice(isCommon ? start.length : 0)).join(" / ");
}

function pooledExplorer(pooled, studies) {
  const { count, fixed } = formats;
  const sources = (effect) =>
    effect.inputs.flatMap((input) => {
      const study = studies.find(({ name }) => name === input.study);
      return study?.byName.has(input.protein) ? [[study, study.byName.get(input.protein)]] : [];
    });
  const described = (effect) => {
    const proteins = sources(effect).map(([, protein]) => protein);
    const text = [effect.protein.toLowerCase(), ...proteins.map((protein) => protein.text)].join(" ");
    return { ...effect, text, description: proteins.find((protein) => protein.description)?.description };
  };
  const byContrast = groupBy(pooled.effects, (effect) => effect.contrast);
  return explorer({
    contrasts: [...byContrast.keys()],
    rowsOf: (contrast) => (byContrast.get(contrast) ?? []).map(described),
    columns: [
      { title: "Protein", key: "protein" },
      { title: "Description", key: "description" },
      { title: "Studies", key: "n_studies", format: count },
      ...EFFECT_COLUMNS,
      { title: "95% interval", key: "ci_low", format: count, show: (row) => `${fixed(2)(row.ci_low)} to ${fixed(2)(row.ci_high)}` },
      { title: "I² (%)", key: "i2", format: count },
    ],
    detailsOf: (row) => [
      heading(row),
      pair(forest(row)),
      ...sources(row).map(([study, protein]) => ionsAcrossSamples(study, protein, `Ions in ${study.name}`)),
    ],
  });
}

const heading = ({ protein, description }) => element("h2", {}, description ? `${protein}: ${description}` : protein);

function ionsAcrossSamples(study, protein, title) {
  const ions = study.ions.slice(protein.firstIon, protein.firstIon + protein.n_ions).map((ion, i) => ({
    ...ion,
    name: `${ion.peptidoform ?? protein.protein}${ion.charge ? `/${ion.charge}` : ""}${ion.fragment ? ` ${ion.fragment}` : ""}`,
    status: ion.is_selected ? "kept" : "dropped",
    reason: ion.reason?.replaceAll("_", " "),
    weight: ion.is_selected ? ion.weight : null,
    color: ion.is_selected ? colour(i) : GREY,
    values: matrixRow(study.ion_matrix, protein.firstIon + i),
  }));
  const names = study.samples.map(({ sample }) => sample);
  const line = (name, y, style, size) => ({
    type: "scatter", mode: "lines+markers", y, line: style, marker: { size },
    text: y.map((value, i) => `${plain(name)}<br>${plain(names[i])}: ${value}`), hoverinfo: "text",
  });
  const [kept, dropped] = [true, false].map((wanted) => ions.filter((ion) => ion.is_selected === wanted));
  const drawn = [...dropped.slice(0, MOST_IONS_DRAWN / 3), ...kept.slice(0, MOST_IONS_DRAWN)];
  const traces = [
    ...drawn.map((ion) => line(ion.name, ion.values, { width: 1, color: ion.color, dash: ion.is_selected ? "solid" : "dot" }, 4)),
    line(protein.protein, matrixRow(study.protein_matrix, protein.number), { width: 3, color: INK }, 7),
  ];
  const layout = { height: 400, showlegend: false, xaxis: namedAxis(names, 30), yaxis: { title: "log2 intensity, normalised" }, ...conditionBands(study) };
  const swatch = (ion) => [element("span", { class: "swatch", style: `background: ${ion.color}` }), ion.name];
  const columns = [
    { title: "Ion", key: "name", show: swatch },
    { title: "Status", key: "status" },
    { title: "Why", key: "reason" },
    { title: "Weight", key: "weight", format: formats.percent },
  ];
  const some = drawn.length < ions.length ? ` ${drawn.length} of ${ions.length} ions are drawn.` : "";
  return pair(
    element("div", {}, chart(title, traces, layout), hint(`Black is the protein, colours are kept ions, and dotted grey are dropped ones.${some}`)),
    plainTable(columns, ions, (ion) => ion.status),
  );
}

// Shade every other condition's samples, and name the conditions above them.
function conditionBands(study) {
  const bands = [...groupBy(study.samples.keys(), (i) => study.samples[i].condition)].filter(([name]) => name != null);
  if (bands.length > 20) return {};
  return {
    margin: { t: 24, r: 10, b: 30, l: 50 },
    shapes: bands.filter((_, n) => n % 2).map(([, at]) => ({
      type: "rect", x0: at[0] - 0.5, x1: at.at(-1) + 0.5, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor: "#f1f4f7", line: { width: 0 },
    })),
    annotations: bands.map(([name, at]) => ({
      text: plain(name), x: (at[0] + at.at(-1)) / 2, y: 1, yref: "paper", yanchor: "bottom", showarrow: false,
    })),
  };
}
