// The frame of a chart as SVG: its scales, grid and labels. Colours are the theme's CSS variables,
// and stand in each element's own style, so that a saved picture can be given their values.

import { svg } from "../dom.js";

export const MARGIN = { l: 50, r: 12, t: 16, b: 22 };
// A point that is further outside the chart than this, in pixels, is drawn at this distance.
const FAR = 20_000;

export const tone = (colour) => (/^(#|rgb)/.test(colour) ? colour : `var(--${colour})`);
export const filled = (d, colour, style = "") => d && svg("path", { d, style: `fill:${tone(colour)};${style}` });
export const stroked = (d, colour, style = "") => d && svg("path", { d, style: `fill:none;stroke:${tone(colour)};${style}` });
// All the dots are one path, which is far quicker to draw than a circle for each.
export const dotted = (points, colour, size, style = "") =>
  stroked(points.map(([x, y]) => `M${x} ${y}h0`).join(""), colour, `stroke-width:${size};stroke-linecap:round;${style}`);
export const label = (x, y, text, anchor = "middle", colour = "faint", size = 11) =>
  svg("text", { x, y, style: `fill:${tone(colour)};font-size:${size}px;text-anchor:${anchor}` }, text);

// The ends of an axis that holds `low` to `high` with some room. An end of `limits` that is set wins.
export function padded(low, high, [least, most] = [], share = 0.06) {
  if (!(low <= high)) [low, high] = [0, 1];
  const room = high - low > 1e-9 * Math.abs(high) ? (high - low) * share : Math.abs(high) * 0.05 || 1;
  const ends = [least ?? low - room, most ?? high + room];
  if (ends[0] < ends[1]) return ends;
  const width = Math.max(room, Math.abs(least ?? most) * 0.05) || 1;
  return (least ?? null) === null ? [most - width, most] : [least, least + width];
}

function tickText(tick, step) {
  const [size, suffix] = step >= 1e5 && step < 1e9 ? [1e6, "M"] : step >= 1e3 && step < 1e5 ? [1e3, "k"] : [1, ""];
  const decimals = Math.max(Math.ceil(-Math.log10(step / size) - 1e-9), 0);
  const text = !tick ? "0" : decimals > 4 || step >= 1e9 ? Number(tick.toPrecision(4)).toExponential().replace("+", "") : `${(tick / size).toFixed(decimals)}${suffix}`;
  return text.replaceAll("-", "−");
}

// At most about `most` round values, each with its text.
export function roundTicks(low, high, most) {
  const rough = (high - low) / most, decade = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((size) => size * decade >= rough) * decade, first = Math.ceil(low / step - 1e-9);
  const ticks = Array.from({ length: Math.min(Math.floor(high / step + 1e-9) - first + 1, 50) }, (_, index) => (first + index) * step);
  return ticks.map((tick) => [tick, tickText(tick, step)]);
}

// `x` and `y` turn values into pixels, counted from the corner of the area inside the margins.
export class Axes {
  constructor(size, xSpan, ySpan) {
    const [width, height] = [size.width - MARGIN.l - MARGIN.r, size.height - MARGIN.t - MARGIN.b];
    const scale = ([from, to], start, length) => (value) => Math.round(10 * Math.min(Math.max(start + (length * (value - from)) / (to - from), -FAR), FAR)) / 10;
    Object.assign(this, { size, xSpan, ySpan, width, height, x: scale(xSpan, 0, width), y: scale(ySpan, height, -height) });
  }

  get yTicks() {
    return roundTicks(...this.ySpan, Math.max(this.height / 26, 3));
  }

  // `marks` are cut off at the edges of the area, and `notes` are not.
  picture({ xTicks, isEmpty, yTicks = isEmpty ? [] : this.yTicks, marks, notes = [], hasGrid = true }) {
    const { size, width, height, x, y } = this, crisp = "shape-rendering:crispEdges";
    const grid = hasGrid && [
      stroked([...xTicks.map(([tick]) => `M${x(tick)} 0V${height}`), ...yTicks.map(([tick]) => `M0 ${y(tick)}H${width}`)].join(""), "line", crisp),
      yTicks.some(([tick]) => !tick) && stroked(`M0 ${y(0)}H${width}`, "edge", crisp),
    ];
    const within = (tick, text) => Math.min(x(tick), width + MARGIN.r - 3.4 * text.length);
    return svg("svg", { ...size, viewBox: `0 0 ${size.width} ${size.height}`, "aria-hidden": "true" },
      svg("g", { transform: `translate(${MARGIN.l} ${MARGIN.t})` },
        grid, svg("svg", { width, height }, marks), notes, isEmpty && label(width / 2, height / 2, "Nothing in this range", "middle", "faint", 13),
        xTicks.map(([tick, text]) => label(within(tick, text), height + 15, text)),
        yTicks.map(([tick, text]) => label(-6, y(tick) + 4, text, "end"))));
  }
}
