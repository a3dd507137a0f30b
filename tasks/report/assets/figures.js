// Each type of chart: `figure` gives Plotly's traces and layout, and `rows` the data as a table.
"use strict";

// Okabe and Ito's colours. Each style also has its own dash and marker.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#a8558a", "#c98a00", "#1b2430", "#3d9fd6"];
const DASHES = ["solid", "6px,2px", "2px,2px", "9px,2px,2px,2px", "12px,4px", "solid"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "cross", "hourglass", "pentagon", "bowtie"];
const GREY = "#7b8591";
const MARKS = {
  at_bound: { symbol: "triangle-down-open", size: 12, label: "at a bound" },
  jump: { symbol: "star-open", size: 15, label: "jump" },
  partial: { symbol: "circle-open", size: 12, label: "partial" },
  failed: { symbol: "x-thin-open", size: 9, label: "failed" },
};
// Lightness falls all the way, so the order survives without colour vision.
const HEAT = [[0, "#fbf8f1"], [0.1, "#fdf0cf"], [0.25, "#f9d48c"], [0.55, "#e58a3c"], [1, "#6e240b"]];
const HEAT_LIMIT = 5;
const DAY = 864e5;

/** Plotly reads a few HTML tags in labels. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);

function look(style) {
  const pick = (choices) => choices[style % choices.length];
  if (style < 0) return { color: GREY, dash: "1px,3px", symbol: "circle-open" };
  return { color: pick(COLOURS), dash: pick(DASHES), symbol: pick(SYMBOLS) };
}

function axis(title, more = {}) {
  return {
    title: { text: plain(title), standoff: 6, font: { size: 11 } },
    automargin: true,
    gridcolor: "#edf0f3",
    zerolinecolor: "#c3cad2",
    exponentformat: "none",
    fixedrange: true,
    ...more,
  };
}

/** A logarithmic axis has plain numbers at 1, 2 and 5, or at 1 alone over many decades. */
function valueAxis(chart, traces) {
  if (!chart.log) return axis(chart.unit);
  const logs = traces.flatMap((trace) => trace.y.filter((y) => y > 0).map(Math.log10));
  const low = Math.floor(logs.reduce((a, b) => Math.min(a, b), Infinity));
  const high = Math.ceil(logs.reduce((a, b) => Math.max(a, b), -Infinity));
  if (!(high - low > 1)) return axis(chart.unit);
  const steps = high - low > 3 ? [1] : [1, 2, 5];
  const tickvals = range(low, high + 1).flatMap((power) => steps.map((s) => +`${s}e${power}`));
  return axis(`${chart.unit} (log)`, { type: "log", tickvals, ticktext: tickvals.map(String) });
}

function lineTrace(series, x, y) {
  const { color, dash, symbol } = look(series.style);
  const many = x.length > 40;
  return {
    x,
    y,
    name: plain(series.name),
    legendgroup: series.name,
    mode: "lines+markers",
    line: { color, dash: x.length > 1000 ? "solid" : dash, width: x.length > 400 ? 1 : 1.6 },
    marker: { color, symbol, size: 7, maxdisplayed: many ? 9 + (series.style % 4) : 0 },
  };
}

function overlay(series, places, x, marker) {
  return {
    x: places.map(x),
    // A failed fit has no value; it sits on the floor of the chart.
    y: places.map((place) => series.y[place] ?? 0),
    mode: "markers",
    marker: { color: look(series.style).color, ...marker },
    legendgroup: series.name,
    showlegend: false,
    hoverinfo: "skip",
  };
}

function markTraces(series, x, visible = () => true) {
  return Object.entries(series.marks ?? {}).map(([kind, all]) => {
    const places = all.filter(visible);
    const { symbol, size } = MARKS[kind];
    const crowded = places.length > 60;
    const marker = { symbol, size: crowded ? size / 2 : size, line: { width: crowded ? 0.6 : 1.4 } };
    return { ...overlay(series, places, x, marker), name: kind };
  });
}

function noted(chart, length) {
  const notes = Array.from({ length }, () => []);
  for (const series of chart.series) {
    for (const [kind, places] of Object.entries(series.marks ?? {})) {
      for (const place of places) notes[place].push(`${series.name}: ${MARKS[kind].label}`);
    }
  }
  return notes.map((note) => note.join("; "));
}

const seriesHeader = (chart) => [...chart.series.map((s) => `${s.name} (${chart.unit})`), "notes"];

