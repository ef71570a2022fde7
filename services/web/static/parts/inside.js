// What the model makes of a rig's inside: where the heat goes, and the profile through it.

import { roundTicks } from "../charts/axes.js";
import { el, svg } from "../dom.js";
import { readingOf, unitText } from "../format.js";

function signed(value, decimals) {
  const size = Math.abs(value).toFixed(decimals);
  return `${Number(size) ? (value > 0 ? "+" : "−") : ""}${size}`;
}

// Each flow has its `mean` over the range, which the bar shows, and perhaps its value at the `last` time.
export function heatBars(flows, unit, lastText) {
  const sum = (key) => flows.reduce((total, flow) => total + flow[key], 0);
  const rows = [...flows, { label: sum("mean") < 0 ? "in all: it cools" : "in all: it warms", mean: sum("mean"), last: sum("last") }];
  const largest = Math.max(...rows.map(({ mean }) => Math.abs(mean)), 1), decimals = unit === "W" && largest < 10 ? 2 : 0;
  const head = (text) => el("th", { scope: "col" }, text);
  return el("table.heat",
    el("thead", el("tr", head(unitText(unit)), el("th.sides", { scope: "col" }, el("span", "◂ out"), el("span", "in ▸")), head("mean"), head(lastText))),
    el("tbody", rows.map(({ label, mean, last }) => {
      const bar = el(mean < 0 ? "div.out" : "div.in");
      bar.style.width = `${(50 * Math.abs(mean)) / largest}%`;
      return el("tr", el("th", { scope: "row" }, label), el("td.bar", bar), el("td", signed(mean, decimals)), el("td.faint", Number.isFinite(last) ? signed(last, decimals) : "–"));
    })));
}

export function profileChart(rig, expected, current) {
  const { positions, sensors, upright, names, axis, title } = rig.profile;
  const measured = rig.roles.flatMap(({ role, channels }) => (sensors[role] ?? [])
    .map((place, index) => [place, readingOf(current, channels[index])]).filter(([, reading]) => !reading.problem)
    .map(([place, reading]) => [place, reading.value]));
  const temps = [...expected, ...measured.map(([, value]) => value)];
  const pad = Math.max((Math.max(...temps) - Math.min(...temps)) * 0.15, 0.4);
  const warmth = [Math.min(...temps) - pad, Math.max(...temps) + pad];
  const reach = upright ? [0, 100] : [positions[0], positions.at(-1)], edge = (reach[1] - reach[0]) * 0.08 || 1;
  const along = upright ? reach : [reach[0] - edge, reach[1] + edge];
  const [xSpan, ySpan] = upright ? [warmth, along] : [along, warmth];
  const x = (value) => 40 + (290 * (value - xSpan[0])) / (xSpan[1] - xSpan[0]);
  const y = (value) => 150 - (140 * (value - ySpan[0])) / (ySpan[1] - ySpan[0]);
  const point = (place, temp) => (upright ? [x(temp), y(place)] : [x(place), y(temp)]);
  const ticksOf = (span) => (span === along && names.length ? positions.map((place, index) => [place, names[index]]) : roundTicks(...span, 5));
  const [xTitle, yTitle] = upright ? ["°C", axis] : [axis, "°C"];
  const description = `Expected ${title}: ${expected.map((degrees) => degrees.toFixed(1)).join(", ")} °C. Measured: ${measured.map(([, degrees]) => degrees.toFixed(1)).join(", ") || "nothing"}.`;
  return [
    svg("svg.profile", { viewBox: "0 0 340 182", role: "img", "aria-label": description },
      ticksOf(xSpan).map(([tick, text]) => [svg("path.grid", { d: `M${x(tick)} 10V150` }), svg("text", { x: x(tick), y: 163 }, text)]),
      ticksOf(ySpan).map(([tick, text]) => [svg("path.grid", { d: `M40 ${y(tick)}H330` }), svg("text.side", { x: 35, y: y(tick) + 3 }, text)]),
      svg("text", { x: 185, y: 178 }, xTitle), svg("text", { transform: "translate(9 80) rotate(-90)" }, yTitle),
      svg("path.expected", { d: `M${positions.map((place, index) => point(place, expected[index])).join("L")}` }),
      measured.map((pair) => svg("circle.measured", { cx: point(...pair)[0], cy: point(...pair)[1], r: 4 }))),
    el("p.key", el("span.measured", "● "), "measured  ", el("span.expected", "╌╌ "), "expected"),
  ];
}
