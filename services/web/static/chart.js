// One target's chart: measured against expected with its band, and the residual under it.

import { localTime, unitText } from "./format.js";

const CONFIG = { displayModeBar: false, responsive: true, showTips: false };

// The band as closed shapes, one for each unbroken stretch.
function outline(x, low, high) {
  const shape = { x: [], y: [] };
  let stretch = [];
  for (let at = 0; at <= x.length; at++) {
    if (at < x.length && low[at] !== null) {
      stretch.push(at);
      continue;
    }
    if (!stretch.length) continue;
    const back = [...stretch].reverse();
    shape.x = shape.x.concat(stretch.map((i) => x[i]), back.map((i) => x[i]), [null]);
    shape.y = shape.y.concat(stretch.map((i) => high[i]), back.map((i) => low[i]), [null]);
    stretch = [];
  }
  return shape;
}

export function drawChart(plot, times, target, unit, events, view) {
  const style = getComputedStyle(plot);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const x = times.map(localTime);
  const lessExpected = (values) =>
    values.map((value, at) => (value === null || target.expected[at] === null ? null : value - target.expected[at]));
  const band = (low, high, yaxis) => ({
    ...outline(x, low, high), yaxis, name: "band", mode: "none", fill: "toself", fillcolor: colour("band"), hoverinfo: "skip",
  });
  const line = (name, y, yaxis, tone, dash) => ({
    x, y, yaxis, name, mode: "lines", line: { color: colour(tone), width: 1.5, dash },
    hovertemplate: `${name} %{y:.2f}<extra></extra>`,
  });
  const traces = [
    band(target.low, target.high, "y"),
    line("expected", target.expected, "y", "expected", "4px,3px"),
    line("measured", target.measured, "y", "measured", "solid"),
    band(lessExpected(target.low), lessExpected(target.high), "y2"),
    line("residual", lessExpected(target.measured), "y2", "measured", "solid"),
  ];
  const shapes = events
    .map((event) => ({ ...event, from: localTime(event.start), to: event.end ? localTime(event.end) : x.at(-1) }))
    .filter((event) => x.length && event.to > x[0])
    .map((event) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, line: { width: 0 },
      x0: event.from > x[0] ? event.from : x[0], x1: event.to, fillcolor: colour(`${event.level}-shade`),
    }));
  const axis = { gridcolor: colour("line"), zerolinecolor: colour("faint") };
  Plotly.react(plot, traces, {
    uirevision: view,
    margin: { l: 46, r: 6, t: 6, b: 36 },
    showlegend: false,
    hovermode: "x",
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { color: colour("faint"), size: 11, family: style.fontFamily },
    xaxis: { ...axis, type: "date", anchor: "y2", nticks: 6, visible: x.length > 0 },
    yaxis: { ...axis, domain: [0.36, 1], zeroline: false, title: { text: unitText(unit), standoff: 4 } },
    yaxis2: { ...axis, domain: [0, 0.29], title: { text: `residual, ${unit === "degC" ? "K" : unitText(unit)}`, standoff: 4 } },
    shapes,
  }, CONFIG);
}
