// Line charts, drawn by Plotly. It reads tags in labels, so it is given numbers, dates and our own words only.

import { h } from "./dom.js";
import { level, money } from "./format.js";

let loading;
const drawn = new Set();

// It is large, so pages without charts never fetch it.
function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = undefined;
      reject(new Error("The chart library did not load. Reload the page to try again."));
    };
    document.head.append(h("script", { src: "static/plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return loading;
}

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function axis(title, options) {
  const lines = { gridcolor: colour("soft"), linecolor: colour("line"), zeroline: false };
  return { title: { text: title, standoff: 10 }, automargin: true, fixedrange: true, ...lines, ...options };
}

function moneyAxis(title, options) {
  return axis(title, { separatethousands: true, exponentformat: "B", ...options });
}

/** `figure()` gives the traces and layout. It is called again when the colour scheme changes. */
function chart(label, figure) {
  const element = h("div", { class: "chart", role: "img", "aria-label": label });
  const draw = async () => {
    try {
      const Plotly = await plotly();
      if (!element.isConnected) return;
      const [traces, layout] = figure();
      const font = { family: getComputedStyle(element).fontFamily, size: 12, color: colour("muted") };
      const inert = { traceorder: "normal", itemclick: false, itemdoubleclick: false };
      const frame = {
        font,
        margin: { l: 8, r: 12, t: 22, b: 8 },
        paper_bgcolor: "#0000",
        plot_bgcolor: "#0000",
        showlegend: false,
        legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", ...inert },
        dragmode: false,
        hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { ...font, color: colour("ink") } },
      };
      await Plotly.react(element, traces, { ...frame, ...layout }, { displayModeBar: false, responsive: true });
    } catch (error) {
      element.replaceChildren(h("p", { class: "muted" }, error.message));
    }
  };
  requestAnimationFrame(() => {
    for (const old of drawn) {
      if (old.element.isConnected) continue;
      window.Plotly?.purge(old.element);
      drawn.delete(old);
    }
    drawn.add({ element, draw });
    draw();
  });
  return element;
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawn.forEach(({ draw }) => draw()));

function band(x, low, high, tone) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  return [
    { ...edge, y: low },
    { ...edge, y: high, fill: "tonexty", fillcolor: `${colour(tone)}40` },
  ];
}

function line(x, y, text, tone, options) {
  return { x, y, text, mode: "lines", line: { color: colour(tone), width: 2 }, hoverinfo: "text", ...options };
}

const pick = (points, name) => points.map((point) => point[name]);
const interval = ({ ci_low, ci_high }, scale) => `${money(ci_low, scale)} to ${money(ci_high, scale)}`;
const chance = (probability) => `${Number((100 * probability).toPrecision(3))}%`;

export function tailChart(curve, measure) {
  const points = curve.filter((point) => point.probability > 0);
  const [loss, probability] = [pick(points, "loss"), pick(points, "probability")];
  const tail = 1 - measure.confidence;
  // A band that reaches zero has no place on a log scale, so it runs off the foot of the chart.
  const [floor, ceiling] = [Math.min(tail, ...probability) / 2, Math.max(tail, ...pick(points, "ci_high")) * 1.5];
  const decades = Array.from({ length: 16 }, (_, power) => 10 ** -power);
  const ticks = ceiling / floor > 300 ? decades : decades.flatMap((decade) => [decade, 0.3 * decade]);
  const text = points.map(
    (point) =>
      `${chance(point.probability)} chance of losing over ${money(point.loss)}<br>` +
      `(${chance(point.ci_low)} to ${chance(point.ci_high)})`,
  );
  const marks = [
    ["VaR", measure.var.value, "right"],
    ["CVaR", measure.cvar.value, "left"],
  ];
  return chart(`Chance of losing more than each amount, with ${level(measure.confidence)} VaR and CVaR marked`, () => [
    [
      ...band(
        loss,
        points.map((point) => Math.max(point.ci_low, floor / 10)),
        pick(points, "ci_high"),
        "accent",
      ),
      line(loss, probability, text, "accent", { line: { color: colour("accent"), width: 1.25 } }),
      line([measure.var.value], [tail], [`VaR ${money(measure.var.value)}`], "accent", {
        mode: "markers",
        marker: { size: 9, color: colour("accent"), line: { color: colour("card"), width: 2 } },
      }),
    ],
    {
      xaxis: moneyAxis("Loss"),
      yaxis: axis("Chance of a greater loss", {
        type: "log",
        range: [Math.log10(floor), Math.log10(Math.min(ceiling, 1.2))],
        tickvals: ticks,
        ticktext: ticks.map(chance),
      }),
      shapes: marks.map(([, x]) => ({
        type: "line",
        x0: x,
        x1: x,
        yref: "paper",
        y0: 0,
        y1: 1,
        line: { color: colour("edge"), width: 1, dash: "dot" },
      })),
      annotations: marks.map(([text, x, xanchor]) => ({
        text,
        x,
        xanchor,
        yref: "paper",
        y: 1,
        yanchor: "bottom",
        showarrow: false,
        font: { color: colour("ink") },
      })),
    },
  ]);
}

