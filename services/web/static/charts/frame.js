// What every kind of chart has around it: its title, its legend, the cursor's readout and its downloads.

import { button, el, svg } from "../dom.js";
import { unitText } from "../format.js";
import { change, params } from "../view.js";
import { dotted, filled, stroked } from "./axes.js";
import { DASHES } from "./lines.js";
import { savePicture, saveTable } from "./saving.js";

const LEGEND_HELP = "Click to hide or show. Double-click, or Shift-click, to show only this.";

function sample({ low, colour, dash = "solid", opacity = 1 }) {
  const mark = low ? filled("M0 0H18V10H0Z", colour, `fill-opacity:${opacity}`)
    : dash === "none" ? dotted([[9, 5]], colour, 6) : stroked("M0 5H18", colour, `stroke-width:2;stroke-dasharray:${DASHES[dash]}`);
  return svg("svg", { width: 18, height: 10, "aria-hidden": "true" }, mark);
}

// A kind of chart adds these:
//   chart(size)     its picture, as SVG
//   state(size)     something that differs whenever that picture would
//   rows()          its table, with the headings first
//   timeAt(x, y)    the time at a place, which is given in shares of the area's width and height
//   showCursor(time)  puts its cursor and its legend's values there, and gives the time that it found
export class Frame {
  range = null;
  events = [];
  entries = new Map();
  #painted = null;

  // `limits` are the lowest and highest value to show. Either may be null.
  constructor(group, { title, unit = "", height = 210, limits = [], tools = [] }) {
    Object.assign(this, { group, title, unit, limits });
    this.plot = el("div.plot");
    this.stage = el("div.stage", this.plot);
    this.legend = el("div.legend", { role: "group", "aria-label": `Legend of ${title}` });
    this.tip = el("div.tip", { hidden: true });
    this.cursor = el("div.cursor", { hidden: true });
    const save = (kind, make) => button(kind, () => this.range && make(), { "aria-label": `Save ${title} as ${kind}` });
    const saves = [save("CSV", () => saveTable(title, this.rows(), group.origin())), save("PNG", () => this.#savePicture())];
    const heading = el("h3", title, " ", el("small", unitText(unit)));
    this.node = el("section.panel.waiting", el("div.panel-head", heading, el("div.readout", this.tip), el("div.panel-tools", tools, saves)), this.stage, this.legend);
    this.resize(height);
    group.add(this);
  }

  resize(height) {
    this.height = height;
    this.plot.style.height = `${height}px`;
  }

  // It paints only when something that shows has changed.
  paint(width) {
    if (!this.range || width < 80) return;
    const size = { width, height: this.height }, mark = JSON.stringify([size, this.#hidden(), this.state(size)]);
    if (mark !== this.#painted) this.plot.replaceChildren(this.chart(size));
    this.#painted = mark;
  }

  // Each item is { name, colour, dash }, with `low` for a band. Its entry has a `value` to write in.
  setLegend(items) {
    const mark = JSON.stringify(items.map(({ name, colour, dash }) => [name, colour, dash]));
    if (mark !== this.legend.mark) {
      this.legend.mark = mark;
      this.entries = new Map(items.map((item) => [item.name, this.#entry(item)]));
      this.legend.replaceChildren(...[...this.entries.values()].map(({ node }) => node));
    }
    const hidden = this.#hidden();
    for (const [name, { node }] of this.entries) node.setAttribute("aria-pressed", !hidden.includes(name));
  }

  shown(items) {
    const hidden = this.#hidden();
    return items.filter(({ name }) => !hidden.includes(name));
  }

  // The legend of a saved picture.
  keys() {
    return this.shown([...this.entries.values()]).map(({ node, name }) => [node.firstChild.cloneNode(true), name]);
  }

  // In the URL, "hide=outlet/band" hides a line of one panel, and "hide=band" that line of every panel.
  #hidden() {
    const hidden = params("hide");
    return [...this.entries.keys()].filter((name) => hidden.includes(name) || hidden.includes(`${this.title}/${name}`));
  }

  #hide(names) {
    const others = params("hide").filter((key) => ![...this.entries.keys()].some((name) => key === name || key === `${this.title}/${name}`));
    change({ hide: [...others, ...names.map((name) => `${this.title}/${name}`)] }, true);
  }

  #entry(item) {
    const { name } = item, value = el("b");
    const toggle = (hidden) => (hidden.includes(name) ? hidden.filter((other) => other !== name) : [...hidden, name]);
    const onclick = (event) => {
      // The first click of two has toggled it already.
      const hidden = event.detail === 2 ? toggle(this.#hidden()) : this.#hidden(), others = [...this.entries.keys()].filter((other) => other !== name);
      const isAlone = hidden.length === others.length && !hidden.includes(name);
      const isolates = event.detail === 2 || event.shiftKey || event.ctrlKey || event.metaKey;
      this.#hide(!isolates ? toggle(hidden) : isAlone ? [] : others);
    };
    return { name, value, node: button([sample(item), el("span", name), value], onclick, { title: LEGEND_HELP }) };
  }

  #savePicture() {
    const { axis, origin } = this.group, mark = ["live", "imported"].includes(origin()) ? "" : ` (${origin()})`;
    const title = [this.title, unitText(this.unit), `${axis.label(this.range.from)} to ${axis.label(this.range.to)}${mark}`];
    return savePicture(this.title, title.filter(Boolean).join(", "), (size) => this.chart(size), this.keys());
  }
}
