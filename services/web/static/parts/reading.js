// What was read in a file, and the questions about how to read it.

import { card, el, field, select, svg } from "../dom.js";
import { sentence, spanText } from "../format.js";
import { form } from "./dialog.js";

const WARNINGS = 4;
const DETECTED = ["", "as detected"];
const list = (text) => text.split(";").map((item) => item.trim()).filter(Boolean);
// By option: its label, its choices or its input's attributes, a hint, and what its text stands for.
const OPTIONS = {
  date_order: ["Date order", [DETECTED, ["dmy", "day first (dmy)"], ["mdy", "month first (mdy)"], ["ymd", "year first (ymd)"]]],
  decimal: ["Decimal", [DETECTED, [".", "point: 1.5"], [",", "comma: 1,5"]]],
  start: ["Start", { type: "datetime-local", step: 1 }, "When the file's elapsed times begin."],
  timezone: ["Timezone", {}, "Of the logger's clock, such as UTC+1."],
  time_column: ["Time column", {}, "Its name. For two, write Date; Time.", list],
  time_format: ["Time format", {}, "Such as %d/%m/%Y %H:%M, or seconds."],
  missing: ["Missing", {}, "Numbers that mean no value, such as -99; 999.", (text) => list(text).map((item) => (Number.isNaN(Number(item)) ? item : Number(item)))],
  separator: ["Separator", [DETECTED, [",", "comma"], [";", "semicolon"], ["\t", "tab"], [" ", "space"], ["|", "bar"]]],
  sheet: ["Sheet", {}, "Of a workbook."],
  encoding: ["Encoding", {}, "Such as utf-8 or cp1252."],
};

// A column's least and greatest values over the file's span, as one band.
export function outlinePlot({ outline }) {
  const least = Math.min(...outline.map(([, low]) => low)), reach = Math.max(...outline.map(([, , high]) => high)) - least;
  const point = (share, value) => `${(120 * share).toFixed(1)} ${(reach ? 26 - (24 * (value - least)) / reach : 14).toFixed(1)}`;
  const gap = 3 * Math.max(1 / 120, 1 / outline.length), stretches = [];
  outline.forEach((step, index) => (index && step[0] - outline[index - 1][0] < gap ? stretches.at(-1) : stretches[stretches.push([]) - 1]).push(step));
  const shape = (steps) => `M${[...steps.map(([share, , high]) => point(share, high)), ...steps.map(([share, low]) => point(share, low)).reverse()].join("L")}Z`;
  return svg("svg.outline", { viewBox: "0 0 120 28", preserveAspectRatio: "none", "aria-hidden": "true" }, svg("path", { d: stretches.map(shape).join("") }));
}

function facts({ format, rows, start, end, every, gaps, columns, timezone }) {
  const clock = (time) => time.slice(0, 16).replace("T", " ");
  const entries = [["Format", format], ["From", clock(start)], ["To", `${clock(end)}${timezone ? ` ${timezone}` : ""}`], ["Rows", rows.toLocaleString("en")],
    ["Every", every ? (every < 1 ? `${every} s` : spanText(every)) : "–"], ["Gaps", String(gaps)], ["Columns of numbers", String(columns.length)]];
  return el("dl.facts", entries.map(([name, value]) => el("div", el("dt", name), el("dd", value))));
}

// `read` is called with the options whenever the user wants the files read again.
export function readingCard(preview, reading, read) {
  const asked = (preview.asks ?? []).filter((key) => key in OPTIONS), controls = {};
  const question = (key) => {
    const [label, kind, hint] = OPTIONS[key], value = [reading[key] ?? ""].flat().join("; ");
    controls[key] = Array.isArray(kind) ? select(kind, value) : el("input", { ...kind, value });
    return field(label, controls[key], hint);
  };
  // The zone is asked for with the place, unless the file cannot be read without it.
  const others = el("div.fields", Object.keys(OPTIONS).filter((key) => !asked.includes(key) && (key !== "timezone" || reading.timezone)).map(question));
  const again = (fields) => form(fields, "Read again", () =>
    read(Object.fromEntries(Object.entries(controls).filter(([, { value }]) => value).map(([key, { value }]) => [key, OPTIONS[key][3]?.(value) ?? value]))));
  if (preview.problem) {
    return card(asked.length ? "A question about the file" : "The file cannot be read yet", el("p.question", { role: "alert" }, preview.problem),
      preview.top.length > 0 && el("pre.file-text", { tabindex: 0, role: "group", "aria-label": "The file's first lines" }, preview.top.join("\n")),
      again([el("div.fields", asked.map(question)), el("details", { open: !asked.length }, el("summary", "Other ways to read it"), others)]));
  }
  const warnings = (some) => some.length > 0 && el("ul.warnings", some.map((text) => el("li", text))), more = preview.warnings.slice(WARNINGS);
  return card("What was read", facts(preview), warnings(preview.warnings.slice(0, WARNINGS)),
    more.length > 0 && el("details", el("summary", `${more.length} more`), warnings(more)),
    el("details.reading", el("summary", "Read it another way"), again([preview.assumed.map((text) => el("p.faint", `${sentence(text)}.`)), others])));
}
