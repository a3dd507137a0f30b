// How lines, marks and axes look, for every type of chart.
"use strict";

// Okabe and Ito's colours, darkened for a white page. Each style has its own dash and marker too.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#a8558a", "#c98a00", "#1b2430", "#3d9fd6"];
const DASHES = ["solid", "6px,2px", "2px,2px", "9px,2px,2px,2px", "12px,4px", "solid"];
// Plotly's name for a marker, and its outline for the legend.
const SYMBOLS = {
  circle: "M4,0A4,4 0 1,1 -4,0A4,4 0 1,1 4,0Z",
  square: "M-4,-4H4V4H-4Z",
  diamond: "M0,-5L5,0L0,5L-5,0Z",
  "triangle-up": "M0,-5L5,3H-5Z",
  cross: "M-1.6,-5H1.6V-1.6H5V1.6H1.6V5H-1.6V1.6H-5V-1.6H-1.6Z",
  hourglass: "M-4,-4H4L-4,4H4Z",
  pentagon: "M0,-5L4.8,-1.5L2.9,4H-2.9L-4.8,-1.5Z",
  bowtie: "M-4,-4V4L4,-4V4Z",
};
const [INK, GREY, GAP] = ["#1b2430", "#7b8591", "#d5dae0"];
const MARKS = {
  at_bound: { symbol: "triangle-down-open", size: 15, label: "at a bound" },
  jump: { symbol: "star-open", size: 17, label: "jump" },
  partial: { symbol: "circle-open", size: 13, label: "partial" },
  failed: { symbol: "x-thin-open", size: 9, label: "failed" },
};

/** Plotly reads a few HTML tags in labels. */
const plain = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const known = (values) => values.filter((value) => value !== null && value !== undefined);
const median = (values) => known(values).sort((a, b) => a - b)[known(values).length >> 1] ?? null;

/** Runs of nearly equal length, of at most `size`. */
function inBlocks(values, size) {
  const count = Math.ceil(values.length / size);
  const start = (block) => Math.round((block * values.length) / count);
  return range(0, count).map((block) => values.slice(start(block), start(block + 1)));
}

/** A negative style is a line to compare with, not a result. */
function look(style) {
  const pick = (choices) => choices[style % choices.length];
  if (style < 0) return { color: GREY, dash: "1px,3px", symbol: "circle-open" };
  return { color: pick(COLOURS), dash: pick(DASHES), symbol: pick(Object.keys(SYMBOLS)) };
}

function swatch(style) {
  const { color, dash, symbol } = look(style);
  return `<svg viewBox="-14 -6 28 12" width="28" height="12" stroke="${color}">
    <path d="M-14,0H14" stroke-width="1.6" stroke-dasharray="${dash === "solid" ? "none" : dash}"/>
    <path d="${SYMBOLS[symbol] ?? SYMBOLS.circle}" fill="${style < 0 ? "white" : color}"/></svg>`;
}

function axis(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 6, font: { size: 11 } },
    ticklabeloverflow: "allow",
    gridcolor: "#edf0f3",
    zerolinecolor: "#c3cad2",
    exponentformat: "none",
    fixedrange: true,
    ...more,
  };
}

/** A logarithmic axis has plain numbers at 1, 2 and 5, or at 1 alone over many decades. */
function valueAxis(title, log, traces) {
  const values = traces.flatMap((trace) => known(trace.y)).filter((y) => !log || y > 0);
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  // Plotly pads a constant by 1, which would put a loading of 0.5 between -0.5 and 1.5.
  if (least === most && most > 0) return axis(title, { range: [-0.1 * most, 2 * most] });
  if (!log || !(most > 10 * least)) return axis(title);
  const [low, high] = [Math.log10(least), Math.log10(most)];
  const steps = high - low > 3 ? [1] : [1, 2, 5];
  const powers = range(Math.floor(low), Math.ceil(high) + 1);
  const tickvals = powers.flatMap((power) => steps.map((step) => Number(`${step}e${power}`)));
  return axis(`${title} (log)`, { type: "log", tickvals, ticktext: tickvals.map(String) });
}

/** Dashes blur on a dense line, so a few markers tell the lines apart instead. */
function lineTrace(series, x, y) {
  const { color, dash, symbol } = look(series.style);
  const dense = x.length > 400;
  return {
    x,
    y,
    name: plain(series.name),
    mode: "lines+markers",
    line: { color, dash: dense ? "solid" : dash, width: dense ? 1 : 1.6 },
    marker: { color, symbol, size: 7, maxdisplayed: x.length > 35 ? 10 + (series.style % 4) : 0 },
  };
}

/** Markers at some of a series' places. A failed fit has no value, and sits at zero. */
function overlay(series, places, x, marker) {
  const y = places.map((place) => series.y[place] ?? 0);
  return { x: places.map(x), y, mode: "markers", marker, hoverinfo: "skip", cliponaxis: false };
}

/** `choose` picks the marked places that are drawn. */
function markTraces(series, x, choose = (places) => places) {
  return Object.entries(series.marks ?? {}).map(([name, places]) => {
    const { symbol, size } = MARKS[name];
    const chosen = choose(places);
    const marker = { symbol, color: INK, size: chosen.length > 20 ? 0.7 * size : size };
    return { ...overlay(series, chosen, x, marker), name };
  });
}

/** CSV columns: each series with its unit, then what is marked there. */
function seriesColumns(chart) {
  const length = chart.series[0]?.y.length ?? 0;
  const notes = range(0, length).map(() => []);
  for (const series of chart.series) {
    for (const [kind, places] of Object.entries(series.marks ?? {})) {
      for (const place of places) notes[place].push(`${series.name}: ${MARKS[kind].label}`);
    }
  }
  return [
    ...chart.series.map((series) => [`${series.name} (${chart.unit})`, ...series.y]),
    ["notes", ...notes.map((note) => note.join("; "))],
  ];
}
