// Exclusions, annotations and maintenance: what the charts show of them, and the dialogs that change them.

import { explain, get, send } from "../api.js";
import { fromLocal, iso, local, stampText } from "../clock.js";
import { button, el, field, renew, select, toast } from "../dom.js";
import { param } from "../view.js";
import { ask, tell } from "./dialog.js";
import { JobBar } from "./job.js";
import { rangeQuery, rangeText } from "./range.js";

// What others have marked shows after so many milliseconds at most.
const FRESH = 15_000;
const WORK = [["cleaned", "Cleaned"], ["recalibrated", "Recalibrated a sensor"], ["replaced", "Replaced a sensor or a part"]];
let fetched = null;

// Tells the shell that the verdict and the charts are out of date.
export function announceChange() {
  fetched = null;
  dispatchEvent(new Event("marked"));
}

async function fetchEvents({ run, site }) {
  const [{ marks }, { maintenance }] = await Promise.all([get("marks", { run }), get("maintenance", { run })]);
  const everywhere = { rig: null, channels: site.channels.map(({ name }) => name) };
  const events = [
    ...marks.filter((mark) => !mark.removed).map(({ id, kind, start, end, text }) =>
      ({ ...everywhere, id: `mark ${id}`, level: kind, cause: kind, start, end, text, label: kind === "exclusion" ? "excluded" : text })),
    ...maintenance.map(({ time, rig, action, note }) =>
      ({ id: `${action} ${rig} ${time}`, rig, channels: [], level: "maintenance", cause: action, start: time, end: time, text: `${action}. ${note}`, label: action })),
  ];
  return events.map((event) => ({ ...event, label: event.label.length > 32 ? `${event.label.slice(0, 31)}…` : event.label }));
}

// They are events for the charts. Their `text` is what someone typed, and their `label` goes above a chart.
export function marksAsEvents(source) {
  if (fetched?.source !== source || performance.now() - fetched.time > FRESH) {
    fetched = { source, time: performance.now(), events: fetchEvents(source).catch(() => []) };
  }
  return fetched.events;
}

async function setRemoved(id, isRemoved) {
  await send("POST", `marks/${isRemoved ? "remove" : "restore"}`, { id });
  announceChange();
}

function askForMark(kind, title, about, label, verb) {
  return (range, context) => {
    const text = el("input", { required: true, maxlength: 1000 });
    ask(`${title} ${rangeText(range)}`, [el("p.faint", about), field(label, text)], verb, async () => {
      const { mark } = await send("POST", "marks", { kind, text: text.value, ...rangeQuery(range, context) });
      announceChange();
      toast(kind === "exclusion" ? "The range is excluded." : "The note is added.", { Undo: () => setRemoved(mark.id, true).catch((error) => toast(explain(error))) });
    });
  };
}

export const exclude = askForMark("exclusion", "Exclude", "Statistics, figures, reports and fits will leave it out, for all channels. No reading is deleted, and you can undo this.", "Reason", "Exclude");
export const annotate = askForMark("annotation", "Annotate", "The charts will show your note on this range.", "Note", "Add");

export const markText = ({ start, end, text }) => `${stampText(Date.parse(start))} to ${stampText(Date.parse(end))}: ${text}`;

export async function listMarks(_, { source, mayAct }) {
  const list = el("ul.listing"), problem = el("p.problem", { role: "alert", hidden: true });
  const change = ({ id, removed }) => setRemoved(id, !removed).then(load, (error) => Object.assign(problem, { textContent: explain(error), hidden: false }));
  const item = (mark) => el("li",
    el("span", { class: `badge ${mark.kind === "exclusion" && !mark.removed ? "warn" : ""}` }, mark.removed ? `removed ${mark.kind}` : mark.kind),
    mayAct && button(mark.removed ? "Restore" : "Remove", () => change(mark), { "data-key": mark.id }),
    el("p.whole", markText(mark), el("small", ` (${mark.who})`)));
  async function load() {
    const { marks } = await get("marks", { run: source.run });
    renew(list, marks, () => (marks.length ? marks.map(item) : el("li.faint", "Nothing is excluded or annotated.")));
  }
  await load();
  tell("Exclusions and notes", list, problem);
}

export function logMaintenance(range, { site, source }) {
  const rig = select([...(site.rigs.length > 1 ? [["", "Every rig"]] : []), ...site.rigs.map(({ name }) => [name, name])], param("name"));
  const [action, note, bar] = [select(WORK), el("input", { maxlength: 500 }), new JobBar()];
  const when = el("input", { type: "datetime-local", required: true, value: local(Math.min(range.to, source.end ?? Date.now())).slice(0, 16) });
  const about = el("p.faint", "This is written into the site file. The rig's performance gets a new baseline from that time, and its diagnosed alarms end there.");
  ask("Log maintenance", [about, field("Rig", rig), field("What was done", action), field("When it was finished", when), field("Note", note), bar.node], "Log it", async () => {
    const job = await send("POST", "maintenance", { run: source.run, rigs: rig.value ? [rig.value] : [], action: action.value, at: iso(fromLocal(when.value)), note: note.value });
    // A daemon that reloads forgets the job, and the page loads again by itself.
    await bar.follow(job, { mayCancel: false }).catch((error) => {
      if (error.status === 400) throw error;
    });
    if (job.kind) location.reload();
    announceChange();
    toast("The maintenance is logged.");
  });
}
