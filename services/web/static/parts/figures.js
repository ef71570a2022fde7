// A rig's figures: at the range's end, over the range, and over all its data.

import { endsNow } from "../charts/summaries.js";
import { median, performanceOf } from "../charts/trend.js";
import { stampText } from "../clock.js";
import { el, renew, table } from "../dom.js";
import { isNumber, lookUp, unitText, withUncertainty } from "../format.js";
import { estimateText, figuresOf } from "./rig.js";

// What to call the time that a side panel shows.
export const whenText = (moment, source) => (endsNow(moment) && !source.run ? "Now" : `At ${stampText(Math.min(moment.range.to, Date.parse(moment.current.time) || Infinity))}`);

// With as many decimals as the figure has in the other columns.
const meanText = (mean, estimate) => withUncertainty(mean, estimate?.uncertainty)[0];

export class FigureTable {
  constructor(sheet, rig, title) {
    Object.assign(this, { sheet, rig, rows: el("tbody.estimates"), when: el("span", "Now") });
    const inRange = el("span", { title: "The mean of its values in the range. For the performance ratio, the median of the days." }, "Mean in range");
    const heads = [el("span.unseen", "Figure"), this.when, inRange, sheet.source.run ? "Whole run" : "Overall"];
    this.node = el("section.panel.waiting.figure-table", el("div.panel-head", el("h3", title)), table(heads, this.rows));
  }

  async draw(moment) {
    const { sheet, rig } = this, { from, to } = moment.range;
    const [state, { means }] = await Promise.all([sheet.endState.load(moment), sheet.rangeMeans(rig).load(moment)]);
    const ratios = performanceOf(rig, sheet.source, moment).days.filter(({ time }) => from <= time && time <= to).map(({ ratio }) => ratio);
    const meanOf = (name) => (name === "performance_ratio" && ratios.length ? median(ratios) : means[`figure:${rig.name}/${name}`]?.mean[0]);
    const rows = figuresOf(rig, lookUp(state.rigs, rig.name), lookUp(moment.current.rigs, rig.name))
      .map((figure) => ({ ...figure, mean: meanOf(figure.name) })).filter(({ now, mean, overall }) => now || isNumber(mean) || overall);
    const cell = (estimate) => el("td.n", estimate ? estimateText(estimate, "") : "–");
    this.when.textContent = whenText(moment, sheet.source);
    renew(this.rows, rows, () => (rows.length ? rows.map(({ label, unit, now, mean, overall }) =>
      el("tr", el("td", label, " ", el("small", unitText(unit))), cell(now), el("td.n", isNumber(mean) ? el("b", meanText(mean, overall ?? now)) : "–"), cell(overall)))
      : el("tr", el("td.faint", { colspan: 4 }, "None yet."))));
  }
}
