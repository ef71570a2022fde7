// Lists of alarms and notes, with what an operator can do about an alarm.

import { explain, send } from "../api.js";
import { clockText, dayText, stampText } from "../clock.js";
import { button, el, field, prose, renew, select, toast } from "../dom.js";
import { sentence, spanText, words } from "../format.js";
import { link, param, sourceLink } from "../view.js";
import { ask } from "./dialog.js";

const SHELVES = [1800, 3600, 4 * 3600, 8 * 3600, 86_400, 7 * 86_400];

// A run's alarms have no states: there, one is open until it ends.
export const isActive = (event) => event.level === "alarm" && !event.end;
export const isSounding = (event) => isActive(event) && !event.state?.held;
export const isOpen = (event) => event.state?.open ?? isActive(event);

// Active alarms come first, then those that wait to be acknowledged, then those kept quiet.
const rank = (event) => (!isOpen(event) ? 3 : event.state?.held ? 2 : Number(!isActive(event)));

export const acknowledge = (ids) => send("POST", "alarms/acknowledge", { ids }).catch((error) => toast(explain(error)));

function shelve(event) {
  const span = select(SHELVES.map((seconds) => [seconds, spanText(seconds)]), 8 * 3600);
  const why = el("input", { required: true, maxlength: 500 });
  const fields = [el("p.faint", "It stays listed, and no notice of it is sent, even if it clears and returns."), field("For", span), field("Why", why)];
  ask(`Shelve ${words(event.cause)}`, fields, "Shelve", () => send("POST", "alarms/shelve", { ids: [event.id], seconds: Number(span.value), why: why.value }));
}

export function alarmButtons(event) {
  const { state, id } = event, act = (label, onclick) => button(label, onclick, { "data-key": `${label} ${id}` });
  const unshelve = () => send("POST", "alarms/unshelve", { ids: [id] }).catch((error) => toast(explain(error)));
  return [
    !state.acknowledged && act("Acknowledge", () => acknowledge([id])),
    state.shelved ? act("Unshelve", unshelve) : act("Shelve…", () => shelve(event)),
  ];
}

export function eventSpanText(event, open = "now") {
  const [start, end] = [event.start, event.end].map(Date.parse);
  return `${stampText(start)} – ${!event.end ? open : dayText(end) === dayText(start) ? clockText(end) : stampText(end)}`;
}

export const eventLink = (event, run) => sourceLink("alarm", run, { id: event.id });

// What someone has marked on a range: see marks.js.
const markItem = (mark) => el("li",
  el("div.event-head", el("span", { class: `badge ${mark.level === "exclusion" ? "warn" : ""}` }, mark.level), el("span.faint", eventSpanText(mark))), el("p", mark.text));

function item(event, { mayAct }) {
  if (event.text) return markItem(event);
  const href = eventLink(event, param("run")), tone = ["alarm", "warn"][rank(event)] ?? "";
  return el("li",
    el("div.event-head",
      el("span", { class: `badge ${tone}` }, `${isActive(event) ? "▲ " : ""}${event.level}: ${words(event.cause)}`),
      el("a", { href, "data-key": `see ${event.id}`, title: "See its evidence" }, eventSpanText(event)),
      event.state && el("span.state", event.state.words)),
    el("p", { class: rank(event) > 1 && "faint" }, prose(event.message)),
    event.true_cause && el("p.faint", sentence(event.true_cause.words)),
    mayAct && event.state?.open && el("div.actions", alarmButtons(event)));
}

export function showEvents(node, events, context, none = "None.") {
  const ordered = [...events].reverse().sort((first, other) => rank(first) - rank(other)).slice(0, 200);
  renew(node, [ordered, link("rig")], () => (ordered.length ? ordered.map((event) => item(event, context)) : el("li.faint", none)));
}
