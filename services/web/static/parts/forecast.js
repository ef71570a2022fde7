// A rig's forecast, as a card.

import { Group } from "../charts/group.js";
import { Panel } from "../charts/panel.js";
import { plusMinus } from "../charts/quantities.js";
import { clockText } from "../clock.js";
import { card, el, renew } from "../dom.js";
import { forecastsOf, mainTarget } from "./rig.js";

export function forecastCard(rig, source) {
  const group = new Group(() => source.origin, { zoom: null }), [lines, made] = [el("ul.forecasts"), el("p.faint.small")];
  const { label, unit } = mainTarget(rig), panel = new Panel(group, { title: `${label}, forecast`, unit, height: 130 });
  return {
    node: card("Forecast", lines, panel.node, made),
    update(latest, inAlarm) {
      const forecasts = inAlarm ? [] : forecastsOf(rig, latest), first = forecasts.find(({ target }) => target.label === label);
      renew(lines, forecasts.map(({ value, uncertainty, time }) => [value.at(-1), uncertainty.at(-1), time.at(-1)]), () => forecasts.map(({ text }) => el("li", text)));
      panel.node.hidden = !first;
      made.textContent = forecasts.length ? `From the readings at ${clockText(forecasts[0].time[0])}, for a healthy rig in usual weather.`
        : inAlarm ? "There is none while the rig is in alarm." : "There is none while the model does not apply.";
      if (!first) return;
      const { time: x, value: y, uncertainty } = first;
      panel.set([{ name: "likely range", x, colour: "band", ...plusMinus(y, uncertainty) }, { name: "forecast", x, y, colour: "expected", dash: "dash" }], { from: x[0], to: x.at(-1) });
      group.paint();
    },
    close: () => group.close(),
  };
}
