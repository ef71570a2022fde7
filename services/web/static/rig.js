// A rig's card: its state, its figures, and a chart for each target.

import { drawChart } from "./chart.js";
import { element, getJson, unitText, withUncertainty } from "./format.js";

const SPANS_A_CHART = 600;
const MOST_POINTS = 6000;

export class RigCard {
  constructor(rig) {
    this.rig = rig;
    this.series = null;
    this.state = element("span", "badge", "waiting for data");
    this.figures = element("dl", "figures");
    this.charts = rig.targets.map((target) => ({ target, plot: element("div", "plot"), now: element("span") }));
    const band = `band: what weather and sensor error allow${rig.calibrated ? "" : "; wide, as the rig is not calibrated"}`;
    const key = [["measured", "measured"], ["expected", "expected"], ["band", band]];
    this.node = element(
      "section", "card rig",
      element("div", "rig-head", element("h2", "", rig.name), this.state),
      this.figures,
      element("div", "charts", ...this.charts.map(({ target, plot, now }) =>
        element("div", "", element("h3", "", target.label, now), plot))),
      element("div", "key", ...key.map(([kind, text]) => element("span", kind, text))),
    );
  }

  async update(current, hours) {
    const latest = current.rigs[this.rig.name];
    const events = current.events.filter((event) => [this.rig.name, null].includes(event.rig));
    this.showState(latest, events);
    if (!latest) return;
    this.showFigures(latest);
    await this.load(latest.time, hours);
    for (const { target, plot } of this.charts) {
      drawChart(plot, this.series.time, this.series.targets[target.role], target.unit, events, hours);
    }
  }

  showState(latest, events) {
    const active = events.filter((event) => event.state?.active);
    const alarm = active.find((event) => !event.state.held);
    const judged = Object.values(latest?.targets ?? {}).filter((one) => one.measured !== null && one.low !== null);
    let state = ["good", "✓ as expected"];
    if (alarm) state = ["alarm", `▲ alarm: ${alarm.cause}${alarm.state.acknowledged ? ", acknowledged" : ""}`];
    else if (active.length) state = ["warn", `${active[0].state.shelved ? "shelved" : "out of service"}: ${active[0].cause}`];
    else if (!latest) state = ["", "waiting for data"];
    else if (!judged.length) state = ["", `not judged: ${latest.idle ?? "no reading to compare"}`];
    else if (judged.some((one) => one.measured < one.low || one.measured > one.high)) state = ["warn", "outside the band"];
    this.state.className = `badge ${state[0]}`;
    this.state.textContent = state[1];
  }

  showFigures(latest) {
    const row = (title, found) => {
      const known = this.rig.figures.filter(({ name }) => (found[name]?.value ?? null) !== null);
      const cells = known.map(({ name, label, unit }) => {
        const [value, doubt] = withUncertainty(found[name].value, found[name].uncertainty);
        return element("span", "", `${label} `, element("b", "", value), ` ${doubt} ${unitText(unit)}`);
      });
      return cells.length ? [element("dt", "", title), element("dd", "", ...cells)] : [];
    };
    this.figures.replaceChildren(...row("Now", latest.figures), ...row("This run", latest.run_figures));
    for (const { target, now } of this.charts) {
      const measured = latest.targets[target.role]?.measured ?? null;
      now.textContent = measured === null ? "no reading" : `${measured.toFixed(1)} ${unitText(target.unit)}`;
    }
  }

  // Fetches only what is new, until the window changes or there are too many points to draw.
  async load(newest, hours) {
    const oldest = Date.parse(newest) - hours * 3600e3;
    const last = this.series?.time.at(-1);
    const whole = !last || hours !== this.hours || this.series.time.length > MOST_POINTS || Date.parse(last) < oldest;
    if (!whole && last === newest) return;
    // From just before the last row, so that the server can see a gap after it.
    const from = new Date(whole ? oldest : Date.parse(last) - 1).toISOString();
    const got = await getJson("series", { rig: this.rig.name, from, step: (hours * 3600) / SPANS_A_CHART });
    const old = whole ? { time: [], targets: {} } : this.series;
    const first = old.time.findIndex((time) => Date.parse(time) >= oldest);
    const fresh = whole ? 0 : got.time.filter((time) => Date.parse(time) <= Date.parse(last)).length;
    const join = (before = [], after) => before.slice(first).concat(after.slice(fresh));
    for (const [role, parts] of Object.entries(got.targets)) {
      for (const part of Object.keys(parts)) parts[part] = join(old.targets[role]?.[part], parts[part]);
    }
    this.series = { time: join(old.time, got.time), targets: got.targets };
    this.hours = hours;
  }
}
