// Keyboard shortcuts, and the help that lists them. Where Grafana has the same action, it has the same keys.

import { el } from "../dom.js";
import { tell } from "./dialog.js";

// The second key of "t z" must come within so many milliseconds.
const PATIENCE = 1500;
const HELP = {
  Time: [["t ←", "Earlier"], ["t →", "Later"], ["t +", "Zoom in"], ["t z", "Zoom out"], ["t a", "Fix the range as it is"], ["t t", "Choose or type a range"], ["t 0", "Follow new data, or show the whole run"]],
  "On a chart": [["← →", "Move the cursor"], ["Shift+← Shift+→", "Move the range"], ["+ - 0", "Zoom in, zoom out, go back"], ["Drag", "Zoom"], ["Shift+drag", "Move the range"], ["Ctrl+wheel", "Zoom"],
    ["Click", "On a legend: hide or show a line"], ["Shift+click", "On a legend: show only that line"]],
  "A board": [["e", "Begin or end editing"], ["a", "Add a panel"], ["← ↑ → ↓", "On Move or ◢: move or resize a panel"], ["Ctrl+z", "Undo"], ["Ctrl+s", "Save"]],
  Anywhere: [["g o", "Overview"], ["g a", "Alarms"], ["g r", "Runs"], ["g b", "Boards"], ["c t", "Dark or light"], ["d k", "Kiosk mode, which Esc ends"], ["?", "This help"]],
};
const bindings = new Set();
let last = { key: "", time: 0 };

// `actions` has a function for each key, such as "e", "t ArrowLeft" or "Ctrl+s". Gives a function that unbinds them.
export function bindKeys(actions) {
  bindings.add(actions);
  return () => bindings.delete(actions);
}

export function showHelp() {
  const line = ([keys, what]) => el("div", el("dt", keys.split(" ").map((key) => el("kbd", key))), el("dd", what));
  tell("Keys and gestures", el("div.help-groups", Object.entries(HELP).map(([group, lines]) => el("section", el("h4", group), el("dl", lines.map(line))))));
}

// It hears a key before a chart does, so that "t ←" does not move the chart's cursor too.
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches?.("input:not([type=range], [type=checkbox]), textarea, select") || document.querySelector("dialog[open]");
  if (isTyping || event.altKey || !event.key || event.key === "Shift") return;
  const key = `${event.ctrlKey || event.metaKey ? "Ctrl+" : ""}${event.key}`, all = new Map([...bindings].flatMap(Object.entries));
  const act = (event.timeStamp - last.time < PATIENCE && all.get(`${last.key} ${key}`)) || all.get(key);
  last = { key: act ? "" : key, time: event.timeStamp };
  if (!act) return;
  event.preventDefault();
  event.stopPropagation();
  act();
}, { capture: true });
