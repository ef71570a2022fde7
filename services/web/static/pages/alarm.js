// One alarm and its evidence: measured against expected, the causes that were weighed, and what to check.

import { get, send } from "../api.js";
import { tidy } from "../charts/layout.js";
import { Sheet } from "../charts/sheet.js";
import { stampText } from "../clock.js";
import { button, card, el, field, prose, renew, select, table } from "../dom.js";
import { differenceUnit, isNumber, lookUp, numberText, sentence, unitText, words } from "../format.js";
import { ask } from "../parts/dialog.js";
import { alarmButtons, eventSpanText, isActive } from "../parts/events.js";
import { announceChange } from "../parts/marks.js";
import { TimeBar } from "../parts/timebar.js";
import { change, link, param } from "../view.js";

const MOST_CHANNELS = 8, MOST_RIGS = 3;
const MOMENTS = { onset: "Onset", raised: "Raised", ended: "Ended", latest: "Latest" };

// The targets that the alarm is about come first, and then those that were furthest off.
function targetsOf(site, { alarm, rigs }) {
  return site.rigs.filter(({ name }) => lookUp(rigs, name)).slice(0, MOST_RIGS).flatMap((rig) => rig.targets.map((target) => {
    const { channels } = rig.roles.find(({ role }) => role === target.role), raised = rigs[rig.name].find(({ moment }) => moment === "raised");
    const [isNamed, off] = [channels.some((name) => alarm.channels.includes(name)), Math.abs(raised?.targets[target.role]?.residual ?? 0)];
    return { ...target, rig: rig.name, title: `${rig.name}: ${target.label}`, channels, isNamed, off };
  })).sort((first, other) => other.isNamed - first.isNamed || other.off - first.off);
}

function limitLines(limits, { from, to }) {
  const values = limits.flatMap(({ low, high }) => [["low limit", low], ["high limit", high]]).filter(([, value]) => isNumber(value));
  const x = Array.from({ length: 101 }, (_, step) => from + (step * (to - from)) / 100);
  return [...new Map(values)].map(([name, value]) => ({ name, x, y: x.map(() => value), colour: "alarm", dash: "dot" }));
}

// A rig's diagnosis is shown by its targets, and any other alarm first by its own channels.
function chartsOf(sheet, site, evidence, targets) {
  const { alarm, others, limits } = evidence, isDiagnosed = others.length > 0;
  const blamed = isDiagnosed ? evidence.causes.flatMap(({ channels }) => channels) : alarm.channels;
  const named = site.channels.filter(({ name }) => blamed.includes(name)).slice(0, MOST_CHANNELS);
  const ofChannels = [...new Set(named.map(({ unit }) => unit))].map((unit) => {
    const names = named.filter((channel) => channel.unit === unit).map(({ name }) => name), { panel, node } = sheet.add(tidy(names));
    const set = panel.set.bind(panel), own = limits.filter(({ channel }) => names.includes(channel));
    panel.set = (series, range, events) => set([...series, ...limitLines(own, range)], range, events);
    return card(null, node);
  });
  const ofTargets = targets.map(({ rig, role, title }) => card(null,
    sheet.add(tidy({ kind: "model", of: [`measured:${rig}/${role}`], title, height: 190 })).node,
    sheet.add(tidy({ kind: "residual", of: [`residual:${rig}/${role}`], title: `${title}, residual`, height: 120 }), { namesEvents: false }).node));
  return isDiagnosed ? [ofTargets, ofChannels] : [ofChannels, ofTargets];
}

// Of all events the charts show only this one, with its onset and its raising, and what people have marked.
function onlyThis(loader, alarmNow) {
  return {
    async load(moment) {
      const all = await loader.load(moment), alarm = alarmNow(), channels = loader.source.site.channels.map(({ name }) => name);
      const [onset, raised, end] = [alarm.start, alarm.raised, alarm.end ?? moment.current.now].map(Date.parse);
      const line = (label, time, more) => ({ id: label, rig: null, channels, level: "moment", cause: label, text: label, label, from: time, to: time, ...more });
      const own = { ...alarm, rig: null, channels, label: "", from: onset, to: end };
      return [own, line("onset", onset, { isBefore: true }), line("raised", raised), ...all.filter((event) => event.text)];
    },
  };
}

function numbersOf({ rigs }, targets) {
  const rows = targets.flatMap(({ rig, role, title, unit }) => {
    const known = rigs[rig].filter((moment) => isNumber(moment.targets[role]?.residual));
    return known.length ? [el("tr", el("th.target", { scope: "rowgroup", colspan: 5 }, title, " ", el("small", unitText(unit)))), known.map(({ moment, time, targets: { [role]: at } }) => {
      const text = (value) => numberText(value, differenceUnit(unit)), isOutside = at.measured < at.low || at.measured > at.high;
      return el("tr", el("th", { scope: "row" }, MOMENTS[moment], " ", el("small", stampText(Date.parse(time)))), el("td.n", text(at.measured)), el("td.n", text(at.expected)),
        el("td", { class: `n ${isOutside ? "alarm" : ""}` }, isOutside && "▲ ", text(at.residual)), el("td.n", `${text(at.low - at.expected)} to ${text(at.high - at.expected)}`));
    })] : [];
  });
  return rows.length > 0 && card("In numbers", table(["When", "Measured", "Expected", "Residual", "Its band"], el("tbody", rows), "In numbers"),
    el("p.faint.small", "A residual is measured minus expected, and ▲ marks one outside its band. A lasting shift can raise an alarm inside the band."));
}

