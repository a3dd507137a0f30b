// Draws the page's charts, and keeps those of a history on the same period.
"use strict";

const PERIODS = { "3M": 92, "1Y": 366, "5Y": 1827, All: Infinity };
const TOUCH = matchMedia("(pointer: coarse)").matches;

function readTimeline() {
  const element = document.getElementById("timeline");
  if (!element) return null;
  const time = JSON.parse(element.textContent);
  time.moments = time.dates.map(Date.parse);
  const steps = time.moments.slice(1).map((moment, i) => moment - time.moments[i]);
  time.step = steps.sort((a, b) => a - b)[steps.length >> 1] ?? DAY;
  return time;
}

function readChart(script) {
  const data = JSON.parse(script.textContent);
  const type = CHART_TYPES[data.type];
  const figure = script.parentElement;
  const plot = Object.assign(document.createElement("div"), { className: "plot", role: "img" });
  plot.ariaLabel = figure.querySelector("h3").textContent;
  plot.style.height = `${type.height(data)}px`;
  script.after(plot);
  addDownload(figure, () => type.rows(data, time));
  return { data, type, plot };
}

async function draw({ data, type, plot }) {
  const first = !plot.data;
  const figure = type.figure(data, plot.clientWidth, view);
  const layout = {
    width: plot.clientWidth,
    height: plot.clientHeight,
    font: { family: getComputedStyle(plot).fontFamily, size: 11, color: "#3d4754" },
    margin: { l: 52, r: 10, t: 8, b: 36 },
    legend: { orientation: "h", x: 0, xref: "container", y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { namelength: -1 },
    // On a touch screen, a drag scrolls the page.
    dragmode: view && !view.time.evenly && !TOUCH ? "zoom" : false,
    ...figure.layout,
  };
  await Plotly.react(plot, figure.data, layout, { displayModeBar: false, doubleClick: false, showTips: false });
  if (first && time) follow(plot);
}

/** A drag zooms every chart, and a click opens that date. On a touch screen a tap only reads. */
function follow(plot) {
  plot.on("plotly_relayout", (change) => {
    const [start, end] = [0, 1].map((i) => change[`xaxis.range[${i}]`]);
    if (start) showPeriod(moment(start), moment(end));
  });
  if (TOUCH) return;
  plot.on("plotly_click", ({ points }) => {
    const x = time.evenly ? points[0].x : moment(points[0].x);
    const distance = (place) => Math.abs(view.x(place) - x);
    const place = view.places.reduce((a, b) => (distance(b) < distance(a) ? b : a));
    location.href = `${time.dates[place]}-s${time.series[place]}.html`;
  });
}

/** Plotly gives dates as numbers or as text without a zone. */
function moment(value) {
  if (typeof value === "number") return value;
  return Date.parse(value.length > 10 ? `${value.replace(" ", "T")}Z` : value);
}

/** What is on screen is drawn first, and the page answers between charts. */
async function drawAll() {
  const turn = ++turns;
  document.body.ariaBusy = "true";
  const distance = ({ plot }) => Math.abs(plot.getBoundingClientRect().top - innerHeight / 3);
  for (const chart of [...charts].sort((a, b) => distance(a) - distance(b))) {
    if (turn !== turns) return;
    await draw(chart);
    await new Promise((resume) => setTimeout(resume));
  }
  if (turn === turns) document.body.ariaBusy = "false";
}

function showPeriod(start, end, pressed = null) {
  const from = time.moments.findIndex((m) => m >= start);
  const to = time.moments.findLastIndex((m) => m <= end) + 1;
  if (from >= 0 && to > from) view = new View(time, from, to);
  for (const button of document.getElementById("periods").children) {
    button.ariaPressed = String(button === pressed);
  }
  drawAll();
}

function addPeriods() {
  const last = time.moments.at(-1);
  for (const [name, days] of Object.entries(PERIODS)) {
    if (name !== "All" && last - days * DAY <= time.moments[0]) continue;
    const button = Object.assign(document.createElement("button"), { textContent: name });
    button.ariaPressed = String(name === "All");
    button.addEventListener("click", () => showPeriod(last - days * DAY, last, button));
    document.getElementById("periods").append(button);
  }
}

const time = readTimeline();
const charts = [...document.querySelectorAll("figure > script")].map(readChart);
let view = time && new View(time);
let turns = 0;
let pageWidth = innerWidth;

if (time && !time.evenly) addPeriods();
addEventListener("resize", () => {
  // A phone's address bar changes the height at every scroll.
  if (innerWidth === pageWidth) return;
  pageWidth = innerWidth;
  drawAll();
});
drawAll();
