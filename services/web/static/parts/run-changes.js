// The dialogs that label a run, correct its times and remove it. Each calls `then` when it has.

import { get, send } from "../api.js";
import { fromLocal, iso, local } from "../clock.js";
import { el, field } from "../dom.js";
import { lookUp } from "../format.js";
import { ask } from "./dialog.js";

export const treatmentsOf = (run) => [...(run.treatment ? [run.treatment] : []), ...Object.entries(run.rig_treatments).map(([rig, label]) => `${rig}: ${label}`)];

// `labels` are those that other runs have, to choose from.
export async function labelRun(run, labels, then) {
  const { rigs } = await get("site", { run: run.name }), input = (value) => el("input", { maxlength: 60, pattern: "[^=]*", title: "Any text without =", list: "labels", value });
  const all = input(run.treatment), each = rigs.map(({ name }) => [name, input(lookUp(run.rig_treatments, name))]);
  const ofRigs = el("details", { open: Object.keys(run.rig_treatments).length > 0 }, el("summary", "If the rigs differ"), each.map(([name, control]) => field(name, control)));
  const fields = [field("Treatment", all, "What was being tried, such as “covered”. Leave it empty for none."), ofRigs, el("datalist", { id: "labels" }, labels.map((value) => el("option", { value })))];
  ask(`Label ${run.name}`, fields, "Save", () => {
    const treatments = [["", all], ...each].filter(([, { value }]) => value.trim()).map(([rig, { value }]) => (rig ? `${rig}=${value}` : value));
    return send("POST", "runs/label", { name: run.name, treatments }).then(then);
  });
}

export function moveRun(run, then) {
  const inputs = [run.start, run.end].map((time) => el("input", { type: "datetime-local", step: 1, required: Boolean(time), value: time && local(Date.parse(time)) }));
  ask(`The times of ${run.name}, on the site's clock`, [field("From", inputs[0]), field("To", inputs[1], !run.end && "Leave it empty while the run goes on.")], "Change", () => {
    const [from, to] = inputs.map(({ value }) => (value ? iso(fromLocal(value)) : null));
    return send("POST", "runs/move", { name: run.name, from, to }).then(then);
  });
}

export function removeRun(run, then) {
  const loss = run.started_by === "import" ? "Its readings are deleted too, unless another run shares them. Your own file is not touched." : "The daemon's readings stay.";
  ask(`Remove ${run.name}?`, [el("p", `Its versions, notes and labels go, and this cannot be undone. ${loss}`)], "Remove", () => send("DELETE", "runs", null, { name: run.name, yes: true }).then(then));
}
