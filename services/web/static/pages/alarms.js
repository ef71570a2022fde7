// Open alarms, what is kept quiet, and the history.

import { get } from "../api.js";
import { stampText } from "../clock.js";
import { button, card, el, renew } from "../dom.js";
import { acknowledge, isOpen, showEvents } from "../parts/events.js";

export function alarmsPage(context) {
  const [open, past, notes] = ["events", "past", "notes"].map((id) => el("ol.events", { id }));
  const [holds, log] = [el("ul.listing", { id: "holds" }), el("ul.listing", { id: "log" })];
  let waiting = [], seen = null;
  const all = button("Acknowledge all", () => acknowledge(waiting), { hidden: true });
  const node = el("div",
    el("div.page-head", el("h2", "Alarms"), all),
    el("div.two",
      el("div.stack", card("Open", open), card("Past alarms", past)),
      el("div.stack", card("Kept quiet", holds), card("What was done", log), card("Notes of the last week", notes))));
  const lines = (list, texts, none) => renew(list, texts, () => (texts.length ? texts.map((text) => el("li", text)) : el("li.faint", none)));
  return {
    node,
    update({ current }) {
      waiting = current.events.filter((event) => isOpen(event) && !event.state.acknowledged).map(({ id }) => id).slice(0, 1000);
      all.hidden = !context.mayAct || waiting.length < 2;
      showEvents(open, current.events.filter(isOpen), context, "✓ None.");
      showEvents(notes, current.events.filter(({ level }) => level === "note"), context);
      lines(holds, current.holds.map((hold) => hold.words), "Nothing is shelved or out of service.");
    },
    async draw({ current }) {
      const mark = JSON.stringify([current.holds, current.events.map(({ id, state }) => [id, state])]);
      if (mark === seen) return;
      const history = await get("alarms", { history: true });
      seen = mark;
      showEvents(past, history.alarms.filter((event) => !isOpen(event)), context);
      lines(log, history.actions.slice(-200).reverse().map(({ time, words }) => `${stampText(Date.parse(time))}: ${words}`), "Nothing yet.");
    },
  };
}
