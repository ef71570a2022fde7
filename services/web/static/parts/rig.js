// What the overview and a rig's own page both say of a rig.

import { clockText } from "../clock.js";
import { el } from "../dom.js";
import { isNumber, lookUp, unitText, withUncertainty, words } from "../format.js";
import { isActive } from "./events.js";

// Those of its own, and those of the sensors that it uses.
export function eventsOf(rig, events) {
  const channels = rig.roles.flatMap((role) => role.channels);
  return events.filter((event) => event.rig === rig.name || (event.rig === null && event.channels.some((name) => channels.includes(name))));
}

export function showState(badge, rig, current) {
  const latest = lookUp(current.rigs, rig.name), active = eventsOf(rig, current.events).filter(isActive);
  const alarm = active.find((event) => !event.state?.held);
  const judged = Object.values(latest?.targets ?? {}).filter((result) => result.measured !== null && result.low !== null);
  let state = ["good", "✓ as expected"];
  if (alarm) state = ["alarm", `▲ ${words(alarm.cause)}${alarm.state?.acknowledged ? ", acknowledged" : ""}`];
  else if (active.length) state = ["warn", `${active[0].state.shelved ? "shelved" : "out of service"}: ${words(active[0].cause)}`];
  else if (!latest) state = ["", "waiting for data"];
  else if (latest.stale) state = ["warn", `stale since ${clockText(Date.parse(latest.time))}`];
  else if (!judged.length) state = ["", "not judged"];
  else if (judged.some((result) => result.measured < result.low || result.measured > result.high)) state = ["warn", "outside the band"];
  Object.assign(badge, { className: `badge ${state[0]}`, textContent: state[1] });
  return state[0];
}

export const whyIdle = (latest) => (latest && !latest.stale && latest.idle ? latest.idle : "");

export function estimateText(estimate, unit) {
  const [value, uncertainty] = withUncertainty(estimate.value, estimate.uncertainty);
  return [el("b", value), " ", el("span", `${uncertainty} ${unitText(unit)}`.trim())];
}

export function showAlarmCount(badge, events) {
  const count = events.filter(({ level }) => level === "alarm").length;
  Object.assign(badge, { hidden: !count, textContent: `${count} ${count === 1 ? "alarm" : "alarms"} in this range` });
}

// The target that says most of a rig, when there is room for only one.
export const mainTarget = (rig) => rig.targets.find(({ role }) => rig.slow_targets.includes(role)) ?? rig.targets[0];

// Each figure with its value in the result `latest`, and overall as `newest` has it. Either may be null.
export function figuresOf(rig, latest, newest) {
  const known = (estimate) => (isNumber(estimate?.value) ? estimate : null);
  return rig.figures.map((figure) => ({ ...figure, now: latest?.stale ? null : known(latest?.figures[figure.name]), overall: known(newest?.run_figures[figure.name]) }));
}

// The slow target first, for that is what a forecast is good for.
export function forecastsOf(rig, latest) {
  const forecast = latest?.stale ? null : latest?.forecast;
  const targets = [...rig.targets].sort((first, other) => rig.slow_targets.includes(other.role) - rig.slow_targets.includes(first.role));
  return targets.filter(({ role }) => isNumber(forecast?.targets[role]?.value.at(-1))).map((target) => {
    const { value, uncertainty } = forecast.targets[target.role], time = forecast.time.map(Date.parse);
    const text = [`${target.label} `, ...estimateText({ value: value.at(-1), uncertainty: uncertainty.at(-1) }, target.unit), ` at ${clockText(time.at(-1))}`];
    return { target, time, value, uncertainty, text };
  });
}
