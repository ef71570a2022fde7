// A run's verdict in plain words. It is of the whole run, wherever the playhead is.

import { explain, get } from "../api.js";
import { el, prose, renew } from "../dom.js";
import { sentence, words } from "../format.js";
import { eventLink, eventSpanText } from "./events.js";
import { markText } from "./marks.js";

const LOOKS = { alarm: ["alarm", "▲"], healthy: ["good", "✓"], partly_judged: ["warn", "?"], not_judged: ["warn", "?"] };
const LISTED = 3, REST = 30_000;

const headline = ({ state, headline }) => el("p", { class: `verdict-headline ${LOOKS[state][0]}` }, `${LOOKS[state][1]} `, headline);

function alarmItem(alarm, run) {
  return el("li",
    el("a", { href: eventLink(alarm, run), "data-key": alarm.id }, `${words(alarm.cause)}, ${eventSpanText(alarm, "the end")}`),
    " ", el("span", prose(alarm.message)),
    alarm.true_cause && el("b", ` ${sentence(alarm.true_cause.words)}.`));
}

function details({ state, alarms, rigs, excluded }, run) {
  const list = (some) => el("ol.verdict-alarms", some.map((alarm) => alarmItem(alarm, run)));
  const ofRigs = el("ul.verdict-rigs", Object.entries(rigs).map(([name, rig]) => el("li", el("b", name), ": ", rig.words)));
  const rest = alarms.slice(LISTED, 200);
  const leftOut = excluded.length > 0 && el("p.small.faint", `Excluded from figures and fits: ${excluded.slice(0, LISTED).map(markText).join("; ")}${excluded.length > LISTED ? "; and more" : ""}.`);
  if (state !== "alarm") return [ofRigs, leftOut];
  const more = rest.length ? `${alarms.length - LISTED} more, and what was judged` : "What was judged";
  return [list(alarms.slice(0, LISTED)), leftOut, el("details", el("summary", more), rest.length > 0 && list(rest), ofRigs)];
}

// new Verdict("night").node fills itself. With `brief` it is one line, for a list. With `waits` it fills
// itself only when it comes into sight.
export class Verdict {
  #asked = -Infinity;

  constructor(run, { brief = false, waits = false } = {}) {
    Object.assign(this, { run, brief });
    this.node = el(brief ? "div.run-verdict" : "section.card.run-verdict", { "aria-label": !brief && "Verdict" }, el("p.faint", "Working out the verdict…"));
    if (!waits) {
      this.load();
      return;
    }
    const sight = new IntersectionObserver((entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
      sight.disconnect();
      this.load();
    }, { rootMargin: "400px" });
    sight.observe(this.node);
  }

  async load() {
    this.#asked = performance.now();
    try {
      const verdict = await get("verdict", { run: this.run });
      this.node.dataset.state = verdict.state;
      renew(this.node, verdict, () => [headline(verdict), !this.brief && details(verdict, this.run)]);
    } catch (error) {
      renew(this.node, explain(error), () => el("p.warn", "There is no verdict. ", prose(explain(error))));
    }
  }

  // For a run that is still open. It asks again only now and then.
  refresh() {
    if (performance.now() - this.#asked > REST) this.load();
  }
}