/** The dates on show: `time` is the page's timeline, and `from` and `to` are positions in it. */
class View {
  constructor(time, from = 0, to = time.dates.length) {
    Object.assign(this, { time, from, to, places: range(from, to) });
    this.visible = (place) => place >= from && place < to;
    this.x = (place) => (time.evenly ? place : time.moments[place]);
  }

  /** Where a cell of the heat map starts and ends; a gap is left between two cells. */
  edges() {
    const half = this.time.evenly ? 0.5 : this.time.step / 2;
    const x = this.x;
    const gaps = new Set(this.time.evenly ? [] : this.time.gaps);
    const apart = (p) => p === this.from || p === this.to || gaps.has(p);
    return this.places.map((p) => [
      apart(p) ? x(p) - half : (x(p - 1) + x(p)) / 2,
      apart(p + 1) ? x(p) + half : (x(p) + x(p + 1)) / 2,
    ]);
  }

  layout(width) {
    const { time, x } = this;
    const within = (places) => places.filter((place) => place > this.from && place < this.to);
    const half = time.evenly ? 0.5 : time.step / 2;
    const pad = Math.max(half, (x(this.to - 1) - x(this.from)) / 100);
    const shape = (path, more) => ({ type: "path", path: path.join(""), yref: "paper", ...more });
    const rolls = within(time.rolls).map((p) => (x(p - 1) + x(p)) / 2);
    const inset = time.evenly ? 0.4 : half;
    const gaps = within(time.gaps).map((p) => [x(p - 1) + inset, x(p) - inset]);
    const at = (value) => (time.evenly ? value : new Date(value).toISOString().slice(0, 16).replace("T", "_"));
    const shapes = [
      shape(gaps.map(([a, b]) => `M${at(a)},0V1H${at(b)}V0Z`), { fillcolor: "#d5dae0", opacity: 0.7, line: { width: 0 }, layer: "below" }),
      shape(rolls.map((a) => `M${at(a)},0V1`), { line: { color: GREY, width: rolls.length > 12 ? 0.4 : 1, dash: "3px,3px" } }),
    ];
    const xaxis = { range: [x(this.from) - pad, x(this.to - 1) + pad], showgrid: false, zeroline: false, ticks: "outside", ticklen: 3, automargin: true };
    if (time.evenly) {
      const every = Math.ceil((this.places.length * 52) / (width - 60));
      const shown = this.places.filter((p) => (this.to - 1 - p) % every === 0);
      const label = (p) => `${time.dates[p].slice(5)}<br>${time.dates[p].slice(0, 4)}`;
      Object.assign(xaxis, { type: "linear", tickvals: shown, ticktext: shown.map(label), tickangle: 0, fixedrange: true });
    } else {
      Object.assign(xaxis, { type: "date", hoverformat: "%a %Y-%m-%d", tickangle: 0 });
    }
    const annotations = time.evenly || rolls.length * 60 > width ? [] : within(time.rolls).map((p, i) => ({
      x: rolls[i], y: 1, yref: "paper", xanchor: "left", yanchor: "top", showarrow: false,
      text: `S${time.series[p]}`, font: { size: 10, color: GREY },
    }));
    return { xaxis, shapes: shapes.filter((s) => s.path), annotations };
  }
}

function dateRows(time, header, values) {
  const [rolls, gaps] = [new Set(time.rolls), new Set(time.gaps)];
  return [
    ["date", "series", "after_roll", "after_gap", ...header],
    ...time.dates.map((date, i) => [date, time.series[i], rolls.has(i), gaps.has(i), ...values(i)]),
  ];
}

