// Runs: starting, stopping and noting them, their reports, and uploading a recording.

import { address, explain, get, send, upload } from "../api.js";
import { fullText, stampText } from "../clock.js";
import { button, card, el, field, prose, renew, select, toast } from "../dom.js";
import { spanText } from "../format.js";
import { ask, form } from "../parts/dialog.js";
import { labelRun, moveRun, removeRun, treatmentsOf } from "../parts/run-changes.js";
import { Verdict } from "../parts/verdict.js";
import { link, sourceLink } from "../view.js";

const LOOK_EVERY = 5000, JUDGED_AT_ONCE = 20;

function uploadForm() {
  const file = el("input", { type: "file", required: true }), progress = el("p.faint", { role: "status" });
  const options = {
    name: el("input", { maxlength: 100 }),
    timezone: el("input", { placeholder: "the site's" }),
    date_order: select([["", "from the file"], ["dmy", "day first"], ["mdy", "month first"], ["ymd", "year first"]]),
    decimal: select([["", "from the file"], [".", "point"], [",", "comma"]]),
    start: el("input", { type: "datetime-local" }),
    sheet: el("input"),
  };
  const more = el("details", el("summary", "If the file is ambiguous"),
    field("Time zone", options.timezone), field("Date order", options.date_order), field("Decimal mark", options.decimal),
    field("Start, for elapsed times", options.start), field("Sheet", options.sheet));
  return form([field("A logger's file", file), field("Name of the run", options.name, "By default, the file's."), more, progress], "Upload and judge", async () => {
    const query = { file: file.files[0].name, ...Object.fromEntries(Object.entries(options).map(([key, input]) => [key, input.value])) };
    try {
      const { run } = await upload("runs/upload", query, file.files[0], (share) => {
        progress.textContent = share < 1 ? `Sending: ${Math.round(100 * share)}%` : "Reading and judging it…";
      });
      location.hash = sourceLink("overview", run.name);
    } catch (error) {
      more.open ||= /--(date-order|decimal|start|sheet|timezone)/.test(error.message);
      throw error;
    } finally {
      progress.textContent = "";
    }
  });
}

function runItem(run, { mayAct, chosen, onChoice, load, verdict, labels }) {
  const { name } = run, [start, end] = [run.start, run.end].map(Date.parse), keyed = (what) => ({ "data-key": `${what} ${name}` });
  const note = () => {
    const text = el("textarea", { required: true, rows: 4, maxlength: 10_000 });
    ask(`A note on ${name}`, [field("Note", text)], "Add", () => send("POST", "runs/note", { name, text: text.value }).then(load));
  };
  const stop = () => send("POST", "runs/stop", { name }).then(load, (error) => toast(explain(error)));
  const onchange = ({ target }) => onChoice(name, target.checked);
  const file = (format) => el("a.button", { href: address("runs/export", { run: name, format }), download: true, ...keyed(format) }, format === "parquet" ? "Parquet" : format.toUpperCase());
  const { warnings } = run.versions.at(-1);
  return el("li",
    el("div.event-head",
      el("input", { type: "checkbox", checked: chosen.has(name), "aria-label": `Compare ${name}`, onchange, ...keyed("compare") }),
      el("a.name", { href: sourceLink("overview", name), ...keyed("open") }, name),
      run.open && el("span.badge.good", "● open"),
      run.origin !== "live" && el("span.badge", run.origin),
      run.misdated && el("span.badge.warn", "wrongly dated"),
      treatmentsOf(run).map((text) => el("span.badge.treatment", el("span.unseen", "Treatment "), text)),
      el("span.faint", `${fullText(start).slice(0, 16)}${run.end ? `, ${spanText((end - start) / 1000)}` : ""}${run.versions.length > 1 ? `, version ${run.versions.length}` : ""}`)),
    run.misdated && el("p.warn", "This run was stored with an impossible date. Change its times, or remove it."),
    verdict.node,
    run.notes.map(({ text, who, time }) => el("p.typed", text, el("small", ` (${who}, ${stampText(Date.parse(time))})`))),
    warnings.length > 0 && el("details.small", el("summary", `Noted while reading (${warnings.length})`), warnings.slice(0, 30).map((text) => el("p", prose(text)))),
    el("div.actions",
      el("a.button", { href: sourceLink("overview", name, { at: run.start }), ...keyed("replay") }, "Replay"),
      el("a.button", { href: address("runs/report", { run: name }), target: "_blank", ...keyed("report") }, "Report"),
      ["csv", "xlsx", "parquet"].map(file),
      mayAct && button("Add a note", note, keyed("note")),
      mayAct && run.open && button("Stop", stop, keyed("stop")),
      mayAct && button("Label…", () => labelRun(run, labels, load).catch((error) => toast(explain(error))), keyed("label")),
      mayAct && run.started_by !== "import" && run.versions.length === 1 && button("Change its times…", () => moveRun(run, load), keyed("move")),
      mayAct && button("Remove…", () => removeRun(run, load), keyed("remove"))));
}

export async function runsPage({ mayAct, site }) {
  const list = el("ol.events", { id: "runs" }), chosen = new Set();
  const compare = el("a.button", { hidden: true }), hint = el("span.faint", "Tick two runs to overlay them.");
  const onChoice = (name, isTicked) => {
    chosen[isTicked ? "add" : "delete"](name);
    Object.assign(compare, { hidden: chosen.size < 2, href: link("compare", { runs: [...chosen].slice(0, 6) }), textContent: `Overlay ${Math.min(chosen.size, 6)} runs` });
    hint.hidden = chosen.size > 1;
  };
  const verdicts = new Map();
  function verdictOf({ name, start, end, versions }, place) {
    const key = JSON.stringify([name, start, end, versions.at(-1)]);
    if (!verdicts.has(key)) verdicts.set(key, new Verdict(name, { brief: true, waits: place >= JUDGED_AT_ONCE }));
    return verdicts.get(key);
  }
  async function load() {
    const { runs } = await get("runs");
    const labels = [...new Set(runs.flatMap((run) => [run.treatment, ...Object.values(run.rig_treatments)]).filter(Boolean))];
    for (const name of chosen) if (!runs.some((run) => run.name === name)) onChoice(name, false);
    for (const run of runs) if (run.open) verdictOf(run, 0).refresh();
    renew(list, runs, () => (runs.length ? [...runs].reverse().map((run, place) => runItem(run, { mayAct, chosen, onChoice, load, labels, verdict: verdictOf(run, place) })) : el("li.faint", "There are none yet.")));
  }
  await load();
  const timer = setInterval(() => document.hidden || load().catch(() => {}), LOOK_EVERY);
  const name = el("input", { required: true, maxlength: 100 });
  const starter = form([field("Name", name)], "Start now", () => send("POST", "runs/start", { name: name.value }).then(load), { then: () => (name.value = "") });
  // The board of `rigwatch open` records nothing, and has no site of its own to judge a file with.
  const side = mayAct && site.origin !== "imported" && el("div.stack", card("Start a run", starter), card("Upload a recording", uploadForm()));
  return {
    node: el("div", el("div.page-head", el("h2", "Runs"), hint, compare), el(side ? "div.two.wide" : "div", card(null, list), side)),
    close: () => clearInterval(timer),
  };
}
