// Draws every figure that holds a chart's data, with its legend and its download.
"use strict";

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false };
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#3d4754" };

class Chart {
  constructor(script, types) {
    const figure = script.parentElement;
    this.data = JSON.parse(script.textContent);
    this.type = types[this.data.type];
    this.hidden = new Set();
    this.plot = Object.assign(document.createElement("div"), { className: "plot", role: "img" });
    this.plot.ariaLabel = figure.querySelector("h3").textContent;
    this.plot.style.height = `${this.type.height(this.data)}px`;
    script.after(this.#legend(), this.plot);
    addDownload(figure, () => {
      const columns = this.type.columns(this.data);
      return columns[0].map((_, row) => columns.map((column) => column[row]));
    });
  }

  async draw() {
    const { plot, type } = this;
    const first = !plot.data;
    const series = this.data.series?.filter(({ name }) => !this.hidden.has(name));
    const figure = type.figure({ ...this.data, series }, plot.clientWidth);
    const layout = {
      width: plot.clientWidth,
      height: plot.clientHeight,
      font: FONT,
      margin: { l: 62, r: 14, t: 14, b: 38 },
      showlegend: false,
      hovermode: "x unified",
      hoverlabel: { namelength: -1 },
      dragmode: false,
      ...figure.layout,
    };
    await Plotly.react(plot, figure.data, layout, CONFIG);
    if (first) type.drawn?.(plot);
  }

  /** Plotly's own legend draws each chart twice, and crowds a phone. A click hides a line. */
  #legend() {
    const legend = Object.assign(document.createElement("div"), { className: "legend" });
    for (const { name, style } of this.data.series ?? []) {
      const button = Object.assign(document.createElement("button"), { ariaPressed: "true" });
      button.innerHTML = swatch(style);
      button.append(name);
      button.addEventListener("click", () => {
        if (!this.hidden.delete(name)) this.hidden.add(name);
        button.ariaPressed = String(!this.hidden.has(name));
        this.draw();
      });
      legend.append(button);
    }
    legend.hidden = !this.data.series || this.data.legend === false;
    return legend;
  }
}

/** Draws the page's charts, those on screen first, and returns a function that does so again. */
function drawPage(types) {
  const charts = [...document.querySelectorAll("figure > script")].map((s) => new Chart(s, types));
  let [turns, width] = [0, innerWidth];

  async function drawAll() {
    const turn = ++turns;
    document.body.ariaBusy = "true";
    const away = ({ plot }) => {
      const { top, bottom } = plot.getBoundingClientRect();
      return Math.max(top - innerHeight, -bottom, 0);
    };
    const queue = [...charts].sort((a, b) => away(a) - away(b));
    const lastOnScreen = queue.findLast((chart) => away(chart) === 0);
    for (const chart of queue) {
      await chart.draw();
      // The screen is painted before the rest is drawn, and the page answers between charts.
      if (chart === lastOnScreen) await new Promise(requestAnimationFrame);
      await new Promise((resume) => setTimeout(resume));
      if (turn !== turns) return;
    }
    document.body.ariaBusy = "false";
  }

  addEventListener("resize", () => {
    // A phone's address bar changes the height at every scroll.
    if (innerWidth !== width) drawAll();
    width = innerWidth;
  });
  drawAll();
  return drawAll;
}
