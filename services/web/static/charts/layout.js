// A board's panels as plain data: { kind, of, title, width, height, low, high }, as the API has them.

const VARYING = ["measured", "expected", "residual", "figure", "heat", "channel"];

// For each kind of panel, the kinds of quantity that it `takes`. With `slots` it takes one for each.
export const KINDS = {
  series: { label: "Time series", about: "Channels, figures and heat flows", takes: VARYING },
  model: { label: "Measured and expected", about: "With the model's band", takes: ["measured"] },
  residual: { label: "Residual", about: "Measured minus expected, with the band", takes: ["residual"] },
  figures: { label: "Figures", about: "A table of a rig's figures", takes: ["rig"], slots: ["Rig"] },
  trend: { label: "Performance trend", about: "A rig's ratio, day by day", takes: ["rig"], slots: ["Rig"] },
  xy: { label: "X-Y", about: "One quantity against another", takes: VARYING, slots: ["X", "Y"] },
  heatmap: { label: "Heat map", about: "The mean of each hour of each day", takes: VARYING, slots: ["Quantity"] },
};
export const MOST_PANELS = 30, WIDTHS = [3, 12], HEIGHTS = [100, 800];
const USUAL = { title: "", width: 12, height: 220, low: null, high: null };

export const within = (value, [least, most]) => Math.min(Math.max(Math.round(value), least), most);

// A whole panel from whatever a link holds, or null. A plain list is of channels.
export function tidy(given) {
  const { kind, of, title, ...numbers } = Array.isArray(given) ? { kind: "series", of: given.map((name) => `channel:${name}`) } : given ?? {};
  if (!Object.hasOwn(KINDS, kind) || !Array.isArray(of)) return null;
  const { takes, slots } = KINDS[kind], keys = of.filter((key) => typeof key === "string" && takes.includes(key.split(":")[0]));
  if (slots ? keys.length !== slots.length : !keys.length) return null;
  const number = (name) => (Number.isFinite(numbers[name]) && Math.abs(numbers[name]) <= 1e15 ? numbers[name] : USUAL[name]);
  const [low, high] = [number("low"), number("high")], isCrossed = low !== null && high !== null && low >= high;
  return {
    kind, of: slots ? keys : [...new Set(keys)], title: typeof title === "string" ? title.slice(0, 100) : "",
    width: within(number("width"), WIDTHS), height: within(number("height"), HEIGHTS), low: isCrossed ? null : low, high: isCrossed ? null : high,
  };
}

// For a URL. What is usual is left out.
export const layoutText = (layout) => JSON.stringify(layout.map(tidy), (key, value) => (Object.hasOwn(USUAL, key) && value === USUAL[key] ? undefined : value));

// It is null if the text is not a layout.
export function layoutFrom(text) {
  try {
    return JSON.parse(text).map(tidy).filter(Boolean).slice(0, MOST_PANELS);
  } catch {
    return null;
  }
}
