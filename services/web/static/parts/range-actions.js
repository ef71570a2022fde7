// The entries that the menu of every range has.

import { address, fetchFile, send } from "../api.js";
import { download, el, field, select, toast } from "../dom.js";
import { sourceLink } from "../view.js";
import { ask } from "./dialog.js";
import { annotate, exclude, listMarks, logMaintenance } from "./marks.js";
import { addRangeAction, rangeQuery, rangeText } from "./range.js";
import { showStatistics } from "./statistics.js";

const FORMATS = [["csv", "CSV"], ["csv point", "CSV for a spreadsheet with a decimal point"], ["csv comma", "CSV for a spreadsheet with a decimal comma"], ["xlsx", "Excel workbook"], ["parquet", "Parquet"]];

function exportRange(range, context) {
  const choice = select(FORMATS), about = el("p.faint", "Every reading, with its raw value and quality, and every prediction. Excluded readings are marked.");
  ask(`Export ${rangeText(range)}`, [about, field("Format", choice)], "Export", async () => {
    const [format, locale] = choice.value.split(" ");
    download(`${context.source.run ?? "readings"} ${rangeText(range)}.${format}`, await fetchFile("runs/export", { ...rangeQuery(range, context), format, locale }));
  });
}

function markAsRun(range, context) {
  const name = el("input", { required: true, maxlength: 100 });
  ask(`Mark ${rangeText(range)} as a run`, [field("Name of the run", name)], "Mark", async () => {
    const { run } = await send("POST", "runs/range", { name: name.value, ...rangeQuery(range, context) });
    toast("It is now in the list of runs.", { Open: () => (location.hash = sourceLink("overview", run.name)) });
  });
}

export function addUsualRangeActions() {
  addRangeAction({ order: 10, label: "Statistics", act: showStatistics });
  addRangeAction({ order: 20, label: "Export…", act: exportRange });
  addRangeAction({ order: 25, label: "Report", act: (range, context) => open(address("runs/report", rangeQuery(range, context)), "_blank") });
  addRangeAction({ order: 60, label: "Mark as a run…", act: markAsRun, changes: true });
  addRangeAction({ order: 65, label: "Annotate…", act: annotate, changes: true });
  addRangeAction({ order: 70, label: "Exclude…", act: exclude, changes: true });
  addRangeAction({ order: 75, label: "Log maintenance…", act: logMaintenance, changes: true, when: ({ site }) => site.rigs.length > 0 });
  addRangeAction({ order: 80, label: "Exclusions and notes", act: listMarks });
}
