// A chart of series against time.

import { numberText, words } from "../format.js";
import { after } from "./data.js";
import { Frame } from "./frame.js";
import { DASHES, lineChart } from "./lines.js";

const COLOURS = 7, REMEMBERED = 8;

// The look of the nth line of several. When the colours are used up, the dashes change.
export const lineStyle = (index) => ({ colour: `c${index % COLOURS}`, dash: Object.keys(DASHES)[Math.floor(index / COLOURS) % 3] });

const overlap = (first, other) => Math.min(first.to, other.to) - Math.max(first.from, other.from);

// A series is a line { name, x, y, colour, dash, bad, dots, unit } or a band { name, x, low, high, colour, opacity, bars }.
export class Panel extends Frame {
  isTimeline = true;
  series = [];
  #sets = [];

  constructor(group, options) {
    super(group, options);
    this.namesEvents = Boolean(options.namesEvents);
  }

  get isEmpty() {
    return !this.series.some((line) => line.y?.some((value) => value !== null) || line.bad?.some(Boolean));
  }

  set(series, range, events = []) {
    this.#sets = [{ series, range, events }, ...this.#sets.filter((set) => set.range.key !== range.key)].slice(0, REMEMBERED);
    this.preview(this.group.wanted ?? range);
  }

  // Shows a range at once, from whichever recent data cover most of it, while its own are on their way.
  preview(range) {
    const covered = (set) => (set.range.key === range.key ? Infinity : overlap(set.range, range));
    const best = this.#sets.reduce((chosen, set) => (covered(set) > covered(chosen) ? set : chosen), this.#sets[0]);
    if (!best) return;
    Object.assign(this, best, { range, isPreview: best.range.key !== range.key });
    this.node.classList.toggle("waiting", this.isPreview);
    this.setLegend(this.series);
  }

  state({ width }) {
    const { from, to } = this.range, pixel = (to - from) / width;
    const ends = this.series.map((line) => [line.name, line.x.length, line.x[0], line.x.at(-1), (line.y ?? line.low).at(-1)]);
    return [ends, this.events.map((event) => [event.id, event.cause, Math.round(event.to / pixel)]), Math.round(to / pixel), Math.round(pixel), this.isPreview];
  }

  chart(size) {
    const { range, events, limits, namesEvents, isPreview } = this, series = this.shown(this.series);
    return Object.assign(lineChart({ series, range, events, limits, namesEvents, axis: this.group.axis }, size), { drawn: { series, range, isPreview } });
  }

  timeAt(share) {
    return Math.round(this.range.from + share * (this.range.to - this.range.from));
  }

  // The legend has each line's value at the cursor, or else its last.
  showCursor(time) {
    const share = (time - this.range.from) / (this.range.to - this.range.from), isHere = time !== null && share >= 0 && share <= 1;
    this.cursor.hidden = !isHere;
    this.cursor.style.left = `${100 * share}%`;
    for (const series of this.series.filter(({ y }) => y)) {
      const index = this.#indexAt(series, isHere ? time : null);
      this.entries.get(series.name).value.textContent = series.bad?.[index] ? `✕ ${words(series.bad[index])}` : numberText(series.y[index], series.unit ?? this.unit);
    }
    return isHere ? time : null;
  }

  rows() {
    const columns = this.shown(this.series).flatMap(({ name, x, y, low, high, unit = this.unit }) =>
      (y ? [[name, y]] : [[`${name} low`, low], [`${name} high`, high]]).map(([head, values]) => [`${head} [${unit || "-"}]`, x, values]));
    const rows = new Map(), { axis } = this.group;
    columns.forEach(([, x, values], column) => x.forEach((time, index) => {
      if (time < this.range.from || time > this.range.to || values[index] === null) return;
      if (!rows.has(time)) rows.set(time, columns.map(() => ""));
      rows.get(time)[column] = Number(values[index].toPrecision(12));
    }));
    return [[axis.name, ...columns.map(([head]) => head)], ...[...rows].sort(([first], [other]) => first - other).map(([time, cells]) => [axis.cell(time), ...cells])];
  }

  #indexAt({ x }, cursor) {
    if (cursor === null) return x[after(x, this.range.to) - 1] >= this.range.from ? after(x, this.range.to) - 1 : -1;
    const next = after(x, cursor), slack = (this.range.to - this.range.from) / 50;
    if (next === 0 || next === x.length) return Math.abs(x[next && next - 1] - cursor) < slack ? next && next - 1 : -1;
    return cursor - x[next - 1] <= x[next] - cursor ? next - 1 : next;
  }
}
