// Plotly charts in one style.

// Okabe and Ito's palette, which colour-blind readers can tell apart.
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31"];
const GREY = "#a9b4bd";
const INK = "#1c2630";
const colour = (index) => PALETTE[index % PALETTE.length];

// Escape text, since Plotly interprets some HTML in its labels.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

// A titled chart. It is drawn once it is in the document and has a width.
function chart(title, traces, layout, onClick) {
  const height = layout.height ?? 320;
  const canvas = element("div", { class: "chart", style: `height: ${height}px` });
  const axis = (given = {}) => ({
    automargin: true, gridcolor: "#edf0f3", zerolinecolor: GREY, ...given,
    title: { text: given.title, standoff: 8 },
  });
  const whole = {
    margin: { t: 10, r: 10, b: 30, l: 50 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    hovermode: "closest", ...layout, height, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis),
  };
  const config = {
    responsive: true, displaylogo: false, toImageButtonOptions: { format: "svg" },
    modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
  };
  setTimeout(async () => {
    if (!canvas.isConnected) return;
    await Plotly.newPlot(canvas, traces, whole, config);
    if (onClick && canvas.isConnected) canvas.on("plotly_click", ({ points }) => onClick(points[0].customdata));
  });
  return element("div", {}, element("h3", {}, title), canvas);
}

// Replace what a node holds, freeing its charts.
function refill(node, ...children) {
  node.querySelectorAll(".js-plotly-plot").forEach((old) => Plotly.purge(old));
  node.replaceChildren(...children.flat().filter(Boolean));
}

// An axis with one place for each name. If there are many, only some get a label.
function namedAxis(names, most = 40) {
  const every = Math.ceil(names.length / most);
  const tickvals = names.map((_, i) => i).filter((i) => i % every === 0);
  const ticktext = tickvals.map((i) => plain(names[i].length > 28 ? `…${names[i].slice(-26)}` : names[i]));
  const tickangle = ticktext.length * Math.max(...ticktext.map((text) => text.length)) > 70 ? -90 : 0;
  return { tickvals, ticktext, tickangle, range: [-0.6, names.length - 0.4], showgrid: false, zeroline: false };
}

// Boxes from the quantiles 5, 25, 50, 75 and 95%.
function boxes(name, positions, quantiles, index) {
  const [lowerfence, q1, median, q3, upperfence] = [0, 1, 2, 3, 4].map((i) => quantiles.map((q) => q[i]));
  return {
    type: "box", name: plain(name), x: positions, lowerfence, q1, median, q3, upperfence,
    width: 0.6, line: { width: 1.2, color: colour(index) }, hoverinfo: "y",
  };
}

const SIGNIFICANT = 0.05;
const isSignificant = (row) => row.q_value != null && row.q_value < SIGNIFICANT;

function volcano(contrast, rows, onClick) {
  const tested = rows.filter((row) => row.p_value != null && row.log2fc != null);
  const group = (name, color, members) => ({
    type: "scatter", mode: "markers", name: `${name} (${formats.count(members.length)})`,
    x: members.map((row) => row.log2fc),
    y: members.map((row) => -Math.log10(Math.max(row.p_value, 1e-300))),
    text: members.map((row) => `${plain(row.protein)}<br>q = ${formats.probability(row.q_value)}`),
    customdata: members.map((row) => row.protein),
    hoverinfo: "text", marker: { color, size: tested.length > 500 ? 4.5 : 8, opacity: 0.75 },
  });
  const called = tested.filter(isSignificant);
  const traces = [
    group(`q ≥ ${SIGNIFICANT}`, GREY, tested.filter((row) => !isSignificant(row))),
    group("down", colour(0), called.filter((row) => row.log2fc < 0)),
    group("up", colour(1), called.filter((row) => row.log2fc >= 0)),
  ];
  const layout = { height: 380, xaxis: { title: "log2 fold change" }, yaxis: { title: "−log10 p", rangemode: "tozero" } };
  return chart(`Volcano plot of ${contrast}`, traces, { ...layout, showlegend: true }, onClick);
}

function forest(effect) {
  const { inputs } = effect;
  const row = (x, y, above, below, marker) => ({
    type: "scatter", mode: "markers", x, y, marker, hoverinfo: "x",
    error_x: { array: above, arrayminus: below, symmetric: false, color: marker.color, width: 0 },
  });
  const margins = inputs.map(({ se }) => 1.96 * se);
  const traces = [
    row(inputs.map(({ log2fc }) => log2fc), inputs.map((_, i) => i), margins, margins, {
      symbol: "square", color: colour(0), opacity: 1, size: inputs.map(({ weight }) => 5 + 14 * Math.sqrt(weight)),
    }),
    row([effect.log2fc], [inputs.length], [effect.ci_high - effect.log2fc], [effect.log2fc - effect.ci_low], {
      symbol: "diamond-wide", color: INK, size: 16,
    }),
  ];
  const names = [...inputs.map(({ study, weight }) => `${study} (${formats.percent(weight)})`), "pooled"];
  const layout = {
    height: 100 + 30 * names.length, showlegend: false,
    xaxis: { title: "log2 fold change (studies ± 1.96 SE; pooled 95% interval)", rangemode: "tozero" },
    yaxis: { ...namedAxis(names, names.length), tickangle: 0, range: [names.length - 0.4, -0.6] },
  };
  const spread = effect.i2 == null ? "" : `, I² = ${effect.i2}%`;
  return chart(`${effect.contrast} over studies: q = ${formats.probability(effect.q_value)}${spread}`, traces, layout);
}
