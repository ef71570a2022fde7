// A small chart with no axes: measured, expected, the band and the alarms.

import { svg } from "../dom.js";

const WIDTH = 300, HEIGHT = 60;

export function sparkline(table, role, { from, to }, alarms) {
  const [measured, expected, low, high] = ["measured", "expected", "low", "high"].map((part) => table.column(`${role} ${part}`));
  const known = [...measured, ...low, ...high].filter((value) => value !== null);
  const least = Math.min(...known), reach = Math.max(...known) - least || 1;
  const point = (values, index) =>
    `${((WIDTH * (table.time[index] - from)) / (to - from)).toFixed(1)} ${(HEIGHT - 2 - ((HEIGHT - 4) * (values[index] - least)) / reach).toFixed(1)}`;
  const stretches = (values) => values.reduce((groups, value, index) => {
    if (value !== null) (index && values[index - 1] !== null ? groups.at(-1) : groups[groups.push([]) - 1]).push(index);
    return groups;
  }, []);
  const line = (values) => stretches(values).map((places) => `M${places.map((index) => point(values, index)).join("L")}`).join("");
  const band = stretches(low).map((places) =>
    `M${[...places.map((index) => point(high, index)), ...places.reverse().map((index) => point(low, index))].join("L")}Z`);
  return svg("svg.sparkline", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    alarms.map((alarm) => svg("rect", { x: (WIDTH * (alarm.from - from)) / (to - from), width: Math.max((WIDTH * (alarm.to - alarm.from)) / (to - from), 1.5), height: HEIGHT })),
    svg("path.band", { d: band.join("") }), svg("path.expected", { d: line(expected) }), svg("path.measured", { d: line(measured) }));
}
