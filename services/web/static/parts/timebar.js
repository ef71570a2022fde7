// The time-range picker.

import { fromLocal, local, stampText } from "../clock.js";
import { button, el, field, select } from "../dom.js";
import { spanText } from "../format.js";
import { change, param, zoomTo } from "../view.js";
import { ask } from "./dialog.js";
import { rangeMenu } from "./range.js";

const SPANS = [300, 900, 3600, 10_800, 21_600, 43_200, 86_400, 259_200, 604_800, 2_592_000];

export class TimeBar {
  constructor(source) {
    const choices = [...(source.run ? [["whole", "The whole run"]] : []), ...SPANS.map((span) => [span, `Last ${spanText(span)}`])];
    this.list = select([...choices, ["custom", "From … to …"]], null, { "aria-label": "Time range", onchange: () => this.#choose() });
    this.shown = el("option", { value: "shown", disabled: true });
    this.list.prepend(this.shown);
    const move = (before, after) => () => {
      const { from, to } = this.range;
      zoomTo(from + before * (to - from), to + after * (to - from));
    };
    const step = (label, title, onclick) => button(label, onclick, { title, "aria-label": title });
    this.follow = button("", () => (param("from") ? zoomTo() : zoomTo(this.range.from, this.range.to)));
    this.node = el("div.timebar", { role: "group", "aria-label": "Time" },
      step("‹", "Earlier", move(-0.5, -0.5)), this.list, step("›", "Later", move(0.5, 0.5)), step("−", "Zoom out", move(-0.5, 0.5)), this.follow, rangeMenu(() => this.range));
    this.isRun = Boolean(source.run);
  }

  update(range) {
    this.range = range;
    const isFixed = Boolean(param("from")) && !range.follows, span = (range.to - range.from) / 1000;
    const value = isFixed ? "shown" : !range.follows ? "whole" : SPANS.includes(span) ? String(span) : "shown";
    this.shown.textContent = isFixed ? `${stampText(range.from)} to ${stampText(range.to)}` : `Last ${spanText(span)}`;
    this.shown.hidden = value !== "shown";
    if (this.value !== value) this.list.value = this.value = value;
    this.follow.textContent = this.isRun ? "Reset" : isFixed ? "Follow" : "● Following";
    this.follow.hidden = this.isRun && !isFixed;
    if (!this.isRun) this.follow.setAttribute("aria-pressed", !isFixed);
  }

  #choose() {
    const { value } = this.list;
    if (value !== "custom") return change({ last: value === "whole" ? null : value, from: null, to: null });
    this.list.value = this.value;
    const [from, to] = [this.range.from, this.range.to].map((time) => el("input", { type: "datetime-local", required: true, value: local(time).slice(0, 16) }));
    return ask("Time range, on the site's clock", [field("From", from), field("To", to)], "Show", () => {
      if (from.value >= to.value) return "The end must come after the start.";
      return zoomTo(fromLocal(from.value), fromLocal(to.value));
    });
  }
}
