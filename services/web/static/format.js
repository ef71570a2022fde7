// Writing values.

export const unitText = (unit) => unit.replace("degC", "°C").replace("m2", "m²");
export const differenceUnit = (unit) => (unit === "degC" ? "K" : unit);
export const words = (name) => name.replaceAll("_", " ");
// A name such as te_out, pt100 or night.csv keeps its spelling.
export const sentence = (text) => (/^[a-z]+([_\d]|\.\w)/.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1));
export const isNumber = (value) => typeof value === "number";
export const lookUp = (object, key) => (object && Object.hasOwn(object, key) ? object[key] : undefined);

function fixed(value, decimals) {
  const text = value.toFixed(decimals);
  return Number(text) ? text.replace("-", "−") : text.replace("-", "");
}

export function numberText(value, unit) {
  if (!isNumber(value)) return "–";
  if (unit === "degC" || unit === "K") return fixed(value, 2);
  const size = Math.abs(value);
  if (size && (size < 0.01 || size >= 1e7)) return value.toExponential(2).replaceAll("-", "−");
  return fixed(value, size >= 1000 ? 0 : size >= 100 ? 1 : size >= 1 || !size ? 2 : 3);
}

// Enough decimals to show the uncertainty with two digits at most.
export function withUncertainty(value, uncertainty) {
  if (!(uncertainty > 0)) return [String(Number(value.toPrecision(5))), ""];
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(uncertainty / 3)), 0), 8);
  const step = 10 ** (Math.floor(Math.log10(uncertainty)) - 1);
  const rounded = (number) => (step > 1 ? step * Math.round(number / step) : number);
  return [fixed(rounded(value), decimals), `± ${rounded(uncertainty).toFixed(decimals)}`];
}

export function spanText(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200 && seconds % 3600) return `${Math.round(seconds / 60)} min`;
  if (seconds < 172_800) return `${Number((seconds / 3600).toFixed(1))} h`;
  return `${Number((seconds / 86_400).toFixed(1))} days`;
}

// What a channel's newest reading is good for: a value, or why there is none.
export function readingOf(current, name) {
  const reading = lookUp(current.channels, name);
  if (!reading) return { problem: "no data" };
  if (reading.stale) return { ...reading, problem: "stale" };
  return reading.value === null ? { ...reading, problem: words(reading.quality) } : reading;
}

// The mean of a role's good readings. `problem` is the first of any that are not.
export function roleReading(current, role) {
  const readings = role.channels.map((name) => readingOf(current, name));
  const good = readings.filter((reading) => !reading.problem);
  const mean = (key) => good.reduce((sum, reading) => sum + reading[key], 0) / good.length;
  const problem = readings.find((reading) => reading.problem)?.problem;
  return good.length ? { value: mean("value"), uncertainty: mean("uncertainty"), problem } : { problem };
}
