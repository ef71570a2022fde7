// A rig's performance ratio, day by day. It shows every day, with the page's range marked in it.
// A drag on it chooses that range.

import { DAY, fromWall } from "../clock.js";
import { el, renew } from "../dom.js";
import { isNumber, lookUp, withUncertainty } from "../format.js";
import { eventsOf } from "../parts/rig.js";
import { EventSeries } from "./data.js";
import { Group } from "./group.js";
import { Panel } from "./panel.js";

const WEEK = 7, LEAST_DAYS = 14;

export function median(values) {
  const sorted = [...values].sort((first, other) => first - other);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// The figure, and its days up to the playhead. A run in the daemon's store has the daemon's.
export function performanceOf(rig, source, { current, range }) {
  const figureIn = (state) => lookUp(state?.rigs, rig.name)?.run_figures.performance_ratio;
  const figure = figureIn(current) ?? (source.run && source.about.started_by !== "import" && source.about.versions.length === 1 ? figureIn(source.live.current) : undefined);
  // A night has the date of its evening.
  const days = (figure?.days ?? []).map(([date, ratio, uncertainty]) => ({ time: fromWall(Date.parse(date) + (rig.by_night ? DAY : DAY / 2)), ratio, uncertainty }));
  return { figure, days: days.filter(({ time }) => time - DAY / 2 <= (range.until ?? Infinity)) };
}

function summary({ value, uncertainty, change_a_month: monthly, change_a_year: yearly }) {
  const percent = (number) => `${number > 0 ? "+" : ""}${number.toFixed(2).replace("-", "−")}`;
  const slope = (text, one) => one && el("span", `${text} `, el("b", `${percent(one.value)}%`), ` (${percent(one.low)} to ${percent(one.high)})`);
  return [
    isNumber(value) && el("span", "Last seven days ", el("b", withUncertainty(value, uncertainty).join(" "))),
    slope("A month", monthly) ?? el("span", `A slope needs ${LEAST_DAYS} healthy days.`), slope("A year", yearly),
  ];
}

// A dull day can be far out. It does not set the scale.
function scaleOf(ratios, [least, most]) {
  const middle = median(ratios), reach = Math.max(8 * median(ratios.map((ratio) => Math.abs(ratio - middle))), 0.05);
  const usual = [1, ...ratios.filter((ratio) => Math.abs(ratio - middle) <= reach)], [low, high] = [Math.min(...usual), Math.max(...usual)];
  const room = Math.max(0.2 * (high - low), 0.02);
  return [least ?? (most <= low && most !== null ? null : low - room), most ?? (least >= high && least !== null ? null : high + room)];
}

export class Trend {
  constructor(source, rig, options) {
    const group = new Group(() => source.origin), panel = new Panel(group, { ...options, namesEvents: true }), text = el("p.trend-summary");
    panel.node.append(text);
    Object.assign(this, { source, rig, group, panel, text, node: panel.node, limits: panel.limits, events: new EventSeries(source) });
  }

  async draw(moment) {
    const { rig, panel } = this, { figure, days } = performanceOf(rig, this.source, moment), isPlaying = Number.isFinite(moment.range.until);
    panel.stage.hidden = panel.legend.hidden = !days.length;
    renew(this.text, [figure, days.length, isPlaying], () => (!days.length ? "No day counts yet. A day counts when the rig has been judged for two hours." : isPlaying ? [] : summary(figure)));
    if (!days.length) return;
    const [x, ratios] = [days.map(({ time }) => time), days.map(({ ratio }) => ratio)];
    const [from, to] = [Math.min(x[0], x.at(-1) - (WEEK - 1) * DAY) - DAY, x.at(-1) + DAY], range = { from, to, key: `${from} ${to}` };
    const events = eventsOf(rig, await this.events.load({ ...moment, range })).filter(({ level, cause }) => level !== "note" || cause === "performance_decline");
    const chosen = { ...moment.range, id: moment.range.key, level: "chosen", cause: "in view", message: "The range of this page." };
    panel.limits = scaleOf(ratios, this.limits);
    panel.set([
      { name: "95% limits", x, low: days.map((day) => day.ratio - day.uncertainty), high: days.map((day) => day.ratio + day.uncertainty), colour: "band", bars: true },
      { name: "expected", x: [from, to], y: [1, 1], colour: "expected", dash: "dash" },
      { name: "median of 7 days", x, y: ratios.map((_, index) => (index < WEEK - 1 ? null : median(ratios.slice(index - WEEK + 1, index + 1)))), colour: "text" },
      { name: rig.by_night ? "a night" : "a day", x, y: ratios, colour: "measured", dash: "none", dots: true },
    ], range, chosen.from <= x[0] && chosen.to >= x.at(-1) ? events : [chosen, ...events]);
    await this.group.paint();
  }

  close() {
    this.group.close();
  }
}
