// The site's quantities as a chart's series. A residual is always measured minus expected.

import { lineStyle } from "./panel.js";

const SUFFIXES = { expected: ", expected", residual: ", residual" };
const TINT = 0.16;

// Such as "black: outlet, residual". With `isAmongOwn` the rig goes without saying.
export const nameOf = ({ kind, rig, label }, isAmongOwn = false) =>
  `${rig === null || kind === "rig" || isAmongOwn ? "" : `${rig}: `}${label}${SUFFIXES[kind] ?? ""}`;

const combined = (first, other, how) => first.map((value, index) => (value === null || other[index] === null ? null : how(value, other[index])));
const less = (first, other) => combined(first, other, (a, b) => a - b);
export const plusMinus = (value, uncertainty) => ({ low: less(value, uncertainty), high: combined(value, uncertainty, (a, b) => a + b) });

// A quantity's values in its channel's or rig's table, and the `band` around them if they have one.
export function valuesOf({ kind, name }, table) {
  const part = (which) => table.column(`${name} ${which}`);
  switch (kind) {
    case "channel": return { y: table.column("value"), bad: table.column("bad") };
    case "heat": return { y: table.column(`heat ${name}`) };
    case "figure": return { y: part("value"), band: plusMinus(part("value"), part("uncertainty")) };
    case "expected": return { y: part("expected"), band: { low: part("low"), high: part("high") } };
    case "residual": return { y: less(part("measured"), part("expected")), band: { low: less(part("low"), part("expected")), high: less(part("high"), part("expected")) } };
    default: return { y: part("measured") };
  }
}

// A target alone has the colours that measured and expected have everywhere.
function alone({ kind }) {
  const names = { measured: "measured", expected: "expected", residual: "measured − expected" };
  return { name: names[kind], colour: kind === "expected" ? "expected" : "measured" };
}

// `tableOf(quantity)` gives its table, and `isByHand(quantity)` whether its readings are drawn as dots.
export function seriesOf(quantities, tableOf, isByHand) {
  const subject = ({ kind, key }) => (kind === "expected" ? key.replace(kind, "measured") : key), subjects = [...new Set(quantities.map(subject))];
  const isOneRig = quantities.every(({ rig }) => rig === quantities[0].rig), isOne = subjects.length === 1;
  return quantities.flatMap((quantity) => {
    const { kind, unit } = quantity, table = tableOf(quantity), { band, ...values } = valuesOf(quantity, table);
    // A model declares paths of heat that not every rig of its type has.
    if (kind === "heat" && quantities.length > 1 && !table.columns.has(`heat ${quantity.name}`)) return [];
    const own = { name: nameOf(quantity, isOneRig), ...lineStyle(subjects.indexOf(subject(quantity))) };
    const look = isOne && ["measured", "expected", "residual"].includes(kind) ? alone(quantity) : own, bandName = kind === "figure" ? "uncertainty" : "band";
    const shade = isOne ? { name: bandName, colour: "band" } : { name: `${own.name}, ${bandName}`, colour: own.colour, opacity: TINT };
    const line = { x: table.time, unit, ...values, ...look, dots: isByHand(quantity), ...(kind === "expected" && { dash: "dash" }) };
    return band ? [{ x: table.time, unit, ...band, ...shade }, line] : [line];
  });
}
