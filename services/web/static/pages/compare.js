// Ranges or runs laid over each other, by the clock or from their starts.

import { address, get, Refusal } from "../api.js";
import { ChannelSeries, RigSeries } from "../charts/data.js";
import { Group } from "../charts/group.js";
import { lineStyle, Panel } from "../charts/panel.js";
import { nameOf, valuesOf } from "../charts/quantities.js";
import { clockAxis, DAY, elapsedAxis, fromWall, fullText, HOUR, iso, readTime, spanLabel, stampText, wall } from "../clock.js";
import { button, card, el, field, select } from "../dom.js";
import { ask } from "../parts/dialog.js";
import { addRangeAction } from "../parts/range.js";
import { rangeFields } from "../parts/timebar.js";
import { RunSource } from "../source.js";
import { change, pageName, param, params, sourceLink } from "../view.js";

const MOST_LAYERS = 6;

// In the URL a layer is "runs=NAME" for a whole run, or "span=FROM,TO,NAME". With no name it is of the daemon's data.
const spanParam = ({ from, to, run }) => [iso(from), iso(to), run ?? ""].join();
const daysLater = (layer, days) => ({ run: layer.run, from: fromWall(wall(layer.from) + days * DAY), to: fromWall(wall(layer.to) + days * DAY) });

addRangeAction({
  label: "Lay over another range",
  order: 22,
  act(range, { source }) {
    const layer = { ...range, run: source.run }, days = Math.ceil((range.to - range.from) / DAY);
    const other = daysLater(layer, source.run && range.to - days * DAY < source.start + (range.to - range.from) / 2 ? days : -days);
    location.hash = sourceLink("compare", null, { span: [layer, other].map(spanParam), name: pageName() === "rig" ? `rig ${param("name")}` : null, align: "clock" });
  },
});

async function layersInUrl(live) {
  const spans = params("span").map((text) => text.split(",")).map(([from, to, ...name]) => ({ from: readTime(from), to: readTime(to ?? ""), run: name.join() || null }));
  if (spans.some(({ from, to }) => !(from < to))) throw new Refusal(400, "a range in this link is not valid.");
  return Promise.all([...params("runs").map((run) => ({ run })), ...spans].slice(0, MOST_LAYERS).map(async (given) => {
    const source = given.run ? await RunSource.open(given.run, live.live, () => {}) : live, isWhole = given.from === undefined;
    const layer = { from: source.start, to: source.end, ...given, source };
    return { ...layer, isWhole };
  }));
}

// Each gets a colour, and the shortest name that tells it from the others.
function distinguish(layers) {
  const isOneRun = layers.every(({ run }) => run === layers[0].run);
  const names = layers.map(({ run, from, isWhole }) => (isWhole ? run : `${stampText(from)}${run && !isOneRun ? `, ${run}` : ""}`));
  layers.forEach((layer, index) => Object.assign(layer, { colour: lineStyle(index).colour, name: names[index] + (names.indexOf(names[index]) < index ? ` (${index + 1})` : "") }));
}

// A rig gives its targets with their residuals, its figures and its other channels. A channel gives itself.
function subjectsOf(layers) {
  const all = [...new Map(layers.flatMap(({ source }) => source.site.quantities).map((quantity) => [quantity.key, quantity])).values()];
  const channels = all.filter(({ kind }) => kind === "channel"), subjects = new Map();
  for (const rig of layers.flatMap(({ source }) => source.site.rigs)) {
    const inputs = rig.roles.filter(({ role }) => !rig.targets.some((target) => target.role === role)).flatMap((role) => role.channels);
    const own = all.filter((one) => one.rig === rig.name && ["measured", "residual", "figure"].includes(one.kind));
    subjects.set(`rig ${rig.name}`, [...own, ...channels.filter(({ name }) => inputs.includes(name))]);
  }
  for (const channel of channels) subjects.set(`channel ${channel.name}`, [channel]);
  return subjects;
}

// Gives each layer `place`, from a time to the axis, and `timeAt` for the way back. By the clock, each
// is moved by whole days to where it begins nearest to the first.
function align(layers, byClock) {
  const start = wall(layers[0].from) % DAY + DAY;
  for (const layer of layers) {
    const shift = byClock ? Math.round((wall(layer.from) - start) / DAY) * DAY : layer.from;
    layer.place = byClock ? (time) => wall(time) - shift : (time) => time - shift;
    layer.timeAt = byClock ? (place) => fromWall(place + shift) : (place) => place + shift;
  }
  const whole = { from: Math.min(...layers.map((layer) => layer.place(layer.from))), to: Math.max(...layers.map((layer) => layer.place(layer.to))) };
  return { whole, axis: byClock ? clockAxis(whole) : elapsedAxis };
}

// A layer's lines of one quantity. An hour that the clock repeats is drawn only once.
function linesOf(quantity, layer, table) {
  if (!table) return [];
  let reached = -Infinity;
  const places = table.time.map(layer.place), kept = [...places.keys()].filter((index) => places[index] > reached && (reached = places[index]) > -Infinity);
  const pick = (values) => kept.map((index) => values[index]), x = pick(places), { name, colour } = layer, { y, band } = valuesOf(quantity, table);
  const line = { name, x, y: pick(y), colour };
  if (quantity.kind === "residual") return [{ name: `${name}, band`, x, low: pick(band.low), high: pick(band.high), colour, opacity: 0.12 }, line];
  if (quantity.kind !== "measured") return [line];
  return [line, { name: `${name}, expected`, x, y: pick(valuesOf({ ...quantity, kind: "expected" }, table).y), colour, dash: "dot" }];
}

