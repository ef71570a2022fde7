// The way of a reading, stage by stage.

import { fullText } from "../clock.js";
import { card, el, prose, renew, table } from "../dom.js";

const LOOKS = { ok: ["good", "✓ ok"], waiting: ["", "… waiting"], slow: ["warn", "! watch"], stuck: ["alarm", "▲ stuck"], unknown: ["", "? unknown"] };

export function healthPage() {
  const [verdict, rows] = [el("p.verdict", { hidden: true }, "✓ Readings get through every stage."), el("tbody", { id: "stages" })];
  const others = el("p.faint.small", "The same is in ", el("code", "rigwatch status"), " and in ", el("a", { href: "metrics" }, "/metrics"),
    ". The API is described in ", el("a", { href: "api/openapi.json" }, "openapi.json"), ".");
  return {
    node: el("div.narrow", el("div.page-head", el("h2", "Health")), card(null, verdict, table(["Stage", "State", ""], rows)), others),
    health({ health, offline }) {
      if (!health && !offline) return;
      // Any trouble is in the banner above.
      verdict.hidden = Boolean(offline || health.stuck || health.undelivered || health.warnings);
      const stages = (health?.stages ?? []).map((stage) => {
        const newest = stage.kind === "device" && stage.state === "ok" && health.roles.acquirer.devices[stage.name].newest;
        return { ...stage, state: offline ? "unknown" : stage.state, newest };
      });
      renew(rows, stages, () => stages.map(({ kind, name, state, words, newest }) => el("tr",
        el("th", { scope: "row" }, ["device", "solver", "clock"].includes(kind) && el("span.faint", `${kind} `), name),
        el("td", el("span", { class: `badge ${LOOKS[state][0]}` }, LOOKS[state][1])),
        el("td", prose(words), Boolean(newest) && el("span.faint", ` The last at ${fullText(1000 * newest)}.`)))));
    },
  };
}
