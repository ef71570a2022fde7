// The menu of what can be done with the range in view. Any module may add an entry.

import { explain } from "../api.js";
import { iso, stampText } from "../clock.js";
import { button, el, toast } from "../dom.js";

const entries = [];
let context = null;

// `act(range, context)` gets { from, to } in milliseconds, and the page's { site, source, mayAct, refresh }.
// `source.run` names the run in view, or is null. An entry that `changes` something is for operators only,
// and one with `when(context)` is shown only if that is true. Entries are listed by `order`.
export function addRangeAction({ label, act, changes = false, when = () => true, order = 50 }) {
  entries.push({ label, act, changes, when, order });
  entries.sort((first, other) => first.order - other.order);
}

// The shell says which page the menus are on.
export const setRangeContext = (ofPage) => (context = ofPage);

// A range as the API's `run`, `from` and `to`.
export const rangeQuery = ({ from, to }, { source }) => ({ run: source.run, from: iso(from), to: iso(to) });
export const rangeText = ({ from, to }) => `${stampText(from)} to ${stampText(to)}`;

// `rangeInView` gives the range at the moment that the menu is opened.
export function rangeMenu(rangeInView) {
  const list = el("div.range-actions", { hidden: true, role: "group", "aria-label": "Actions on this range" });
  const show = (isOpen) => {
    list.hidden = !isOpen;
    opener.setAttribute("aria-expanded", isOpen);
  };
  const choose = async (entry, range) => {
    show(false);
    opener.focus();
    try {
      await entry.act(range, context);
    } catch (error) {
      toast(explain(error));
    }
  };
  const opener = button("This range ▾", () => {
    const inView = rangeInView();
    if (!inView) return;
    const range = { from: Math.floor(inView.from), to: Math.ceil(inView.to) };
    const allowed = entries.filter((entry) => (context.mayAct || !entry.changes) && entry.when(context));
    list.replaceChildren(el("small", rangeText(range)), ...allowed.map((entry) => button(entry.label, () => choose(entry, range))));
    show(list.hidden);
  }, { "aria-expanded": "false" });
  const onkeydown = (event) => {
    const buttons = [opener, ...list.querySelectorAll("button")], step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (list.hidden || !(step || event.key === "Escape")) return;
    event.preventDefault();
    event.stopPropagation();
    buttons.at(step ? (buttons.indexOf(document.activeElement) + step) % buttons.length : 0).focus();
    if (!step) show(false);
  };
  // Safari gives a button no focus when it is clicked, so a press inside must not move the focus.
  const onmousedown = (event) => {
    event.preventDefault();
    opener.focus();
  };
  const node = el("div.range-menu", { onkeydown, onmousedown, onfocusout: ({ relatedTarget }) => node.contains(relatedTarget) || show(false) }, opener, list);
  return node;
}
