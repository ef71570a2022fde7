// Every rig at a glance, with the weather, the open alarms and the newest readings.

import { EventSeries, RigSeries } from "../charts/data.js";
import { sparkline } from "../charts/sparkline.js";
import { EndState } from "../charts/summaries.js";
import { clockText } from "../clock.js";
import { card, el, renew, table } from "../dom.js";
import { folded } from "../folded.js";
import { isNumber, lookUp, readingOf, roleReading, unitText, withUncertainty } from "../format.js";
import { isOpen, showEvents } from "../parts/events.js";
import { whenText } from "../parts/figures.js";
import { estimateText, eventsOf, figuresOf, forecastsOf, mainTarget, showAlarmCount, showState, whyIdle } from "../parts/rig.js";
import { TimeBar } from "../parts/timebar.js";
import { link } from "../view.js";

const HEADLINES = 3, SPARK_STEPS = 120;

function rigCard(rig) {
  const [title, badge, figures, spark, forecast] = [el("a", rig.name), el("span.badge"), el("dl.figures"), el("div.spark"), el("p.forecast")];
  const target = mainTarget(rig), value = el("div.headline"), alarms = el("p.alarm.small", { hidden: true });
  const node = el("section.card.rig", el("div.rig-head", el("h3", title), el("small", rig.preset), badge), value, spark, alarms, figures, forecast);
  return {
    node,
    update(state, current) {
      const latest = lookUp(state.rigs, rig.name), { measured, expected } = latest?.targets[target.role] ?? {};
      title.href = link("rig", { name: rig.name });
      node.dataset.state = showState(badge, rig, state);
      const isKnown = isNumber(measured) && !latest.stale;
      renew(value, [measured, expected, isKnown, whyIdle(latest)], () => [
        el("b", isKnown ? `${measured.toFixed(1)} ${unitText(target.unit)}` : "–"),
        el("span", target.label, isKnown && isNumber(expected) ? `, expected ${expected.toFixed(1)}` : whyIdle(latest) && `; ${whyIdle(latest)}`),
      ]);
      const shown = figuresOf(rig, latest, lookUp(current.rigs, rig.name)).filter(({ now, overall }) => now || overall).slice(0, HEADLINES);
      renew(figures, shown, () => shown.map(({ label, unit, now, overall }) =>
        el("div", el("dt", label, !now && el("small", " (overall)")), el("dd", estimateText(now ?? overall, unit)))));
      const [ahead] = node.dataset.state === "alarm" ? [] : forecastsOf(rig, latest);
      renew(forecast, [ahead?.value.at(-1), ahead?.uncertainty.at(-1), ahead?.time.at(-1)], () => (ahead ? ["Forecast: ", ahead.text] : []));
    },
    draw(series, range, events) {
      const own = eventsOf(rig, events);
      spark.replaceChildren(sparkline(series, target.role, range, own.filter(({ level }) => level === "alarm")));
      showAlarmCount(alarms, own.filter((event) => event.end));
    },
  };
}

// For each role of the weather, the sensors of the first rig that has any.
function weatherOf(site) {
  const roles = site.rigs.flatMap((rig) => rig.roles).filter((role) => role.weather);
  return roles.filter((role, index) => roles.findIndex((other) => other.role === role.role) === index);
}

function weatherTile(role, current) {
  const { value, uncertainty, problem } = roleReading(current, role);
  const text = value === undefined ? el("dd.warn", `✕ ${problem}`) : el("dd", el("b", withUncertainty(value, uncertainty)[0]), ` ${unitText(role.unit)}`);
  return el("div", { title: role.channels.join(", ") }, el("dt", role.label), text);
}

function channelRow({ name, unit }) {
  const [anchor, value, uncertaintyCell, raw] = [el("a", name), el("td.n"), el("td.faint"), el("td.n.faint")];
  return {
    node: el("tr", el("td", anchor), value, uncertaintyCell, raw),
    update(current) {
      const reading = readingOf(current, name), { problem } = reading;
      const texts = problem ? [`✕ ${problem}`, problem === "stale" ? `since ${clockText(Date.parse(reading.time))}` : ""] : withUncertainty(reading.value, reading.uncertainty);
      anchor.href = link("board", { panels: JSON.stringify([[name]]) });
      value.textContent = texts[0];
      value.classList.toggle("warn", Boolean(problem));
      uncertaintyCell.textContent = problem ? texts[1] : `${texts[1]} ${unitText(unit)}`;
      raw.textContent = isNumber(reading.raw) ? String(Number(reading.raw.toPrecision(7))) : "";
    },
  };
}

export function overviewPage(context) {
  const { site, source } = context;
  const cards = site.rigs.map(rigCard), rows = site.channels.map(channelRow), roles = weatherOf(site);
  const [weather, events, notes] = [el("dl.weather"), el("ol.events", { id: "events" }), el("ol.events", { id: "notes" })];
  const bar = new TimeBar(source), series = new RigSeries(source, site.rigs, SPARK_STEPS), inRange = new EventSeries(source), endState = new EndState(source);
  const when = el("p.when");
  const values = table(["Channel", "Value", "", "Raw"], el("tbody", { id: "values" }, rows.map((row) => row.node)));
  const empty = card("No rig", el("p.faint", "The site file describes none, so the sensors alone are watched. Choose a channel to see its chart."));
  const node = el("div",
    el("div.page-head", el("h2.unseen", "Overview"), el("div.weather-at", when, weather), bar.node),
    el("div.overview",
      el("div.alarms-now", card("Open alarms", events)),
      el("div.rigs", { id: "rigs" }, cards.length ? cards.map((rigCard) => rigCard.node) : empty),
      el("aside", card("Notes and past alarms", notes), card("Readings", el("div.tall", { tabindex: 0, role: "group", "aria-label": "Readings" }, values)))));
  // The open alarms are always those of now. All else is as it stood at the range's end.
  const showEnd = folded(async (moment) => {
    const state = await endState.load(moment);
    when.textContent = whenText(moment, source);
    for (const rigCard of cards) rigCard.update(state, moment.current);
    for (const row of rows) row.update(state);
    renew(weather, roles.map((role) => roleReading(state, role)), () => roles.map((role) => weatherTile(role, state)));
  });
  return {
    node,
    update(moment) {
      bar.update(moment.range);
      showEnd(moment);
      showEvents(events, moment.current.events.filter(isOpen), context, "✓ None.");
    },
    async draw(moment) {
      const [tables, all] = await Promise.all([series.load(moment), inRange.load(moment)]);
      site.rigs.forEach((rig, index) => cards[index].draw(tables.get(rig.name), moment.range, all));
      // The weather's notes are many, and must not push a past alarm out of the list.
      const past = all.filter((event) => !isOpen(event)).map(({ from, to, ...event }) => event), last = (level) => past.filter((event) => event.level === level).slice(-3);
      showEvents(notes, [...last("note"), ...last("alarm")].slice(-3), context, "None in this range.");
    },
  };
}