function layerList(layers, runs, now) {
  const isWhole = ({ isWhole }) => isWhole;
  const show = (next) => change(next.every(isWhole) ? { runs: next.map(({ run }) => run), span: null, hours: null } : { runs: null, span: next.map(spanParam), hours: null });
  const edit = (index, layer) => {
    const { fields, inputs, read } = rangeFields(layer, now);
    const onchange = () => ["start", "end"].forEach((end, place) => {
      const time = runs.find(({ name }) => name === data.value)?.[end];
      if (time) inputs[place].value = fullText(Date.parse(time));
    });
    const data = select([["", "the daemon's readings"], ...[...new Set([...runs.map(({ name }) => name), layer.run])].filter(Boolean).map((name) => [name, `the run ${name}`])], layer.run ?? "", { onchange });
    ask("A range to lay over the others", [field("Data", data), fields], "Show", () => (typeof read() === "string" ? read() : show(layers.toSpliced(index, 1, { ...read(), run: data.value }))));
  };
  const item = (layer, index) => {
    const act = (label, title, onclick) => button(label, onclick, { title, "aria-label": `${title}: ${layer.name}` }), { origin } = layer.source.site;
    const swatch = el("span.swatch");
    swatch.style.background = `var(--${layer.colour})`;
    return el("li", swatch, layer.run && el("b", layer.run), el("span", spanLabel(layer)), origin !== "live" && el("span.badge", origin),
      el("div.actions.editing", act("‹", "A day earlier", () => show(layers.with(index, daysLater(layer, -1)))), act("›", "A day later", () => show(layers.with(index, daysLater(layer, 1)))),
        act("Change", "Change", () => edit(index, layer)), layers.length > 1 && act("Remove", "Remove", () => show(layers.toSpliced(index, 1)))));
  };
  const add = layers.length < MOST_LAYERS && button("Add a range", () => edit(layers.length, daysLater(layers.at(-1), 1)));
  return { list: el("ul.listing.layers", layers.map(item)), add };
}

export async function comparePage({ source }) {
  const [layers, { runs }] = await Promise.all([layersInUrl(source), get("runs")]), byClock = param("align") === "clock";
  if (!layers.length) throw new Refusal(400, "choose runs to overlay on the page Runs, or a range from the menu “This range”.");
  distinguish(layers);
  const subjects = subjectsOf(layers), key = subjects.has(param("name")) ? param("name") : [...subjects.keys()][0], quantities = subjects.get(key);
  const { whole, axis } = align(layers, byClock), origins = [...new Set(layers.map((layer) => layer.source.site.origin))].join(" and ");
  const zoom = (from, to) => change({ hours: from === undefined ? null : [from, to].map((time) => (Math.max(time, 0) / HOUR).toFixed(4)) });
  const group = new Group(() => origins, { axis, zoom }), isLarge = ({ kind }) => quantities.length === 1 || ["measured", "residual"].includes(kind);
  const panels = quantities.map((one) => new Panel(group, { title: nameOf(one, true), unit: one.unit, height: isLarge(one) && one.kind !== "residual" ? 240 : 160 }));
  const loaders = layers.map(({ source: from }) => [
    new RigSeries(from, from.site.rigs.filter(({ name }) => quantities.some(({ rig }) => rig === name))),
    new ChannelSeries(from, from.site.channels.filter(({ name }) => quantities.some((one) => one.rig === null && one.name === name))),
  ]);
  const what = select([...subjects.keys()].map((option) => [option, option]), key, { "aria-label": "What to overlay", onchange: () => change({ name: what.value }) });
  const how = select([["start", "from their starts"], ["clock", "by the clock"]], byClock ? "clock" : "start", { "aria-label": "Align", onchange: () => change({ align: how.value, hours: null }) });
  const report = layers.every((layer) => layer.isWhole) && el("a.button", { href: address("runs/report", { run: layers.map(({ run }) => run) }), target: "_blank" }, "Report");
  const { list, add } = layerList(layers, runs, Date.parse(source.live.current?.now) || Date.now()), reset = button("Reset", () => zoom());
  const cards = (large) => panels.filter((_, index) => isLarge(quantities[index]) === large).map((panel) => card(null, panel.node));
  let range = null;
  return {
    node: el("div", el("div.page-head", el("h2", "Overlay"), el("div.actions", reset, what, how, add, report)),
      el("div.charts", card(null, list), cards(true), el("div.pairs", cards(false)))),
    update() {
      const [from, to] = params("hours").map((hours) => hours * HOUR), isZoomed = from >= 0 && from < to && to < 1e12;
      range = isZoomed ? { from, to, key: `${from} ${to}` } : { ...whole, key: "whole" };
      reset.hidden = !isZoomed;
      group.show(range);
    },
    async draw({ current }) {
      const asked = range, tables = await Promise.all(layers.map(async (layer, index) => {
        const [from, to] = [Math.max(layer.timeAt(asked.from), layer.from), Math.min(layer.timeAt(asked.to), layer.to)];
        const moment = { range: { from, to, key: asked.key, until: layer.to }, newest: layer.run && !layer.source.about.open ? layer.source.last : current };
        return from < to ? Promise.all(loaders[index].map((loader) => loader.load(moment))) : [];
      }));
      const tableOf = ({ rig, name }, index) => (rig === null ? tables[index][1]?.get(name) : tables[index][0]?.get(rig))?.between(layers[index].from - 1, Infinity);
      quantities.forEach((quantity, place) => panels[place].set(layers.flatMap((layer, index) => linesOf(quantity, layer, tableOf(quantity, index))), asked));
      panels.forEach((panel, place) => (panel.node.parentNode.hidden = !isLarge(quantities[place]) && panel.isEmpty));
      await group.paint();
    },
    close: () => group.close(),
  };
}
