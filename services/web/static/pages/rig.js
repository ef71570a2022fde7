// One rig, from what its model declares. Every part of the page follows the range in view.

import { Refusal } from "../api.js";
import { layoutText, MOST_PANELS, tidy } from "../charts/layout.js";
import { Sheet } from "../charts/sheet.js";
import { endsNow } from "../charts/summaries.js";
import { card, el, renew } from "../dom.js";
import { folded } from "../folded.js";
import { lookUp } from "../format.js";
import { showEvents } from "../parts/events.js";
import { whenText } from "../parts/figures.js";
import { forecastCard } from "../parts/forecast.js";
import { heatBars, profileChart } from "../parts/inside.js";
import { eventsOf, showAlarmCount, showState, whyIdle } from "../parts/rig.js";
import { Schematic } from "../parts/schematic.js";
import { TimeBar } from "../parts/timebar.js";
import { link, param } from "../view.js";

// The page's panels: a pair for each target, the trend, and the small ones.
function panelsOf(rig, site) {
  const key = (kind, name) => `${kind}:${rig.name}/${name}`, small = (title, of) => tidy({ kind: "series", of, title, width: 6, height: 150 });
  const targets = rig.targets.map(({ role, label }) => [
    tidy({ kind: "model", of: [key("measured", role)], title: label }),
    tidy({ kind: "residual", of: [key("residual", role)], title: `${label}, residual`, height: 120 }),
  ]);
  const inputs = rig.roles.filter(({ role }) => !rig.targets.some((target) => target.role === role));
  const byUnit = [...new Set(inputs.map(({ unit, role }) => unit || role))].map((kind) => inputs.filter(({ unit, role }) => (unit || role) === kind));
  const channelsOf = (roles) => site.channels.filter(({ name }) => roles.some((role) => role.channels.includes(name))).map(({ name }) => `channel:${name}`);
  const others = [
    small("heat into the rig", Object.keys(rig.heat).map((way) => key("heat", way))),
    ...rig.figures.filter((figure) => figure.live).map(({ name, label }) => small(label, [key("figure", name)])),
    ...byUnit.map((roles) => small(roles.map((role) => role.label).join(", "), channelsOf(roles))),
  ];
  return { targets, trend: tidy({ kind: "trend", of: [`rig:${rig.name}`], title: "performance trend", height: 170 }), others: others.filter(Boolean) };
}

const idleText = (latest) => el("p.faint", !latest ? "There are no readings." : latest.stale ? "The readings are stale." : `The model is not running${latest.idle ? `: ${latest.idle}` : ""}.`);

export function rigPage(context) {
  const { site, source } = context, rig = site.rigs.find(({ name }) => name === param("name"));
  if (!rig) throw new Refusal(404, `there is no rig called ${param("name")}.`);
  const sheet = new Sheet(source), bar = new TimeBar(source), panels = panelsOf(rig, site), figures = tidy({ kind: "figures", of: [`rig:${rig.name}`], title: "Figures" });
  const targets = panels.targets.map(([model, residual]) => card(null, sheet.add(model).node, sheet.add(residual, { namesEvents: false }).node));
  const trend = card(null, sheet.add(panels.trend).node), others = panels.others.map((spec) => sheet.add(spec, { namesEvents: false }));
  const schematic = new Schematic(rig), forecast = forecastCard(rig, source);
  const [badge, alarms, about, tabs] = [el("span.badge"), el("span.badge.alarm", { hidden: true }), el("small"), el("nav.tabs", { "aria-label": "Rigs" })];
  const [when, profileWhen, heat, profile, events] = [el("span", "Now"), el("small"), el("div"), el("div"), el("ol.events.tall", { id: "events" })];
  const asBoard = el("a.button.editing", "Edit as a board");
  const layout = layoutText([...panels.targets.flat(), { ...panels.trend, width: 8 }, { ...figures, width: 4 }, ...panels.others].slice(0, MOST_PANELS));
  const node = el("div",
    site.rigs.length > 1 && tabs,
    el("div.page-head", el("div.rig-head", el("h2", rig.name), badge, alarms, about), bar.node),
    el("div.rig-page",
      el("div.side.first", card(when, schematic.node), card(null, sheet.add(figures).node), rig.profile && card([`Profile ${rig.profile.title} `, profileWhen], profile)),
      el("div.charts", targets, trend, el("div.pairs", others.map((tile) => card(null, tile.node))), el("div.actions", asBoard)),
      el("div.side.second", card("Events in this range", events), forecast.node, Object.keys(rig.heat).length > 0 && card("Where the heat goes", heat))));

  const showEnd = folded(async (moment) => {
    const state = await sheet.endState.load(moment), latest = lookUp(state.rigs, rig.name), fresh = latest?.stale ? null : latest;
    const inAlarm = showState(badge, rig, state) === "alarm", hasProfile = rig.profile && fresh?.profile.length === rig.profile.positions.length;
    when.textContent = whenText(moment, source);
    profileWhen.textContent = when.textContent.replace(/^./, (letter) => letter.toLowerCase());
    about.textContent = [whyIdle(latest), rig.preset, !rig.calibrated && "not calibrated, so its band is wide"].filter(Boolean).join(" · ");
    schematic.update(state);
    forecast.node.hidden = Boolean(source.run) || !endsNow(moment);
    forecast.update(latest, inAlarm);
    renew(profile, [fresh?.time, latest?.idle], () => (hasProfile ? profileChart(rig, fresh.profile, state) : idleText(latest)));
  });
  sheet.follow(heat, async (moment) => {
    const [state, { means }] = await Promise.all([sheet.endState.load(moment), sheet.rangeMeans(rig).load(moment)]), latest = lookUp(state.rigs, rig.name);
    const flows = Object.entries(rig.heat).map(([way, label]) => ({ label, mean: means[`heat:${rig.name}/${way}`].mean[0], last: latest?.stale ? undefined : latest?.heat[way] }))
      .filter(({ mean }) => mean !== null);
    const lastText = whenText(moment, source) === "Now" ? "now" : "end";
    renew(heat, [flows, lastText], () => (flows.length ? heatBars(flows, rig.heat_unit, lastText) : el("p.faint", "The model did not run in this range.")));
  });

  return {
    node,
    update(moment) {
      bar.update(moment.range);
      sheet.show(moment.range);
      showEnd(moment);
      asBoard.href = link("board", { panels: layout, edit: 1 });
      renew(tabs, link("rig"), () => site.rigs.map(({ name }) => el("a", { href: link("rig", { name }), "data-key": name, "aria-current": name === rig.name && "page" }, name)));
    },
    async draw(moment) {
      const shown = eventsOf(rig, await sheet.draw(moment));
      showEvents(events, shown.map(({ from, to, ...event }) => event), context, "None.");
      showAlarmCount(alarms, shown);
      // A small chart that has nothing to show takes no room.
      for (const tile of others) tile.node.parentNode.hidden = tile.panel.isEmpty;
    },
    close() {
      sheet.close();
      forecast.close();
    },
  };
}