const historyChart = {
  height: (chart) => (chart.series.length > 1 ? 290 : 200),
  figure(chart, width, view) {
    // A line crosses a holiday but not a longer gap.
    const { time } = view;
    const breaks = new Set(time.gaps.filter((p) => time.moments[p] - time.moments[p - 1] > 4 * DAY));
    const drawn = view.places.flatMap((p) => (breaks.has(p) && p > view.from ? [null, p] : [p]));
    const x = drawn.map((p, i) => view.x(p ?? drawn[i - 1]));
    const lines = chart.series.map((s) => lineTrace(s, x, drawn.map((p) => s.y[p] ?? null)));
    const marks = chart.series.flatMap((series, s) => {
      const { y, marker } = lines[s];
      const alone = drawn.filter((p, i) => y[i] !== null && (y[i - 1] ?? y[i + 1] ?? null) === null);
      const dots = marker.maxdisplayed && alone.length ? [overlay(series, alone, view.x, { symbol: marker.symbol, size: 4 })] : [];
      return [...dots, ...markTraces(series, view.x, view.visible)];
    });
    const layout = { ...view.layout(width), yaxis: valueAxis(chart, lines), showlegend: lines.length > 1 };
    if (time.evenly) {
      for (const trace of lines) trace.customdata = drawn.map((p) => time.dates[p]);
      layout.xaxis.unifiedhovertitle = { text: "%{customdata}" };
    }
    return { data: [...lines, ...marks], layout };
  },
  rows(chart, time) {
    const notes = noted(chart, time.dates.length);
    return dateRows(time, seriesHeader(chart), (i) => [...chart.series.map((s) => s.y[i]), notes[i]]);
  },
};

const heatChart = {
  rowHeight: 16,
  height(chart) {
    return 90 + this.rowHeight * (chart.rows.length + 1.3 * new Set(chart.rows.map((r) => r.model)).size);
  },
  figure(chart, width, view) {
    const cells = view.edges().flatMap(([start, end], i, all) => {
      const cell = { start, place: view.places[i] };
      return all[i + 1]?.[0] === end ? [cell] : [cell, { start: end }];
    });
    const x = cells.map((cell) => cell.start);
    const columns = cells.slice(0, -1).map((cell) => cell.place);
    const layout = view.layout(width - 110);
    const [data, ticks, means] = [[], [], []];
    layout.annotations = [];
    let top = 0;
    for (const model of new Set(chart.rows.map((row) => row.model))) {
      const rows = chart.rows.filter((row) => row.model === model);
      const errors = rows.map((row) => columns.map((place) => row.z[place] ?? null));
      top += 1.3;
      layout.annotations.push({ text: `<b>${plain(model)}</b>`, xref: "paper", x: 0, xanchor: "left", y: top, yanchor: "bottom", showarrow: false, borderpad: 0, bgcolor: "white" });
      const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: top, y1: top + rows.length };
      layout.shapes.unshift({ ...band, fillcolor: "#d5dae0", line: { width: 0 }, layer: "below" });
      data.push({
        type: "heatmap", x, y: range(0, rows.length + 1).map((i) => top + i), coloraxis: "coloraxis",
        z: errors.map((row) => row.map((e) => (e === null ? null : Math.abs(e)))),
        customdata: errors, hoverongaps: false, ygap: 1, name: plain(model),
        hovertemplate: `${view.time.evenly ? "" : "%{x}: "}%{customdata:+.2f} widths`,
        ...(columns.length * 38 < width - 130 && {
          text: errors.map((row) => row.map((e) => (e === null ? "" : signed(e)))),
          texttemplate: "%{text}", textfont: { size: 10 },
        }),
      });
      rows.forEach((row, i) => {
        const known = errors[i].filter((e) => e !== null);
        ticks.push([top + i + 0.5, row.tranche]);
        means.push(known.length ? signed(known.reduce((a, b) => a + b) / known.length) : "");
      });
      top += rows.length;
    }
    const rowAxis = { range: [top, 0], tickvals: ticks.map((t) => t[0]), tickfont: { size: 10 }, showgrid: false, zeroline: false, fixedrange: true, automargin: true, ticklabelstandoff: 3 };
    return {
      // An axis is drawn only if a trace uses it.
      data: [...data, { x: [], y: [], yaxis: "y2", showlegend: false }],
      layout: {
        ...layout,
        hovermode: "closest",
        yaxis: { ...rowAxis, ticktext: ticks.map((t) => t[1]) },
        yaxis2: { ...rowAxis, ticktext: means, overlaying: "y", side: "right" },
        coloraxis: {
          colorscale: HEAT, cmin: 0, cmax: HEAT_LIMIT,
          colorbar: {
            orientation: "h", y: 1, yanchor: "bottom", x: 1, xanchor: "right", ypad: 0, len: 230, lenmode: "pixels", thickness: 9, outlinewidth: 0,
            title: { text: "absolute error, bid-ask widths", side: "top", font: { size: 11 } },
            tickvals: range(0, HEAT_LIMIT + 1), ticktext: [...range(0, HEAT_LIMIT), `${HEAT_LIMIT}+`],
          },
        },
      },
    };
  },
  rows(chart, time) {
    const header = chart.rows.map((row) => `${row.model} ${row.tranche} (${chart.unit})`);
    return dateRows(time, header, (i) => chart.rows.map((row) => row.z[i]));
  },
};