export function convergenceChart(trace) {
  const samples = pick(trace, "samples");
  const text = trace.map((point) => `${money(point.var)} (${interval(point, point.var)})`);
  // One point has no band.
  const error_y = { visible: trace.length === 1, array: trace.map((point) => (point.ci_high - point.ci_low) / 2) };
  return chart("The VaR estimate and its interval as scenarios were added", () => [
    [
      ...band(samples, pick(trace, "ci_low"), pick(trace, "ci_high"), "accent"),
      line(samples, pick(trace, "var"), text, "accent", { mode: "lines+markers", marker: { size: 5 }, error_y }),
    ],
    { xaxis: moneyAxis("Scenarios", { rangemode: "tozero" }), yaxis: moneyAxis("VaR") },
  ]);
}

function datedLayout(days, title) {
  // Left alone, Plotly spreads one day's points over milliseconds.
  const [first, last] = [Date.parse(days[0]), Date.parse(days.at(-1))];
  const margin = Math.max((last - first) / 40, 432e5);
  const range = [first - margin, last + margin].map((time) => new Date(time).toISOString());
  const dtick = last - first < 6 * 864e5 ? 864e5 : undefined;
  const tickformat = last - first < 300 * 864e5 ? "%-d %b" : "%b\n%Y";
  const xaxis = axis("", { type: "date", range, dtick, tickformat, showgrid: false });
  return { showlegend: true, xaxis, yaxis: moneyAxis(title, { rangemode: "tozero" }) };
}

/** Each point has a `day`, the `var` and `cvar` intervals, and the `limit` then in force, if any. */
export function historyChart(points, limitName) {
  const days = pick(points, "day");
  const series = (name, key, tone) => {
    const figures = pick(points, key);
    const text = figures.map((each, at) => `${days[at]}: ${name} ${money(each.value)} (${interval(each, each.value)})`);
    const dots = { name, mode: points.length > 60 ? "lines" : "lines+markers" };
    const shade = band(days, pick(figures, "ci_low"), pick(figures, "ci_high"), tone);
    return [...shade, line(days, pick(figures, "value"), text, tone, dots)];
  };
  const limits = pick(points, "limit");
  const limit = () =>
    line(
      days,
      limits,
      limits.map((amount) => `${limitName} ${money(amount)}`),
      "bad",
      {
        name: limitName,
        mode: limits.filter((amount) => amount != null).length > 1 ? "lines" : "lines+markers",
        marker: { symbol: "line-ew-open", size: 40, color: colour("bad") },
        line: { color: colour("bad"), width: 1.5, dash: "dash", shape: "hvh" },
      },
    );
  return chart(`VaR and CVaR by day${limitName ? ", against the limit" : ""}`, () => [
    [...series("VaR", "var", "accent"), ...series("CVaR", "cvar", "second"), ...(limitName ? [limit()] : [])],
    datedLayout(days, "Loss"),
  ]);
}

export function backtestChart(series) {
  const days = pick(series, "date");
  const text = series.map((day) => `${day.date}: P&amp;L ${money(day.pnl, day.var)}, VaR ${money(day.var)}`);
  const dots = (name, tone, size, exception) =>
    line(
      days,
      series.map((day) => (day.exception === exception ? day.pnl : null)),
      text,
      tone,
      {
        name,
        mode: "markers",
        marker: { size, color: colour(tone), symbol: exception ? "diamond" : "circle" },
      },
    );
  return chart("Realised P&L against the VaR forecast before it", () => [
    [
      line(
        days,
        series.map((day) => -day.var),
        text,
        "accent",
        { name: "−VaR" },
      ),
      dots("P&amp;L", "edge", 5, false),
      dots("Exception", "bad", 10, true),
    ],
    datedLayout(days, "P&amp;L"),
  ]);
}
