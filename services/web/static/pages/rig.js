// One rig, from what its model declares.

import { Refusal } from "../api.js";
import { ChannelSeries, EventSeries, RigSeries } from "../charts/data.js";
import { Group } from "../charts/group.js";
import { lineStyle, Panel } from "../charts/panel.js";
import { clockText } from "../clock.js";
import { card, el, renew, table } from "../dom.js";
import { differenceUnit, lookUp, unitText } from "../format.js";
import { showEvents } from "../parts/events.js";
import { heatBars, profileChart } from "../parts/inside.js";
import { estimateText, eventsOf, figuresOf, forecastsOf, showState, whyIdle } from "../parts/rig.js";
import { Schematic } from "../parts/schematic.js";
import { TimeBar } from "../parts/timebar.js";
import { link, param } from "../view.js";
import { channelLines } from "./boards.js";

const combined = (first, other, how) => first.map((value, index) => (value === null || other[index] === null ? null : how(value, other[index])));
const bandOf = (name, x, value, uncertainty) =>
  ({ name, x, colour: "band", low: combined(value, uncertainty, (a, b) => a - b), high: combined(value, uncertainty, (a, b) => a + b) });

// Each chart is its panels, and how to fill them from the rig's table and its channels'.
function targetChart(group, { role, label, unit }) {
  const main = new Panel(group, { title: label, unit, namesEvents: true });
  const residual = new Panel(group, { title: `${label}, residual`, unit: differenceUnit(unit), height: 100 });
  return {
    node: card(null, main.node, residual.node),
    fill(series, _, ...rest) {
      const x = series.time, [measured, expected, low, high] = ["measured", "expected", "low", "high"].map((part) => series.column(`${role} ${part}`));
      const less = (values) => combined(values, expected, (value, other) => value - other);
      main.set([{ name: "band", x, low, high, colour: "band" }, { name: "expected", x, y: expected, colour: "expected", dash: "dash" }, { name: "measured", x, y: measured, colour: "measured" }], ...rest);
      residual.set([{ name: "band", x, low: less(low), high: less(high), colour: "band" }, { name: "measured less expected", x, y: less(measured), colour: "measured" }], ...rest);
    },
  };
}

// A chart that has nothing to show takes no room.
function simpleChart(group, options, seriesOf) {
  const panel = new Panel(group, { height: 150, ...options }), node = card(null, panel.node);
  return {
    node,
    fill(series, channels, ...rest) {
      const lines = seriesOf(series, channels);
      panel.set(lines, ...rest);
      node.hidden = !lines.some((line) => line.y?.some((value) => value !== null) || line.bad?.some(Boolean));
    },
  };
}

function otherCharts(group, rig, site) {
  const figures = rig.figures.filter((figure) => figure.live).map(({ name, label, unit }) => simpleChart(group, { title: label, unit }, (series) => {
    const x = series.time, y = series.column(`${name} value`);
    return [bandOf("uncertainty", x, y, series.column(`${name} uncertainty`)), { name: label, x, y, colour: "c0" }];
  }));
  const heat = simpleChart(group, { title: "heat into the rig", unit: rig.heat_unit }, (series) =>
    Object.entries(rig.heat).filter(([way]) => series.columns.has(`heat ${way}`))
      .map(([way, name], index) => ({ name, x: series.time, y: series.column(`heat ${way}`), ...lineStyle(index) })));
  const inputs = rig.roles.filter(({ role }) => !rig.targets.some((target) => target.role === role));
  const byUnit = [...new Set(inputs.map(({ unit, role }) => unit || role))].map((key) => inputs.filter(({ unit, role }) => (unit || role) === key));
  const channelsOf = (roles) => site.channels.filter(({ name }) => roles.some((role) => role.channels.includes(name)));
  const readings = byUnit.map((roles) => simpleChart(group, { title: roles.map((role) => role.label).join(", "), unit: roles[0].unit },
    (_, tables) => channelLines(channelsOf(roles), tables)));
  return { charts: [heat, ...figures, ...readings], channels: channelsOf(inputs) };
}