function signed(value) {
  return Math.abs(value) < 0.05 ? "0.0" : `${value > 0 ? "+" : ""}${value.toFixed(1)}`;
}

const curveChart = {
  height: (chart) => (chart.log ? 400 : 260),
  figure(chart) {
    const lines = chart.series.map((series) => lineTrace(series, chart.x, series.y));
    const marks = chart.series.flatMap((series) => markTraces(series, (place) => chart.x[place]));
    const xaxis = axis(chart.xUnit, chart.x.length < 12 ? { tickvals: chart.x } : {});
    return { data: [...lines, ...marks], layout: { xaxis, yaxis: valueAxis(chart, lines), showlegend: true } };
  },
  rows(chart) {
    const notes = noted(chart, chart.x.length);
    const row = (x, i) => [x, ...chart.series.map((series) => series.y[i]), notes[i]];
    return [[chart.xUnit, ...seriesHeader(chart)], ...chart.x.map(row)];
  },
};

/** A strip for each tranche, in its own unit, since quotes differ by orders of magnitude. */
const quoteChart = {
  height: (chart) => 40 + chart.tranches.length * Math.max(60, 30 + 7 * chart.series.length),
  figure(chart) {
    const count = chart.tranches.length;
    const layout = { shapes: [], hovermode: "closest", showlegend: true, margin: { l: 10, r: 8, t: 8, b: 20 } };
    const data = chart.tranches.flatMap((tranche, t) => {
      const [x, y] = [`x${t ? t + 1 : ""}`, `y${t ? t + 1 : ""}`];
      const mid = chart.mid[t];
      const quoted = chart.bid[t] !== null && chart.ask[t] !== null && chart.bid[t] !== chart.ask[t];
      const [bid, ask] = quoted ? [chart.bid[t], chart.ask[t]] : [mid - chart.width[t] / 2, mid + chart.width[t] / 2];
      const values = [bid, ask, ...chart.series.map((series) => series.y[t] ?? mid)];
      const [low, high] = [Math.min(...values), Math.max(...values)];
      const pad = (high - low) / 8 || 1;
      const label = `<b>${tranche}</b><br>${plain(chart.units[t]).replace(" + ", "<br>+ ")}`;
      layout[x.replace("x", "xaxis")] = { anchor: y, range: [low - pad, high + pad], nticks: 7, showgrid: false, zeroline: false, showline: true, linecolor: "#c3cad2", ticks: "outside", ticklen: 2, tickfont: { size: 10 }, fixedrange: true };
      layout[y.replace("y", "yaxis")] = {
        anchor: x, domain: [1 - (t + (t + 1 < count ? 0.68 : 0.7)) / (count - 0.3), 1 - t / (count - 0.3)].map((v) => Math.max(v, 0)),
        range: [chart.series.length, -1], tickvals: [(chart.series.length - 1) / 2], ticktext: [label], ticklabelstandoff: 6,
        showgrid: false, zeroline: false, fixedrange: true, automargin: true,
      };
      const strip = { xref: x, yref: `${y} domain`, y0: 0, y1: 1, layer: "below" };
      layout.shapes.push(
        { ...strip, type: "rect", x0: bid, x1: ask, fillcolor: "#e3eaf2", line: { color: GREY, width: 1, dash: quoted ? "solid" : "2px,2px" } },
        { ...strip, type: "line", x0: mid, x1: mid, line: { color: GREY, width: 1 } },
      );
      return chart.series.map((series, s) => ({
        ...lineTrace(series, [series.y[t]], [s]), xaxis: x, yaxis: y, mode: "markers",
        showlegend: t === series.y.findIndex((value) => value !== null),
        hovertemplate: `%{x:.2f} against ${mid} ${plain(chart.units[t])}`,
      }));
    });
    return { data, layout };
  },
  rows(chart) {
    const sides = ["bid", "mid", "ask", "width"];
    const row = (tranche, t) => [tranche, chart.units[t], ...sides.map((side) => chart[side][t]), ...chart.series.map((s) => s.y[t])];
    return [["tranche", "unit", ...sides, ...chart.series.map((s) => s.name)], ...chart.tranches.map(row)];
  },
};

const CHART_TYPES = { history: historyChart, heat: heatChart, curves: curveChart, quotes: quoteChart };
