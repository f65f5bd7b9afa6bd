// The table of modification sites, and what choosing a site shows.

function siteExplorer(study) {
  const { count, fixed } = formats;
  // `protein` names a row in the table and in the volcano plot, so here it is the site's whole name.
  const sites = asRows(study.sites.sites).map((site) => {
    const [parent, name] = [study.byName.get(site.protein), `${site.protein} ${site.site}`];
    const text = [name, parent?.description, ...site.peptides].join(" ").toLowerCase();
    return { ...site, protein: name, description: parent?.description, text };
  });
  // Each contrast is in the menu as measured, and before that adjusted, if any of its sites is.
  const views = new Map();
  for (const [contrast, effects] of groupBy(asRows(study.sites.effects), (effect) => effect.contrast)) {
    const adjusted = effects.map((e) => ({ ...e, log2fc: e.adjusted_log2fc, p_value: e.adjusted_p_value, q_value: e.adjusted_q_value }));
    if (adjusted.some((effect) => effect.p_value != null)) views.set(`${contrast}, adjusted for the protein`, adjusted);
    views.set(contrast, effects);
  }
  return explorer({
    noun: "site",
    contrasts: [...views.keys()],
    rowsOf: (view) => {
      const effects = new Map((views.get(view) ?? []).map((effect) => [effect.number, effect]));
      return sites.map((site) => ({ ...site, ...effects.get(site.number), flag: effects.get(site.number)?.flag?.replaceAll("_", " ") }));
    },
    columns: [
      { title: "Site", key: "protein" },
      { title: "Description", key: "description" },
      { title: "Localisation", key: "localization", format: fixed(2) },
      { title: "Samples", key: "n_samples", format: count },
      ...EFFECT_COLUMNS,
      { title: "Protein's log2 FC", key: "protein_log2fc", format: fixed(2) },
      { title: "Flags", key: "flag" },
    ],
    detailsOf: (site) => [heading(site), siteAcrossSamples(study, site)],
  });
}

function siteAcrossSamples(study, site) {
  const names = study.samples.map(({ sample }) => sample);
  const y = matrixRow(study.sites.matrix, site.number);
  const trace = {
    type: "scatter", mode: "lines+markers", y, line: { width: 3, color: INK }, marker: { size: 7 },
    text: y.map((value, i) => `${plain(names[i])}: ${value}`), hoverinfo: "text",
  };
  const layout = { showlegend: false, xaxis: namedAxis(names, 30), yaxis: { title: "log2 abundance, not adjusted" }, ...conditionBands(study) };
  return pair(
    chart(`${site.modification} across samples`, [trace], layout),
    plainTable([{ title: "Peptide", key: "peptide" }], site.peptides.map((peptide) => ({ peptide }))),
  );
}
