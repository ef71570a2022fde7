// The time-range picker: quick ranges, typed ones, and steps to either side.

import { DAY, fromWall, fullText, HOUR, readTime, spanLabel, wall } from "../clock.js";
import { button, el, field } from "../dom.js";
import { spanText } from "../format.js";
import { change, param, zoomTo } from "../view.js";
import { ask } from "./dialog.js";
import { bindKeys } from "./keys.js";
import { rangeMenu } from "./range.js";

const SPANS = [300, 900, 3600, 10_800, 21_600, 43_200, 86_400, 259_200, 604_800, 2_592_000, 7_776_000, 31_536_000];
const NIGHT = [18 * HOUR, 32 * HOUR];

// A page has one time bar, and the keys act on that.
const inPage = (act) => () => {
  const bar = document.querySelector(".timebar")?.bar;
  if (bar?.range) act(bar);
};
const zoomOut = inPage((bar) => bar.move(-0.5, 0.5)), zoomIn = inPage((bar) => bar.move(0.25, -0.25));
bindKeys({
  "t ArrowLeft": inPage((bar) => bar.move(-0.5, -0.5)), "t ArrowRight": inPage((bar) => bar.move(0.5, 0.5)), "t z": zoomOut, "t -": zoomOut, "t +": zoomIn, "t =": zoomIn,
  "t a": inPage((bar) => bar.move(0, 0)), "t t": inPage((bar) => bar.choose()), "t 0": inPage(() => zoomTo()),
});

// Fields for the two ends of a range. `read` gives { from, to }, or a text that says what is wrong.
export function rangeFields(range, now) {
  const inputs = [range.from, range.to].map((time) => el("input", { required: true, autocomplete: "off", spellcheck: "false", value: fullText(time).replace(/:00$/, "") }));
  const read = () => {
    const [from, to] = inputs.map((input) => readTime(input.value, now)), wrong = inputs[[from, to].findIndex(Number.isNaN)];
    if (wrong) return `“${wrong.value}” is not a time such as 2024-07-14 23:00 or now-6h, between 1970 and 2255.`;
    return to - from < 1000 ? "The end must come after the start." : { from, to };
  };
  return { fields: [field("From", inputs[0]), field("To", inputs[1], "On the site's clock: 2024-07-14 23:00, or now-6h.")], inputs, read };
}

// Whole days and nights on the site's clock, counted from the time of the newest data.
function calendarRanges(now) {
  const midnight = (time) => Math.floor(time / DAY) * DAY, today = midnight(wall(now) - 1), evening = midnight(wall(now) - NIGHT[0] - 6 * HOUR);
  const ranges = [["Today", today, today + DAY], ["Yesterday", today - DAY, today], ["Last night, 18:00 to 08:00", evening + NIGHT[0], evening + NIGHT[1]]];
  return ranges.map(([label, from, to]) => [label, () => zoomTo(fromWall(from), fromWall(to))]);
}

export class TimeBar {
  constructor(source) {
    const step = (label, title, before, after) => button(label, () => this.range && this.move(before, after), { title, "aria-label": title });
    this.picker = button("", () => this.range && this.choose(), { class: "picker", "aria-haspopup": "dialog", title: "Choose a range" });
    this.follow = button("", () => (param("from") ? zoomTo() : this.move(0, 0)));
    this.node = el("div.timebar", { role: "group", "aria-label": "Time" },
      step("‹", "Earlier", -0.5, -0.5), this.picker, step("›", "Later", 0.5, 0.5), step("−", "Zoom out", -0.5, 0.5), step("+", "Zoom in", 0.25, -0.25),
      this.follow, rangeMenu(() => this.range));
    this.node.bar = this;
    this.isRun = Boolean(source.run);
  }

  update(range) {
    this.range = range;
    const isFixed = Boolean(range.isFixed), label = range.follows ? `Last ${spanText((range.to - range.from) / 1000)}` : "The whole run";
    // On paper, "Last 24 h" would say nothing.
    this.picker.replaceChildren(el("span.unseen", "Time range: "), isFixed ? spanLabel(range) : label, isFixed ? "" : el("span.on-paper", `, ${spanLabel(range)}`));
    this.follow.textContent = this.isRun ? "Reset" : isFixed ? "Follow" : "● Following";
    this.follow.hidden = this.isRun && !isFixed;
    if (!this.isRun) this.follow.setAttribute("aria-pressed", !isFixed);
  }

  // Moves each end by a share of the range.
  move(before, after) {
    const { from, to } = this.range;
    zoomTo(from + before * (to - from), to + after * (to - from));
  }

  choose() {
    const last = (span) => () => change({ last: span, from: null, to: null }), { now } = this.range, { fields, inputs, read } = rangeFields(this.range, now);
    const quick = [...(this.isRun ? [["The whole run", last(null)]] : []), ...calendarRanges(now), ...SPANS.map((span) => [`Last ${spanText(span)}`, last(span)])];
    const buttons = quick.map(([label, act]) => button(label, ({ target }) => {
      target.closest("dialog").close();
      act();
    }));
    ask("Time range", [el("div.range-picker", el("div.stack", fields), el("div.quick", { role: "group", "aria-label": "Quick ranges" }, buttons))], "Show", () => {
      const typed = read();
      if (typeof typed === "string") return typed;
      return inputs[1].value.trim() === "now" && /^\s*now/.test(inputs[0].value) ? last((typed.to - typed.from) / 1000)() : zoomTo(typed.from, typed.to);
    });
  }
}
