// Fitting a rig on the range in view, and accepting the fit or going back to an earlier one.

import { explain, get, Refusal, send } from "../api.js";
import { EventSeries, RigSeries } from "../charts/data.js";
import { Group } from "../charts/group.js";
import { Panel } from "../charts/panel.js";
import { iso } from "../clock.js";
import { button, card, el, prose, toast } from "../dom.js";
import { sentence, words } from "../format.js";
import { ask, form } from "../parts/dialog.js";
import { calibrationsCard, Comparison } from "../parts/fitted.js";
import { JobBar } from "../parts/job.js";
import { addRangeAction, rangeQuery, rangeText } from "../parts/range.js";
import { eventsOf } from "../parts/rig.js";
import { runLink, showAfresh } from "../parts/setups.js";
import { TimeBar } from "../parts/timebar.js";
import { change, link, pageName, param } from "../view.js";

const RESTART_LOOKS = 240;
const rigInView = (site) => site.rigs.find(({ name }) => name === param("name")) ?? site.rigs[0];

addRangeAction({
  label: "Fit on this range", order: 15, changes: true,
  when: ({ site }) => site.rigs.length > 0 && pageName() !== "fit",
  act: ({ from, to }, { site }) => (location.hash = link("fit", { name: rigInView(site).name, from: iso(from), to: iso(to) })),
});

function parameterChoices({ parameters, usual }) {
  const boxes = new Map(Object.keys(parameters).map((name) => [name, el("input", { type: "checkbox", checked: usual.includes(name) })]));
  const list = (names) => el("div.to-fit", names.map((name) => el("label", boxes.get(name), el("span", `${words(name)} `, el("small", parameters[name].help)))));
  const [first, others] = [usual.filter((name) => boxes.has(name)), [...boxes.keys()].filter((name) => !usual.includes(name))];
  return {
    node: el("fieldset", el("legend", "Parameters to fit"), list(first), others.length > 0 && el("details", el("summary", "Others"), list(others))),
    // The usual ones are not named: of those, a doubtful one is held and does not refuse the fit.
    get chosen() {
      const ticked = [...boxes].filter(([, box]) => box.checked).map(([name]) => name);
      return !ticked.length ? null : ticked.length === first.length && ticked.every((name) => first.includes(name)) ? [] : ticked;
    },
  };
}

// What accepting or restoring does besides, in words.
function consequences({ file, own, reloads }, run) {
  return [`It is written into ${file}, whose comments stay.`, run && "The run is judged again, and its earlier versions stay.",
    reloads && "The daemon reloads, and uses it from now on. Recording goes on meanwhile.", own && !reloads && "This playback goes on with the old values.",
    "The calibration that it replaces can be restored."].filter(Boolean).join(" ");
}

export async function fitPage({ site, source, mayAct }) {
  const rig = rigInView(site), { run } = source;
  if (!rig) throw new Refusal(400, "there is no rig to fit.");
  const about = await get("fit", { rig: rig.name, run });
  const group = new Group(() => source.origin), timeBar = new TimeBar(source), series = new RigSeries(source, [rig]), events = new EventSeries(source);
  const panels = rig.targets.map(({ label, unit }) => new Panel(group, { title: label, unit, namesEvents: true, height: 260 }));
  const [bar, parameters, chosenRange, outcome] = [new JobBar(), parameterChoices(about), el("b"), el("div")];
  let range = null, comparison = null;

  // The daemon's reload ends the server that has the job, so the new server is asked instead.
  async function apply(job) {
    const isLost = (error) => about.reloads && (!(error instanceof Refusal) || error.status !== 400);
    await bar.follow(job, { mayCancel: false }).catch((error) => isLost(error) || Promise.reject(error));
    for (let looks = 0; about.reloads && (await get("fit", { rig: rig.name }).catch(() => ({}))).in_use !== job.calibration; looks++) {
      if (looks > RESTART_LOOKS) throw new Refusal(0, "the daemon has not come back with it. Its log says why.");
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
    showAfresh(runLink(run, rig.name));
  }

  const confirm = (title, verb, request) => ask(title, [el("p", consequences(about, run)), bar.node], verb, async () => apply(await request()));
  const restore = (id, title) => confirm(`${title}. Use it?`, "Use it", () => send("POST", "fit/restore", { rig: rig.name, run, id }));

  function present(node) {
    outcome.replaceChildren(...(node ? [node] : []));
    chooser.hidden = timeBar.node.hidden = Boolean(comparison);
    if (node) Object.assign(node, { tabIndex: -1 }).focus();
  }

  function discard(id) {
    comparison?.group.close();
    comparison = null;
    present(null);
    change({ job: null }, true);
    send("DELETE", "job", null, { id }).catch(() => {});
    chooser.querySelector(".primary").focus();
  }

  async function follow(job) {
    present(null);
    progress.append(bar.node);
    change({ job: job.job }, true);
    const result = await bar.follow(job);
    if (!result) return;
    if (result.refused) {
      const force = el("div.actions", button("Fit anyway", () => start(true).catch((error) => toast(explain(error)))));
      return present(card("The fit was refused", el("p", { role: "alert" }, prose(sentence(result.refused))), el("p.faint", "Nothing has changed. Choose another range or other parameters, and fit again."), force));
    }
    const accept = () => confirm("Accept this fit?", "Accept", () => send("POST", "fit/accept", { job: job.job }));
    comparison = new Comparison(result, rig, () => source.origin, mayAct && el("div.actions", button("Accept…", accept, { class: "primary" }), button("Discard", () => discard(job.job))));
    return present(comparison.node);
  }

  async function start(force) {
    if (!parameters.chosen) return "Tick at least one parameter.";
    return follow(await send("POST", "fit", { ...rangeQuery(range, { source }), rig: rig.name, parameters: parameters.chosen, force }));
  }

  const progress = el("div"), steps = [el("p", "Drag over a time when the rig was healthy. Several days of varied weather are best."), el("p", "The range: ", chosenRange), parameters.node, progress];
  const chooser = el("div.two.wide", el("div.charts", panels.map((panel) => card(null, panel.node))),
    el("div.stack", card("A new fit", mayAct ? form(steps, "Fit", () => start(false)) : el("p", "Fitting needs an operator's rights.")), calibrationsCard(about, mayAct ? restore : null)));
  const tabs = site.rigs.length > 1 && el("nav.tabs", { "aria-label": "Rigs" }, site.rigs.map(({ name }) => el("a", { href: link("fit", { name }), "aria-current": name === rig.name && "page" }, name)));
  if (param("job")) get("job", { id: param("job") }).then((job) => follow(job).catch((error) => toast(explain(error))), () => change({ job: null }, true));
  return {
    node: el("div.fit.stack", el("div.page-head", el("h2", "Fit ", el("a", { href: link("rig", { name: rig.name }) }, rig.name)), timeBar.node),
      tabs, outcome, chooser),
    update(moment) {
      ({ range } = moment);
      timeBar.update(range);
      chosenRange.textContent = rangeText(range);
    },
    async draw(moment) {
      const [tables, all] = await Promise.all([series.load(moment), events.load(moment)]), data = tables.get(rig.name), x = data.time;
      rig.targets.forEach(({ role }, index) => panels[index].set([
        { name: "expected", x, y: data.column(`${role} expected`), colour: "expected", dash: "dash" }, { name: "measured", x, y: data.column(`${role} measured`), colour: "measured" },
      ], moment.range, eventsOf(rig, all)));
      await group.paint();
    },
    close() {
      bar.leave();
      group.close();
      comparison?.group.close();
    },
  };
}
