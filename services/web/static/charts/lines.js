// Draws series against time: lines, bands, dots, bad readings, and the events behind them.

import { words } from "../format.js";
import { Axes, dotted, filled, label, padded, stroked } from "./axes.js";
import { after } from "./data.js";

export const DASHES = { solid: "none", dash: "5 3", dot: "1.5 2.5" };

// The indices of the points in the range, and of the one beyond each end.
const inView = ({ x }, { from, to }) => [Math.max(after(x, from) - 1, 0), Math.min(after(x, to) + 1, x.length)];

function extent(series, { from, to }) {
  let low = Infinity, high = -Infinity;
  for (const line of series) {
    const [first, end] = [after(line.x, from - 1), after(line.x, to)], [lows, highs] = line.y ? [line.y, line.y] : [line.low, line.high];
    for (let index = first; index < end; index++) {
      if (lows[index] === null) continue;
      low = Math.min(low, lows[index]);
      high = Math.max(high, highs[index]);
    }
  }
  return [low, high];
}

// The unbroken stretches of `values`, each as its first index and the one after its last.
function stretches(values, [first, end]) {
  const found = [];
  for (let index = first; index <= end; index++) {
    if (index < end && values[index] !== null) continue;
    if (index > first) found.push([first, index]);
    first = index + 1;
  }
  return found;
}

// A column of pixels needs only its lowest and highest point, and its last, which leads on.
function course(axes, times, values, [first, end]) {
  const points = [];
  for (let index = first; index < end;) {
    const column = Math.floor(axes.x(times[index]));
    let low = index, high = index, last = index;
    for (index++; index < end && Math.floor(axes.x(times[index])) === column; last = index++) {
      if (values[index] < values[low]) low = index;
      if (values[index] > values[high]) high = index;
    }
    let before = -1;
    for (const kept of [Math.min(low, high), Math.max(low, high), last]) {
      if (kept > before) points.push(`${axes.x(times[kept])} ${axes.y(values[kept])}`);
      before = kept;
    }
  }
  return points;
}

// A band with `bars` is one upright bar for each point.
function band(axes, series, range) {
  const { x, low, high, colour, bars } = series, parts = stretches(low, inView(series, range));
  const bar = (index) => `M${axes.x(x[index])} ${axes.y(low[index])}V${axes.y(high[index])}`;
  if (bars) return stroked(x.map((_, index) => (low[index] === null ? "" : bar(index))).join(""), colour, "stroke-width:3");
  const outline = (part) => `M${[...course(axes, x, high, part), ...course(axes, x, low, part).reverse()].join("L")}Z`;
  return filled(parts.map(outline).join(""), colour, series.opacity ? `fill-opacity:${series.opacity}` : "");
}

function line(axes, series, range) {
  const { x, y, colour, dash = "solid", dots, bad } = series, [first, end] = inView(series, range), parts = stretches(y, [first, end]);
  const places = (isWanted) => Array.from({ length: end - first }, (_, offset) => first + offset).filter(isWanted);
  // A line would not show a point between two gaps. A dot that is off the scale becomes an arrow.
  const marked = dots ? places((index) => y[index] !== null) : parts.filter(([one, next]) => next - one === 1).map(([one]) => one);
  const points = marked.map((index) => [axes.x(x[index]), axes.y(y[index])]), isOff = ([, top]) => top < 0 || top > axes.height;
  const arrows = dots ? points.filter(isOff).map(([left, top]) => (top < 0 ? `M${left} 0l4 7h-8Z` : `M${left} ${axes.height}l4 -7h-8Z`)) : [];
  const crosses = bad ? places((index) => bad[index]).map((index) => `M${axes.x(x[index]) - 3} ${axes.height - 9}l6 6m0 -6l-6 6`) : [];
  const width = end - first > axes.width ? 1.2 : 1.6;
  return [
    dash !== "none" && stroked(parts.map((part) => `M${course(axes, x, y, part).join("L")}`).join(""), colour, `stroke-width:${width};stroke-linejoin:bevel;stroke-dasharray:${DASHES[dash]}`),
    dotted(points.filter((point) => !isOff(point)), colour, dots ? 6 : 3),
    filled(arrows.join(""), colour),
    stroked(crosses.join(""), colour, "stroke-width:1.2"),
  ];
}

function shading(axes, events) {
  return [...new Set(events.map(({ level }) => level))].map((level) => filled(events.filter((event) => event.level === level).map((event) => {
    const [left, right] = [Math.max(axes.x(event.from), -2), Math.min(axes.x(event.to), axes.width)];
    return `M${left} 0h${Math.max(right - left, 2)}V${axes.height}H${left}Z`;
  }).join(""), `${level}-shade`));
}

// The names stand above the chart, so that they hide nothing. Alarms get their room first.
function names(axes, events) {
  const taken = [], isAlarm = (event) => event.level === "alarm", rank = (event) => ["exclusion", "alarm", "moment"].indexOf(event.level);
  return [...events].sort((first, other) => rank(other) - rank(first) || first.from - other.from).map((event) => {
    const text = event.label ?? `${isAlarm(event) ? "▲ " : ""}${words(event.cause)}`, room = 6 * text.length + 8;
    const left = Math.max(Math.min(axes.x(event.from) - (event.isBefore ? room : 0), axes.width - room + 8), 0);
    const isBrief = event.level === "note" && events.length > 6 && axes.x(event.to) - axes.x(event.from) < room;
    if (!text || isBrief || taken.some(([from, to]) => left < to && left + room > from)) return null;
    taken.push([left, left + room]);
    return label(left, -4, text, "start", isAlarm(event) ? "alarm" : "faint", 10);
  });
}

export function lineChart({ series, range, events, axis, limits, namesEvents }, size) {
  const [low, high] = extent(series, range);
  const axes = new Axes(size, [range.from, range.to], padded(low, high, limits));
  const here = events.filter((event) => event.from <= range.to && event.to >= range.from);
  // A note that lasts all through the range keeps its name, but would only turn the chart grey.
  const isBackground = (event) => event.level === "note" && event.from <= range.from && event.to >= range.to;
  const [bands, lines] = [series.filter((one) => !one.y), series.filter((one) => one.y)];
  return axes.picture({
    xTicks: axis.ticks(range.from, range.to, Math.max(axes.width / 75, 2)),
    isEmpty: low > high,
    marks: [shading(axes, here.filter((event) => !isBackground(event))), bands.map((one) => band(axes, one, range)), lines.map((one) => line(axes, one, range))],
    notes: namesEvents && names(axes, here),
  });
}
