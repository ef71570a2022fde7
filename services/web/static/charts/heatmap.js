// A quantity's mean in each hour of each day, on the site's clock.

import { DAY, fromWall, HOUR, timeAxis, wall } from "../clock.js";
import { el } from "../dom.js";
import { numberText } from "../format.js";
import { Axes, filled, padded } from "./axes.js";
import { colourBar, colourOf, shadeOf, SHADES } from "./colours.js";
import { Frame } from "./frame.js";

const MOST_DAYS = 800;
// So that one wild hour does not take all the colours, the scale leaves out this share at each end.
const TAIL = 0.01;

export function hoursOf({ from, to }) {
  const first = Math.max(from, to - MOST_DAYS * DAY);
  return { from: Math.max(first - (wall(first) % HOUR), 0), step: HOUR };
}

// With `isSigned` the scale has zero in its middle.
export class HeatMap extends Frame {
  #cells = new Map();
  #reply = null;

  constructor(group, options) {
    super(group, options);
    Object.assign(this, { scale: options.isSigned ? "diverging" : "sequential", value: el("b"), bar: el("span") });
    this.legend.append(el("span.scale", this.bar, "mean of the hour", this.value));
    this.cursor.className = "cell";
  }

  // A cell is named by its hour on the clock, counted from 1970. An hour that the clock repeats is one cell.
  set(reply, range) {
    if (reply === this.#reply) return;
    const [{ mean, n }] = Object.values(reply.means);
    [this.#reply, this.#cells, this.range] = [reply, new Map(), range];
    mean.forEach((value, index) => {
      if (value === null) return;
      const hour = Math.floor(wall(reply.from + index * HOUR) / HOUR), [before, count] = this.#cells.get(hour) ?? [0, 0];
      this.#cells.set(hour, [(before * count + value * n[index]) / (count + n[index]), count + n[index]]);
    });
    this.days = [Math.floor(wall(reply.from) / DAY), Math.ceil(wall(range.to) / DAY)];
    const values = Float64Array.from(this.#cells.values(), ([value]) => value).sort(), tail = Math.floor(TAIL * values.length);
    const [low, high] = [values[tail], values.at(-1 - tail)], reach = Math.max(-low, high);
    this.span = this.scale === "diverging" ? padded(-reach, reach, this.limits, 0) : padded(low, high, this.limits, 0);
    const [first, last] = this.span.map((end) => numberText(end, this.unit));
    this.bar.replaceChildren(values.length ? colourBar(this.scale, `${values[0] < this.span[0] ? "≤ " : ""}${first}`, `${values.at(-1) > this.span[1] ? "≥ " : ""}${last}`) : "");
    this.version = (this.version ?? 0) + 1;
  }

  state() {
    return this.version;
  }

  chart(size) {
    const axes = new Axes(size, this.days, [24, 0]), shades = Array.from({ length: SHADES }, () => []);
    for (const [hour, [value]] of this.#cells) {
      const [day, row] = [Math.floor(hour / 24), hour % 24];
      shades[shadeOf(value, this.span)].push(`M${axes.x(day)} ${axes.y(row)}H${axes.x(day + 1)}V${axes.y(row + 1)}H${axes.x(day)}Z`);
    }
    const [from, to] = this.days.map((day) => fromWall(day * DAY)), most = Math.min(Math.max(axes.width / 75, 2), this.days[1] - this.days[0] + 0.5);
    const picture = axes.picture({
      xTicks: timeAxis.ticks(from, to - 1, most).map(([time, text]) => [wall(time) / DAY + 0.5, text]),
      yTicks: [0, 6, 12, 18, 24].map((hour) => [hour, `${String(hour).padStart(2, "0")}:00`]),
      marks: shades.map((cells, shade) => filled(cells.join(""), colourOf(this.scale, shade), "shape-rendering:crispEdges")),
      hasGrid: false,
      isEmpty: !this.#cells.size,
    });
    return Object.assign(picture, { drawn: { range: this.range, series: [{ name: "mean", y: this.rows().slice(1).map(([, value]) => value) }] } });
  }

  timeAt(across, down) {
    const [first, end] = this.days, day = Math.min(first + Math.floor(across * (end - first)), end - 1);
    return fromWall(day * DAY + Math.min(Math.floor(24 * down), 23) * HOUR) + HOUR / 2;
  }

  showCursor(time) {
    const [first, end] = this.days, hour = Math.floor(wall(time ?? 0) / HOUR), day = Math.floor(hour / 24);
    this.cursor.hidden = time === null || day < first || day >= end;
    Object.assign(this.cursor.style, { left: `${(100 * (day - first)) / (end - first)}%`, width: `${100 / (end - first)}%`, top: `${(100 * (hour % 24)) / 24}%` });
    this.value.textContent = this.cursor.hidden ? "" : numberText(this.#cells.get(hour)?.[0], this.unit);
    return this.cursor.hidden ? null : fromWall(hour * HOUR);
  }

  keys() {
    return [...this.bar.children].map((bar) => [bar.cloneNode(true), "mean of the hour"]);
  }

  rows() {
    const rows = [...this.#cells].map(([hour, [value, count]]) => [new Date(hour * HOUR).toISOString().slice(0, 16), Number(value.toPrecision(7)), count]);
    return [["hour on the site's clock", `mean [${this.unit || "-"}]`, "n"], ...rows];
  }
}
