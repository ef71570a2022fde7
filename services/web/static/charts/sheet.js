// Panels of any kind on one page. They share a range and a cursor, and what they need is fetched once.

import { el } from "../dom.js";
import { folded, pause } from "../folded.js";
import { FigureTable } from "../parts/figures.js";
import { eventsOf } from "../parts/rig.js";
import { ChannelSeries, EventSeries, RigSeries } from "./data.js";
import { Group } from "./group.js";
import { HeatMap, hoursOf } from "./heatmap.js";
import { KINDS } from "./layout.js";
import { Panel } from "./panel.js";
import { nameOf, seriesOf } from "./quantities.js";
import { Scatter, stepsFor } from "./scatter.js";
import { EndState, Means } from "./summaries.js";
import { Trend } from "./trend.js";

// Means take longer than series. They wait for so many milliseconds, in case the range moves on.
const SETTLING = 200;

function titleOf(kind, quantities) {
  const names = quantities.map((quantity) => nameOf(quantity));
  if (kind === "xy") return `${names[1]} against ${names[0]}`;
  const suffix = { trend: ": performance trend", figures: ": figures", heatmap: ", by hour and day" }[kind] ?? "";
  return `${names.slice(0, 3).join(", ")}${names.length > 3 ? ` and ${names.length - 3} more` : ""}${suffix}`;
}

// A tile has a `node`, a `title` and perhaps a chart as `panel`. It is drawn either from the series of
// its `quantities`, or by its own `draw`.
export class Sheet {
  #tiles = new Set();
  #rangeMeans = new Map();
  #range = null;

  constructor(source) {
    const { site } = source;
    Object.assign(this, {
      source, site, group: new Group(() => source.origin), known: new Map(site.quantities.map((quantity) => [quantity.key, quantity])),
      rigs: new RigSeries(source, []), channels: new ChannelSeries(source, []), events: new EventSeries(source), endState: new EndState(source),
    });
    this.drawMeans = folded((moment) => this.#drawMeans(moment));
  }

  // `spec` is a whole panel of a layout, and `options` go to its chart.
  add(spec, options = {}) {
    const quantities = spec.of.map((key) => this.known.get(key)).filter(Boolean), missing = spec.of.filter((key) => !this.known.has(key));
    const title = spec.title || (quantities.length && (!KINDS[spec.kind].slots || !missing.length) ? titleOf(spec.kind, quantities) : KINDS[spec.kind].label);
    const unit = quantities.every((one) => one.unit === quantities[0].unit) ? quantities[0]?.unit : "";
    const isLost = KINDS[spec.kind].slots ? missing.length : !quantities.length;
    const tile = isLost ? { node: el("section.panel", el("div.panel-head", el("h3", title))) }
      : this.#make(spec.kind, quantities, { title, unit, height: spec.height, limits: [spec.low, spec.high], namesEvents: true, ...options });
    if (missing.length) tile.node.append(el("p.warn.small", `These data do not have: ${missing.map((key) => key.replace(":", " ")).join(", ")}.`));
    this.#tiles.add(Object.assign(tile, { title }));
    return tile;
  }

  remove(tile) {
    this.#tiles.delete(tile);
    if (tile.panel) this.group.remove(tile.panel);
    tile.close?.();
  }

  // The means over the whole range of a rig's figures and heat flows.
  rangeMeans(rig) {
    const keys = this.site.quantities.filter((one) => one.rig === rig.name && ["figure", "heat"].includes(one.kind)).map(({ key }) => key);
    if (!this.#rangeMeans.has(rig)) this.#rangeMeans.set(rig, new Means(this.source, keys));
    return this.#rangeMeans.get(rig);
  }

  show(range) {
    if (range.key !== this.#range?.key) for (const tile of this.#tiles) tile.node.classList.toggle("waiting", Boolean(tile.draw ?? tile.quantities));
    this.#range = range;
    this.group.show(range);
  }

  // Gives the range's events.
  async draw(moment) {
    const { site } = this, tiles = [...this.#tiles].filter((tile) => tile.quantities), all = tiles.flatMap((tile) => tile.quantities);
    const channelsOf = (quantities) => site.channels.filter(({ name }) => quantities.some((one) => one.rig === null && one.name === name));
    const rigsOf = (quantities) => site.rigs.filter(({ name }) => quantities.some(({ rig }) => rig === name));
    [this.rigs.items, this.channels.items] = [rigsOf(all), channelsOf(all)];
    const [rigs, channels, events] = await Promise.all([this.rigs, this.channels, this.events].map((loader) => loader.load(moment)));
    const tableOf = ({ rig, name }) => (rig === null ? channels.get(name) : rigs.get(rig)), isByHand = (one) => channelsOf([one])[0]?.gap === null;
    for (const { panel, quantities } of tiles) {
      const ofRigs = new Set(rigsOf(quantities).flatMap((rig) => eventsOf(rig, events))), names = channelsOf(quantities).map(({ name }) => name);
      panel.set(seriesOf(quantities, tableOf, isByHand), moment.range, events.filter((event) => ofRigs.has(event) || event.channels.some((name) => names.includes(name))));
    }
    await this.group.paint();
    this.drawMeans(moment);
    return events;
  }

  close() {
    for (const tile of this.#tiles) this.remove(tile);
    this.group.close();
  }

  // For what is no panel, but follows the range as they do.
  follow(node, draw) {
    this.#tiles.add({ node, draw });
  }

  // Those in sight come first.
  async #drawMeans(moment) {
    await pause(SETTLING);
    const distance = ({ node }) => {
      const { top, bottom } = node.getBoundingClientRect();
      return Math.max(top - innerHeight, -bottom, 0);
    };
    for (const tile of [...this.#tiles].filter(({ draw }) => draw).sort((first, other) => distance(first) - distance(other))) {
      if (this.#range.key !== moment.range.key) return;
      if (!this.#tiles.has(tile)) continue;
      await tile.draw(moment);
      if (this.#range.key === moment.range.key) tile.node.classList.remove("waiting");
      await this.group.paint();
    }
  }

  #make(kind, quantities, options) {
    const { source, group } = this, rig = this.site.rigs.find(({ name }) => name === quantities[0].rig);
    if (kind === "trend") return new Trend(source, rig, options);
    if (kind === "figures") return new FigureTable(this, rig, options.title);
    if (kind === "xy" || kind === "heatmap") {
      const [across, up] = quantities.map((quantity) => ({ ...quantity, name: nameOf(quantity) }));
      const panel = up ? new Scatter(group, { ...options, unit: "", across, up }) : new HeatMap(group, { ...options, isSigned: across.kind === "residual" });
      const means = new Means(source, quantities.map(({ key }) => key), up ? stepsFor(quantities) : hoursOf);
      return { node: panel.node, panel, draw: async (moment) => panel.set(await means.load(moment), moment.range) };
    }
    const panel = new Panel(group, options), expected = ({ key }) => this.known.get(key.replace("measured", "expected"));
    return { node: panel.node, panel, quantities: kind === "model" ? quantities.flatMap((one) => [expected(one), one]) : quantities };
  }
}