function causesOf({ alarm, causes, others }) {
  if (!causes.length) return card("Causes weighed", el("p.faint", `None. This ${alarm.level} comes from one direct check of the readings.`));
  const item = ({ words: text, weight }) => el("li", el("span", sentence(text)), el("b", `${Math.round(100 * weight)}%`), el("meter", { value: weight, "aria-label": "Probability" }));
  return card("Causes weighed", el("ol.causes", causes.map(item)),
    others.length > 0 && el("p.faint.small", `Also weighed, and less likely: ${others.map(words).join(", ")}.`));
}

const causeText = (cause) => (/^\w+$/.test(cause) ? words(cause) : cause);

function recordCause({ alarm, causes, others }, run, then) {
  const known = [...new Set([alarm.cause, ...causes.map(({ cause }) => cause), ...others, "false_alarm"])].filter((cause) => cause !== "unexplained");
  const recorded = alarm.true_cause?.cause, isOwn = Boolean(recorded) && !known.includes(recorded);
  const choices = [...known.map((cause) => [cause, sentence(words(cause))]), ["", "Something else"], ...(recorded ? [["-", "Withdraw what is recorded"]] : [])];
  const own = el("input", { maxlength: 200, value: isOwn ? recorded : "" }), why = el("input", { maxlength: 500, value: alarm.true_cause?.why ?? "" }), ownField = field("In your words", own);
  const onchange = () => (ownField.hidden = !(own.required = choice.value === ""));
  const choice = select(choices, isOwn ? "" : recorded, { onchange });
  onchange();
  ask("The true cause", [field("It was", choice), ownField, field("Remark", why)], "Record", async () => {
    await send("POST", "alarms/cause", { id: alarm.id, run, cause: choice.value === "-" ? null : choice.value || own.value, why: why.value });
    await then();
    announceChange();
  });
}

export async function alarmPage({ site, source, mayAct }) {
  const fetchEvidence = () => get("alarms/evidence", { id: param("id") ?? "", run: source.run });
  let evidence = await fetchEvidence(), seen = null;
  if (!param("from") && !param("last")) change(evidence.span, true);
  const sheet = new Sheet(source), bar = new TimeBar(source), targets = targetsOf(site, evidence), [head, message, side] = [el("div.rig-head"), el("section.card.stack"), el("div.stack")];
  sheet.events = onlyThis(sheet.events, () => evidence.alarm);
  const charts = el("div.charts", chartsOf(sheet, site, evidence, targets));

  function show() {
    const { alarm, checks, actions } = evidence, found = alarm.true_cause, isAlarm = alarm.level === "alarm", place = alarm.rig ?? alarm.channels.slice(0, 3).join(", ");
    renew(head, alarm, () => [
      el("h2", sentence(words(alarm.cause)), place && ` on ${place}`),
      el("span", { class: `badge ${isActive(alarm) ? "alarm" : ""}` }, `${isActive(alarm) ? "▲ " : ""}${alarm.level}, ${eventSpanText(alarm, source.run ? "the end" : "now")}`),
      alarm.state && el("span.state", alarm.state.words),
    ]);
    renew(message, alarm, () => [
      el("p.message", prose(alarm.message)),
      / has been [\d.]+ \S+ \w+ than expected/.test(alarm.message) && el("p.faint.small", "An older release wrote this message. Its number is the estimated effect of the fault, not the residual on the chart."),
      found && el("p.true-cause", el("b", found.cause === "false_alarm" ? "This was a false alarm" : `True cause: ${causeText(found.cause)}`), found.why && `. ${found.why}`,
        el("small", ` (${found.who}, ${stampText(Date.parse(found.time))})`)),
      el("div.actions", mayAct && alarm.state?.open && alarmButtons(alarm),
        mayAct && isAlarm && button(found ? "Correct the true cause…" : "Record the true cause…", () => recordCause(evidence, source.run, reload), { "data-key": "cause" }),
        Object.keys(evidence.rigs).map((name) => el("a.button", { href: link("rig", { name, ...evidence.span }), "data-key": name }, `All of ${name}`))),
    ]);
    renew(side, evidence, () => [
      checks.length > 0 && card("What to check", el("ul.checks", checks.map((text) => el("li", prose(text))))),
      causesOf(evidence), numbersOf(evidence, targets),
      actions.length > 0 && card("What was done", el("ul.listing", actions.map(({ time, words: text }) => el("li", `${stampText(Date.parse(time))}: ${text}`)))),
    ]);
  }
  async function reload() {
    evidence = await fetchEvidence();
    show();
  }
  show();
  return {
    node: el("div.alarm-page", el("div.page-head", head, bar.node), message, el("div.two", side, charts)),
    update({ range }) {
      bar.update(range);
      sheet.show(range);
    },
    async draw(moment) {
      await sheet.draw(moment);
      const now = JSON.stringify(source.run ? null : moment.current.events.find(({ id }) => id === evidence.alarm.id));
      if (seen !== null && now !== seen) await reload();
      seen = now;
    },
    close: () => sheet.close(),
  };
}
