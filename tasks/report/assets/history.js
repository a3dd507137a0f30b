// The history page: lines over time, all on one period, with a click leading to the date.
"use strict";

const PERIODS = { "3M": 92, "1Y": 366, "5Y": 1827, All: Infinity };
const TOUCH = matchMedia("(pointer: coarse)").matches;
let period = new Period();

/** A line crosses a holiday, but breaks at a longer gap. */
function dailyLines(chart, period) {
  const breaks = (p) => p > period.from && GAPS.has(p) && DAYS[p] - DAYS[p - 1] > 4;
  const places = period.places.flatMap((place) => (breaks(place) ? [null, place] : [place]));
  const x = Float64Array.from(places, (place, i) => along(place ?? places[i - 1]));
  return chart.series.flatMap((series) => {
    const y = places.map((place) => series.y[place] ?? null);
    const line = lineTrace(series, x, y);
    // Where only some points have markers, one without neighbours would not show at all.
    const alone = places.filter((_, i) => y[i] !== null && (y[i - 1] ?? y[i + 1] ?? null) === null);
    if (!line.marker.maxdisplayed || !alone.length) return [line];
    return [line, overlay(series, alone, along, { ...line.marker, size: 4, maxdisplayed: 400 })];
  });
}

/** Noise over many dates would hide which line is the lowest. */
function medianLines(chart, period, size) {
  const blocks = inBlocks(period.places, size);
  const x = blocks.map((block) => along(block[block.length >> 1]));
  const medians = (series) => blocks.map((block) => median(block.map((place) => series.y[place])));
  return chart.series.map((series) => lineTrace(series, x, medians(series)));
}

const lineChart = {
  height: (chart) => (chart.series.length > 1 ? 260 : 200),

  figure(chart, width, period) {
    const size = chart.noisy ? Math.ceil(period.places.length / 100) : 1;
    const lines = size > 1 ? medianLines(chart, period, size) : dailyLines(chart, period);
    const spaced = (places) => period.spaced(places, width);
    const marks = chart.series.flatMap((series) => markTraces(series, along, spaced));
    const title = size > 1 ? `${chart.unit}, ${size}-date median` : chart.unit;
    const layout = { ...period.layout(width), yaxis: valueAxis(title, chart.log, lines) };
    return { data: [...lines, ...marks], layout };
  },

  columns: (chart) => [...dateColumns(), ...seriesColumns(chart)],
};

/** On a touch screen a drag scrolls the page, and a tap reads the values. */
function followPointer(plot) {
  plot.on("plotly_relayout", (change) => {
    const [start, end] = [0, 1].map((side) => change[`xaxis.range[${side}]`]);
    if (start !== undefined) showPeriod(start, end);
  });
  plot.on("plotly_click", ({ points }) => {
    const distance = (place) => Math.abs(along(place) - points[0].x);
    const place = period.places.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    if (!TOUCH) location.href = `${TIME.dates[place]}-s${TIME.series[place]}.html`;
  });
}

function showPeriod(start, end, pressed = null) {
  const from = DAYS.findIndex((day) => day >= start);
  const to = DAYS.findLastIndex((day) => day <= end) + 1;
  if (from >= 0 && to > from) period = new Period(from, to);
  for (const button of document.getElementById("periods").children) {
    button.ariaPressed = String(button === pressed);
  }
  redraw();
}

function addPeriodButtons() {
  const last = DAYS.at(-1);
  for (const [name, days] of Object.entries(PERIODS)) {
    if (name !== "All" && last - days <= DAYS[0]) continue;
    const button = Object.assign(document.createElement("button"), { textContent: name });
    button.ariaPressed = String(name === "All");
    button.addEventListener("click", () => showPeriod(last - days, last, button));
    document.getElementById("periods").append(button);
  }
}

function onPeriod(type) {
  const figure = (chart, width) => {
    const { data, layout } = type.figure(chart, width, period);
    return { data, layout: { ...layout, dragmode: TIME.evenly || TOUCH ? false : "zoom" } };
  };
  return { ...type, figure, drawn: followPointer };
}

if (!TIME.evenly) addPeriodButtons();
const redraw = drawPage({ history: onPeriod(lineChart), heat: onPeriod(heatChart) });
