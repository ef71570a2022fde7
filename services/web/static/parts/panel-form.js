// The dialog in which a panel is made or changed.

import { HEIGHTS, KINDS, tidy, WIDTHS } from "../charts/layout.js";
import { nameOf } from "../charts/quantities.js";
import { el, field, select } from "../dom.js";
import { unitText } from "../format.js";
import { ask } from "./dialog.js";

const SHARES = { 3: "a quarter", 4: "a third", 6: "half", 8: "two thirds", 9: "three quarters", 12: "the whole" };
const MISSING = "Not in these data";

// Quantities in groups, one for each rig and one for the channels.
function grouped(quantities) {
  const groupOf = ({ kind, rig, isMissing }) => (isMissing ? MISSING : kind === "rig" ? "Rigs" : rig ?? "Channels");
  return [...new Set(quantities.map(groupOf))].map((group) => [group, quantities.filter((quantity) => groupOf(quantity) === group)]);
}

// A list to choose one quantity from. Its value is that quantity's key.
function quantityList(quantities, chosen) {
  const option = (one) => el("option", { value: one.key, selected: one.key === chosen }, nameOf(one), one.unit && ` (${unitText(one.unit)})`);
  return el("select", grouped(quantities).map(([label, some]) => el("optgroup", { label }, some.map(option))));
}

// Each chooser gives its node, and a function that gives the chosen keys.
function chooseEach(slots, quantities, chosen) {
  const lists = slots.map((_, index) => quantityList(quantities, chosen[index] ?? quantities[index]?.key));
  return [el("div.fields", slots.map((slot, index) => field(slot, lists[index]))), () => lists.map((list) => list.value).filter(Boolean)];
}

// The lines of one panel share an axis, and so must share a unit.
function chooseSeveral(quantities, chosen) {
  const boxes = new Map(quantities.map((quantity) => [quantity, el("input", { type: "checkbox", checked: chosen.includes(quantity.key) })]));
  const ticked = () => quantities.filter((quantity) => boxes.get(quantity).checked);
  const restrict = () => {
    const first = ticked().find(({ isMissing }) => !isMissing);
    for (const [{ unit }, box] of boxes) box.disabled = !box.checked && Boolean(first) && first.unit !== unit;
  };
  const line = (quantity) => el("label", boxes.get(quantity), ` ${nameOf(quantity)} `, el("small", unitText(quantity.unit)));
  const list = el("div.choices", { onchange: restrict }, grouped(quantities).map(([group, some]) => el("fieldset", el("legend", group), some.map(line))));
  const oninput = ({ target }) => {
    const parts = target.value.toLowerCase().split(/\s+/);
    for (const label of list.querySelectorAll("label")) label.hidden = !parts.every((part) => label.textContent.toLowerCase().includes(part));
  };
  const onkeydown = (event) => event.key === "Enter" && event.preventDefault();
  restrict();
  const order = (key) => (chosen.includes(key) ? chosen.indexOf(key) : chosen.length);
  const search = field("Find", el("input", { type: "search", oninput, onkeydown }), "The lines share an axis, and so a unit.");
  return [el("div.stack", search, list), () => ticked().map(({ key }) => key).sort((first, other) => order(first) - order(other))];
}

// `spec` is null for a new panel. `take` gets the whole panel.
export function editPanel(site, spec, take) {
  const start = spec ?? { ...tidy(["any"]), of: [], width: 6 }, holder = el("div");
  const missing = start.of.filter((key) => !site.quantities.some((quantity) => quantity.key === key))
    .map((key) => ({ key, kind: key.split(":")[0], rig: null, label: key.slice(key.indexOf(":") + 1), unit: "", isMissing: true }));
  const offered = (kind) => [...site.quantities, ...missing].filter((quantity) => KINDS[kind].takes.includes(quantity.kind));
  let kind = null, keys = () => start.of;
  // What was chosen stays chosen, or its nearest twin is: the residual of a target, or its rig.
  const carried = (next) => keys().flatMap((key) => {
    const before = [...site.quantities, ...missing].find((quantity) => quantity.key === key);
    const twin = offered(next).find((one) => one === before) ?? offered(next).find((one) => one.rig !== null && one.rig === before.rig && [before.name, ""].includes(one.name));
    return twin?.key ?? [];
  });
  const number = (value, attributes) => el("input", { type: "number", step: "any", min: -1e15, max: 1e15, value, ...attributes });
  const inputs = {
    title: el("input", { maxlength: 100, value: start.title, placeholder: "from what it shows" }),
    width: select(Array.from({ length: WIDTHS[1] - WIDTHS[0] + 1 }, (_, index) => WIDTHS[0] + index).map((width) => [width, SHARES[width] ?? `${width} twelfths`]), start.width),
    height: number(start.height, { step: 1, min: HEIGHTS[0], max: HEIGHTS[1], required: true }),
    low: number(start.low, { placeholder: "automatic" }),
    high: number(start.high, { placeholder: "automatic" }),
  };
  const ofCharts = [field("Height, in pixels", inputs.height), field("Lowest value", inputs.low), field("Highest value", inputs.high)];
  const choose = (next) => {
    const { slots } = KINDS[next], [node, chosen] = slots ? chooseEach(slots, offered(next), carried(next)) : chooseSeveral(offered(next), carried(next));
    [kind, keys] = [next, chosen];
    holder.replaceChildren(node);
    for (const one of ofCharts) one.hidden = kind === "figures";
  };
  const kinds = el("fieldset.kinds", el("legend.unseen", "Kind of panel"), Object.entries(KINDS).filter(([name]) => offered(name).length).map(([name, { label, about }]) =>
    el("label", el("input", { type: "radio", name: "kind", checked: name === start.kind, onchange: () => choose(name) }), el("b", label), el("small", about))));
  choose(start.kind);
  const fields = el("div.panel-form", kinds, el("div.stack", holder, field("Title", inputs.title), el("div.fields", field("Width", inputs.width), ofCharts)));
  ask(spec ? "Change this panel" : "Add a panel", [fields], "Apply", () => {
    const [low, high] = [inputs.low.valueAsNumber, inputs.high.valueAsNumber];
    if (!keys().length) return "Choose something to show.";
    if (low >= high) return "The lowest value must be under the highest.";
    return take(tidy({ kind, of: keys(), title: inputs.title.value.trim(), width: Number(inputs.width.value), height: inputs.height.valueAsNumber, low, high }));
  });
}
