// A small chart with no axes: measured, expected and the band.

import { svg } from "../dom.js";

const WIDTH = 300, HEIGHT = 60;

export function sparkline(table, role, { from, to }) {
  const [measured, expected, low, high] = ["measured", "expected", "low", "high"].map((part) => table.column(`${role} ${part}`));
  const known = [...measured, ...low, ...high].filter((value) => value !== null);
  const least = Math.min(...known), reach = Math.max(...known) - least || 1;
  const point = (values, at) =>
    `${((WIDTH * (table.time[at] - from)) / (to - from)).toFixed(1)} ${(HEIGHT - 2 - ((HEIGHT - 4) * (values[at] - least)) / reach).toFixed(1)}`;
  const stretches = (values) => values.reduce((found, value, at) => {
    if (value !== null) (at && values[at - 1] !== null ? found.at(-1) : found[found.push([]) - 1]).push(at);
    return found;
  }, []);
  const line = (values) => stretches(values).map((places) => `M${places.map((at) => point(values, at)).join("L")}`).join("");
  const band = stretches(low).map((places) =>
    `M${[...places.map((at) => point(high, at)), ...places.reverse().map((at) => point(low, at))].join("L")}Z`);
  return svg("svg.sparkline", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("path.band", { d: band.join("") }), svg("path.expected", { d: line(expected) }), svg("path.measured", { d: line(measured) }));
}
