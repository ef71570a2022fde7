// The statistics of a range, as the daemon works them out from every reading.

import { explain, get } from "../api.js";
import { quoted, saveTable } from "../charts/saving.js";
import { stampText } from "../clock.js";
import { button, el, prose, table } from "../dom.js";
import { isNumber, numberText, unitText, words } from "../format.js";
import { tell } from "./dialog.js";
import { markText } from "./marks.js";
import { rangeQuery, rangeText } from "./range.js";
import { estimateText } from "./rig.js";

const CHANNEL_COLUMNS = { n: "Readings", bad: "Bad", mean: "Mean", sd: "SD", min: "Lowest", max: "Highest" };
const RESIDUAL_COLUMNS = { n: "Samples", mean: "Mean", rms: "RMS", min: "Lowest", max: "Highest", in_band: "In the band" };

function cell(row, key) {
  const time = row[`${key}_time`], value = row[key];
  const text = ["n", "bad"].includes(key) ? value : key === "in_band" && isNumber(value) ? `${(100 * value).toFixed(1)}%` : numberText(value, row.unit);
  return el("td.n", { title: time && stampText(Date.parse(time)) }, text);
}

const numbers = (title, columns, rows) => rows.length > 0 && table([title, ...Object.values(columns)], el("tbody", rows.map(([name, row]) =>
  el("tr", el("th", { scope: "row" }, name, " ", el("small", unitText(row.unit))), Object.keys(columns).map((key) => cell(row, key))))), title);

function figureTable({ rigs }, site) {
  const rows = site.rigs.flatMap((rig) => Object.entries(rigs[rig.name].figures).filter(([, { value }]) => isNumber(value)).map(([name, estimate]) => el("tr",
    el("th", { scope: "row" }, `${rig.name}: ${rig.figures.find((figure) => figure.name === name)?.label ?? words(name)}`), el("td.n", estimateText(estimate, estimate.unit)))));
  return rows.length ? table(["Figure", "Over this range"], el("tbody", rows), "Figures") : el("p.faint", "The model did not apply in this range, so there are no figures.");
}

// Puts what `make` gives into `node`, or else why it failed.
async function fill(node, make) {
  node.replaceChildren(el("p.faint", { role: "status" }, "Working it out…"));
  try {
    node.replaceChildren(el("div.stack", await make()));
  } catch (error) {
    node.replaceChildren(el("p.problem", { role: "alert" }, prose(explain(error))));
  }
}

export function showStatistics(range, context) {
  const query = rangeQuery(range, context), [body, figures] = [el("div.statistics"), el("div")];
  tell(`Statistics, ${rangeText(range)}`, body);
  return fill(body, async () => {
    const { channels, residuals, excluded, from_rollups: fromRollups, origin } = await get("statistics", query), ofChannels = Object.entries(channels);
    const ofRigs = Object.entries(residuals).flatMap(([rig, targets]) => Object.values(targets).map((row) => [`${rig}: ${row.label}`, row]));
    const keys = [...new Set([CHANNEL_COLUMNS, RESIDUAL_COLUMNS].flatMap(Object.keys)), "min_time", "max_time"];
    const rows = [...ofChannels, ...ofRigs.map(([name, row]) => [`${name}, residual`, row])].map(([name, row]) => [quoted(name), quoted(row.unit), ...keys.map((key) => row[key] ?? "")]);
    const askForFigures = button("Work out the rigs' figures", () => fill(figures, async () => figureTable(await get("figures", query), context.site)));
    if (ofRigs.length) figures.append(askForFigures);
    return [
      excluded.map((mark) => el("p.warn", `Left out, ${markText(mark)}`)),
      fromRollups && el("p.warn", "A part of this range is kept only as ten-minute rollups, so it has no standard deviation."),
      numbers("Measured − expected", RESIDUAL_COLUMNS, ofRigs), figures, numbers("Channel", CHANNEL_COLUMNS, ofChannels),
      el("div.actions", button("Save as CSV", () => saveTable("statistics", [["quantity", "unit", ...keys], ...rows], origin))),
    ];
  });
}
