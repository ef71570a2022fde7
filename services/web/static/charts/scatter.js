// One quantity against another. Each point is the mean of both over a short step, coloured by its time.

import { roundStep, stampText, withOffset } from "../clock.js";
import { el } from "../dom.js";
import { numberText, spanText, unitText } from "../format.js";
import { Axes, dotted, label, padded, roundTicks, stroked } from "./axes.js";
import { colourBar, colourOf, shadeOf, SHADES } from "./colours.js";
import { after } from "./data.js";
import { Frame } from "./frame.js";

const MOST_POINTS = 4500;
const FIT = { name: "straight line", colour: "text", dash: "solid" }, EQUAL = { name: "y = x", colour: "faint", dash: "dash" };

// A step is no shorter than the slower quantity's interval, or the two might never meet in one.
export const stepsFor = (quantities) => ({ from, to }) => {
  const step = roundStep(Math.max((to - from) / MOST_POINTS, ...quantities.map(({ every }) => 1000 * every)));
  return { from: Math.floor(from / step) * step, step };
};

// By least squares. It is null unless both quantities vary.
function straightLine(x, y) {
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length, [meanX, meanY] = [mean(x), mean(y)];
  const xx = mean(x.map((value) => (value - meanX) ** 2)), yy = mean(y.map((value) => (value - meanY) ** 2));
  const xy = mean(x.map((value, index) => (value - meanX) * (y[index] - meanY)));
  if (x.length < 3 || !(xx > 1e-20 * meanX ** 2 && yy > 1e-20 * meanY ** 2)) return null;
  return { slope: xy / xx, intercept: meanY - (meanX * xy) / xx, r2: xy ** 2 / (xx * yy) };
}

function equation({ slope, intercept, r2 }) {
  const digits = (value) => String(Number(value.toPrecision(3))).replaceAll("-", "−");
  return `y = ${digits(slope)} x ${intercept < 0 ? "−" : "+"} ${digits(Math.abs(intercept))}, R² ${r2.toFixed(2)}`;
}

// `across` and `up` are each { key, name, unit }.
export class Scatter extends Frame {
  #reply = null;

  constructor(group, options) {
    super(group, options);
    Object.assign(this, { across: options.across, up: options.up, bar: el("span"), note: el("span"), value: el("b") });
    this.node.append(el("div.legend", el("span.scale", this.bar, this.note, this.value)));
    this.cursor.className = "ring";
  }

  set(reply, range) {
    if (reply !== this.#reply) this.#take(reply, range);
    this.setLegend([this.fit && FIT, this.across.unit === this.up.unit && EQUAL].filter(Boolean));
    if (this.fit) this.entries.get(FIT.name).value.textContent = equation(this.fit);
  }

  state() {
    return this.version;
  }

  chart(size) {
    const { x, y, time, xSpan, ySpan, fit, range } = this, axes = new Axes(size, xSpan, ySpan), shades = Array.from({ length: SHADES }, () => []);
    time.forEach((when, index) => shades[shadeOf(when, [time[0], time.at(-1) + 1])].push([axes.x(x[index]), axes.y(y[index])]));
    const through = (height) => `M${xSpan.map((end) => `${axes.x(end)} ${axes.y(height(end))}`).join("L")}`;
    const lines = this.shown([...this.entries.values()]).map(({ name }) => (name === FIT.name
      ? stroked(through((end) => fit.intercept + fit.slope * end), FIT.colour, "stroke-width:1.3") : stroked(through((end) => end), EQUAL.colour, "stroke-dasharray:5 3")));
    const named = ({ name, unit }) => [name, unitText(unit)].filter(Boolean).join(", ");
    const picture = axes.picture({
      xTicks: time.length ? roundTicks(...xSpan, Math.max(axes.width / 60, 3)) : [],
      marks: [shades.map((points, shade) => dotted(points, colourOf("dots", shade), time.length > 500 ? 3.5 : 5, "stroke-opacity:0.8")), lines],
      notes: [label(0, -4, `↑ ${named(this.up)}`, "start"), label(axes.width, -4, `${named(this.across)} →`, "end")],
      isEmpty: !time.length,
    });
    return Object.assign(picture, { drawn: { range, series: [{ name: "x", y: x }, { name: "y", y }] } });
  }

  // That of the nearest point.
  timeAt(across, down) {
    const distances = this.time.map((_, index) => this.#place(index)).map(([left, top]) => Math.hypot(2 * (left - across), top - down));
    return this.time[distances.indexOf(Math.min(...distances))] ?? null;
  }

  showCursor(time) {
    const half = this.#reply.step / 2, index = after(this.time, time + half) - 1, isHere = time !== null && time < this.time[index] + half;
    const [left, top] = this.#place(index);
    this.cursor.hidden = !isHere || top < 0 || top > 1;
    Object.assign(this.cursor.style, { left: `${100 * left}%`, top: `${100 * top}%` });
    this.value.textContent = isHere ? `x ${numberText(this.x[index], this.across.unit)}, y ${numberText(this.y[index], this.up.unit)}` : "";
    return isHere ? this.time[index] : null;
  }

  keys() {
    const lines = super.keys().map(([sample, name]) => [sample, name === FIT.name ? equation(this.fit) : name]);
    return [...lines, ...[...this.bar.children].map((bar) => [bar.cloneNode(true), this.note.textContent])];
  }

  rows() {
    const heads = [this.across, this.up].map(({ name, unit }) => `${name} [${unit || "-"}]`);
    return [["middle of the step", ...heads], ...this.time.map((time, index) => [withOffset(time), this.x[index], this.y[index]])];
  }

  #place(index) {
    const share = (value, [low, high]) => (value - low) / (high - low);
    return [share(this.x[index], this.xSpan), 1 - share(this.y[index], this.ySpan)];
  }

  #take(reply, range) {
    const [allX, allY] = [this.across, this.up].map(({ key }) => reply.means[key].mean);
    const both = [...allX.keys()].filter((index) => allX[index] !== null && allY[index] !== null);
    const [x, y, time] = [both.map((index) => allX[index]), both.map((index) => allY[index]), both.map((index) => reply.from + (index + 0.5) * reply.step)];
    const [xSpan, ySpan] = [padded(Math.min(...x), Math.max(...x)), padded(Math.min(...y), Math.max(...y), this.limits)];
    Object.assign(this, { x, y, time, xSpan, ySpan, range, fit: straightLine(x, y), version: (this.version ?? 0) + 1 });
    this.bar.replaceChildren(time.length ? colourBar("dots", stampText(time[0]), stampText(time.at(-1))) : "");
    this.note.textContent = `${time.length} means of ${spanText(reply.step / 1000)}`;
    this.#reply = reply;
  }
}
