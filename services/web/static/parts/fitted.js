// A fit's result beside what it would replace, and the list of a rig's calibrations.

import { Group } from "../charts/group.js";
import { Panel } from "../charts/panel.js";
import { stampText } from "../clock.js";
import { button, card, el, table } from "../dom.js";
import { isNumber, lookUp, sentence, unitText, withUncertainty, words } from "../format.js";

export const STATED = "stated";
const kelvin = (value) => (isNumber(value) ? `${value.toFixed(2)} K` : "–");
const short = (value) => String(Number(value.toPrecision(4)));
const spanOf = (start, end) => `${stampText(Date.parse(start))} to ${stampText(Date.parse(end))}`;
const row = (head, ...cells) => el("tr", el("th", { scope: "row" }, head), cells.map((cell) => el("td.n", cell)));

function parameterTable({ parameters }) {
  const rows = Object.entries(parameters).map(([name, { before, value, uncertainty, low, high, unit }]) =>
    row([words(name), " ", el("small", unitText(unit))], short(before), el("b", withUncertainty(value, uncertainty)[0]), [low, high].map((end) => withUncertainty(end, uncertainty)[0]).join(" to ")));
  return table(["Parameter", "Before", "After", "95% interval"], el("tbody", { id: "fitted" }, rows));
}

// Where the fit has estimated the cloud, its own errors say more than those under a clear sky.
function errorTable({ targets, rmse, cloud }, labelOf, wasFitted) {
  const hasCloud = cloud !== null, stated = wasFitted ? " Before is with the stated values." : "";
  const line = (label, hint, before, after) => isNumber(after) && row([label, el("small", hint)], kelvin(before), el("b", { class: after > before + 0.005 && "warn" }, kelvin(after)));
  const rows = Object.entries(targets).flatMap(([role, { inside, outside }]) => [
    line(`${labelOf(role)}, in the range`, `Fitted to, so this is no test.${hasCloud ? stated : ""}`,
      ...["before", "after"].map((when) => (hasCloud ? lookUp(rmse[when], role) : inside[when]))),
    line(`${labelOf(role)}, held out`, `The range's last quarter, by a fit that had not seen it.${stated}`, lookUp(rmse.held_out_before, role), lookUp(rmse.held_out, role)),
    line(`${labelOf(role)}, around the range`, `Not fitted to. A fault there counts too${hasCloud ? ", and so does cloud" : ""}.`, outside.before, outside.after),
  ]);
  return table(["RMS error", "Before", "After"], el("tbody", { id: "errors" }, rows));
}

export class Comparison {
  constructor(result, rig, origin, actions) {
    const roleOf = (role) => rig.targets.find((target) => target.role === role) ?? { label: words(role), unit: "degC" };
    const targets = Object.entries(result.targets), times = targets[0][1].time, whole = { from: times[0], to: times.at(-1), key: "whole" };
    const fitted = [{ id: "fitted", level: "note", cause: "fitted_range", message: "", from: Date.parse(result.from), to: Date.parse(result.to) }];
    this.group = new Group(origin, { zoom: (from, to) => show(from === undefined ? whole : { from, to, key: `${from} ${to}` }) });
    const charts = targets.map(([role, { time: x, measured, before, after }]) => {
      const { label, unit } = roleOf(role), less = (values) => values.map((value, index) => (value === null || measured[index] === null ? null : measured[index] - value));
      const lines = (of) => [{ name: "before", x, y: of(before), colour: "c3", dash: "dash" }, { name: "after", x, y: of(after), colour: "expected" }];
      return [[new Panel(this.group, { title: `${label}, before and after`, unit, namesEvents: true }), [{ name: "measured", x, y: measured, colour: "measured" }, ...lines((y) => y)]],
        [new Panel(this.group, { title: `${label}, measured less expected`, unit: "K", height: 130 }), lines(less)]];
    }).flat();
    const show = (range) => {
      this.group.show(range);
      for (const [panel, series] of charts) panel.set(series, range, fitted);
      return this.group.paint();
    };
    const remarks = [...result.left_out.map(({ start, end, cause }) => `left out: ${spanOf(start, end)}, ${words(cause)}.`), ...result.warnings];
    if (result.cloud !== null) remarks.push("the cloud was estimated too. The errors in the range use it. Those around it, and the curves, have a clear sky.");
    this.node = el("div.stack",
      card(`The fit on ${spanOf(result.from, result.to)}`,
        el("div.compared", parameterTable(result), errorTable(result, (role) => sentence(roleOf(role).label), rig.calibrated)),
        remarks.length > 0 && el("ul.warnings", remarks.map((text) => el("li", sentence(text)))), actions),
      el("div.charts", card(null, charts.map(([panel]) => panel.node))));
    show(whole);
  }
}

// `restore` is called with an id and its description. It is null for those who may only look.
export function calibrationsCard({ calibrations, in_use: inUse, judged_with: judgedWith }, restore) {
  const item = (id, title, ...about) => el("li",
    el("div.event-head", el("b", title), id === inUse && el("span.badge.good", "✓ in use")), about,
    restore && id !== inUse && el("div.actions", button("Restore…", () => restore(id, title), { "aria-label": `Restore: ${title}` })),
    restore && id === inUse && id !== judgedWith && el("div.actions", el("span.warn", "This run was judged with another."), button("Judge it again…", () => restore(id, title))));
  const fits = calibrations.map(({ id, made, who, start, end, parameters, held_out_rmse: heldOut, same_rig: isSame, forced }) =>
    item(id, start && end ? `Fitted on ${start.slice(0, 4)}, ${spanOf(start, end)}` : "A fit from the site file",
      el("p", Object.entries(parameters).map(([name, { value }]) => `${words(name)} ${unitText(value)}`).join(", ")),
      el("p.faint", [isNumber(heldOut) && `Held-out error ${kelvin(heldOut)}.`, made && `Accepted on ${made.slice(0, 16).replace("T", " ")} by ${who}.`,
        forced?.length && "It was forced.", !isSame && "The rig was described otherwise then."].filter(Boolean).join(" "))));
  return card("Calibrations", el("ol.events", { id: "calibrations" }, fits, item(STATED, "No fit: the stated values")));
}