function forecastCard(rig, origin) {
  const group = new Group(origin, { zoom: null }), [lines, made] = [el("ul.forecasts"), el("p.faint.small")];
  const { label, unit } = rig.targets.find(({ role }) => rig.slow_targets.includes(role)) ?? rig.targets[0];
  const panel = new Panel(group, { title: `${label}, forecast`, unit, height: 130 });
  return {
    group,
    node: card("Forecast", lines, panel.node, made),
    update(latest, isRun, inAlarm) {
      const forecasts = inAlarm ? [] : forecastsOf(rig, latest), first = forecasts.find(({ target }) => target.label === label);
      renew(lines, forecasts.map(({ value, uncertainty, time }) => [value.at(-1), uncertainty.at(-1), time.at(-1)]), () => forecasts.map(({ text }) => el("li", text)));
      panel.node.hidden = !first;
      made.textContent = forecasts.length ? `From the readings at ${clockText(forecasts[0].time[0])}, for a healthy rig in usual weather.`
        : isRun ? "A stored run has none." : inAlarm ? "There is none while the rig is in alarm." : "There is none while the model does not apply.";
      if (first) {
        const { time: x, value: y, uncertainty } = first;
        panel.set([bandOf("likely range", x, y, uncertainty), { name: "forecast", x, y, colour: "expected", dash: "dash" }], { from: x[0], to: x.at(-1) });
      }
    },
  };
}

export function rigPage(context) {
  const { site, source } = context, rig = site.rigs.find(({ name }) => name === param("name"));
  if (!rig) throw new Refusal(404, `there is no rig called ${param("name")}.`);
  const origin = () => source.origin, group = new Group(origin), bar = new TimeBar(source);
  const targets = rig.targets.map((target) => targetChart(group, target)), others = otherCharts(group, rig, site);
  const loaders = [new RigSeries(source, [rig]), new ChannelSeries(source, others.channels), new EventSeries(source)];
  const schematic = new Schematic(rig), forecast = forecastCard(rig, origin);
  const [badge, tabs, figures, heat, profile] = [el("span.badge"), el("nav.tabs", { "aria-label": "Rigs" }), el("tbody.estimates"), el("div"), el("div")];
  const events = el("ol.events.tall", { id: "events" }), about = el("small");
  const node = el("div",
    site.rigs.length > 1 && tabs,
    el("div.page-head", el("div.rig-head", el("h2", rig.name), badge, about), bar.node),
    el("div.rig-page",
      el("div.side.first", card("Now", schematic.node), card("Figures", table(["", "Now", source.run ? "Whole run" : "Overall"], figures)),
        rig.profile && card(`Profile ${rig.profile.title}`, profile)),
      el("div.charts", targets.map((chart) => chart.node), el("div.pairs", others.charts.map((chart) => chart.node))),
      el("div.side.second", card("Events", events), forecast.node, Object.keys(rig.heat).length > 0 && card("Where the heat goes", heat))));
  const idle = (latest) => el("p.faint", latest?.stale ? "The readings are stale." : `The model is not running${latest?.idle ? `: ${latest.idle}` : ""}.`);
  return {
    node,
    update({ current, range }) {
      const latest = lookUp(current.rigs, rig.name), fresh = latest?.stale ? null : latest, known = figuresOf(rig, latest);
      bar.update(range);
      group.show(range);
      const inAlarm = showState(badge, rig, current) === "alarm";
      about.textContent = [whyIdle(latest), rig.preset, !rig.calibrated && "not calibrated, so its band is wide"].filter(Boolean).join(" · ");
      schematic.update(current);
      forecast.update(latest, Boolean(source.run), inAlarm);
      renew(tabs, link("rig"), () => site.rigs.map(({ name }) => el("a", { href: link("rig", { name }), "data-key": name, "aria-current": name === rig.name && "page" }, name)));
      const cell = (estimate) => el("td.n", estimate ? estimateText(estimate, "") : "–");
      renew(figures, known, () => (known.length ? known.map(({ label, unit, now, overall }) => el("tr", el("td", label, " ", el("small", unitText(unit))), cell(now), cell(overall)))
        : el("tr", el("td.faint", { colspan: 3 }, "None yet."))));
      renew(heat, [fresh?.heat, latest?.idle], () => (Object.keys(fresh?.heat ?? {}).length ? heatBars(rig, fresh.heat) : idle(latest)));
      const hasProfile = rig.profile && fresh?.profile.length === rig.profile.positions.length;
      renew(profile, [fresh?.time, latest?.idle], () => (hasProfile ? profileChart(rig, fresh.profile, current) : idle(latest)));
    },
    async draw(moment) {
      const [tables, channels, all] = await Promise.all(loaders.map((loader) => loader.load(moment)));
      const shown = eventsOf(rig, all);
      showEvents(events, shown.map(({ from, to, ...event }) => event), context, "None in this range.");
      for (const chart of [...targets, ...others.charts]) chart.fill(tables.get(rig.name), channels, moment.range, shown);
      await group.paint();
      await forecast.group.paint();
    },
    close() {
      group.close();
      forecast.group.close();
    },
  };
}
