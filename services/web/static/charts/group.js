// Panels that share a range and a cursor. A gesture on any of them moves them all.

import { timeAxis } from "../clock.js";
import { el, prose, renew } from "../dom.js";
import { words } from "../format.js";
import { zoomTo } from "../view.js";
import { MARGIN } from "./axes.js";
import { listen } from "./gestures.js";

const KEYS = "Arrows move the cursor, and with Shift the range. Plus and minus zoom, and 0 goes back.";
// After painting for so many milliseconds, the page gets a turn to answer its user.
const SLICE = 12;

export class Group {
  cursor = null;
  #pointed = null;
  #shown = null;
  #held = null;
  #isDue = false;
  #panels = new Set();
  #visible = new Set();
  #closing = new AbortController();
  #sight = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) this.#visible[isIntersecting ? "add" : "delete"](target);
    this.#paintSoon();
  }, { rootMargin: "150px" });
  #size = new ResizeObserver(() => this.#paintSoon());

  // `zoom` takes the new ends, or nothing to go back. With null, the range is fixed.
  constructor(origin, { axis = timeAxis, zoom = zoomTo } = {}) {
    Object.assign(this, { origin, axis, zoom });
    // Paper has a width of its own, and shows every panel. The browser does not wait for either.
    const paintAll = () => this.#widths([...this.#panels]).forEach(([panel, width]) => panel.paint(width)), { signal } = this.#closing;
    this.paper = matchMedia("print");
    this.paper.addEventListener("change", paintAll, { signal });
    addEventListener("beforeprint", paintAll, { signal });
  }

  // The range that the user has asked for, or is still dragging to. Its data may not have come yet.
  get wanted() {
    return this.#held ?? this.#shown;
  }

  add(panel) {
    const band = el("div.selection", { hidden: true });
    const area = el("div.overlay", { tabindex: 0, role: "application", "aria-label": `Chart of ${panel.title}. ${KEYS}` }, panel.cursor, band, el("span.unseen", { role: "status" }));
    area.style.inset = `${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;
    panel.stage.append(area);
    listen(this, panel, area, band);
    this.#panels.add(panel);
    this.#sight.observe(panel.node);
    this.#size.observe(panel.plot);
  }

  remove(panel) {
    this.#panels.delete(panel);
    this.#visible.delete(panel.node);
    this.#sight.unobserve(panel.node);
    this.#size.unobserve(panel.plot);
  }

  // Moves to a range before its data have come.
  show(range) {
    this.#shown = range;
    this.#preview();
  }

  // Moves to a range in the middle of a gesture. `release` ends the gesture, and goes there for good.
  hold(from, to) {
    if (to - from < 1000 || to - from > 1e12) return;
    this.#held = { from, to, key: "held" };
    this.#preview();
  }

  release() {
    const held = this.#held;
    this.#held = null;
    if (held) this.zoom(held.from, held.to);
  }

  // Those out of sight wait until they are scrolled to.
  async paint() {
    let since = performance.now();
    for (const [panel, width] of this.#widths([...this.#panels].filter(({ node }) => this.#visible.has(node)))) {
      if (performance.now() - since > SLICE) {
        await new Promise((resolve) => setTimeout(resolve));
        since = performance.now();
      }
      panel.paint(width);
    }
    this.point(this.cursor, this.#pointed);
  }

  // The readout is above the chart, and the values are in the legend, so nothing covers the data.
  point(time, pointed = null, isSpoken = false) {
    [this.cursor, this.#pointed] = [time, pointed];
    for (const panel of [...this.#panels].filter(({ range }) => range)) {
      const found = panel.showCursor(time);
      panel.tip.hidden = found === null || panel !== pointed;
      if (panel.tip.hidden) continue;
      const here = panel.events.filter((event) => event.from <= time && time <= event.to), event = here.find(({ level }) => level === "alarm") ?? here.at(-1);
      renew(panel.tip, [found, event?.id], () => [
        el("b", this.axis.label(found)),
        event && el("span", el("b", { class: event.level }, ` ${event.level}: ${event.text ? "" : `${words(event.cause)}. `}`), event.text ?? prose(event.message)),
      ]);
      if (isSpoken) panel.stage.querySelector("[role=status]").textContent = `${panel.tip.textContent} ${panel.legend.innerText}`;
    }
  }

  close() {
    this.#closing.abort();
    for (const panel of this.#panels) this.remove(panel);
  }

  // All are measured before any is painted, so that the page is laid out only once.
  #widths(panels) {
    return panels.map((panel) => [panel, panel.plot.clientWidth]);
  }

  #preview() {
    for (const panel of this.#panels) panel.preview?.(this.wanted);
    this.#paintSoon();
  }

  #paintSoon() {
    if (this.#isDue) return;
    this.#isDue = true;
    requestAnimationFrame(() => {
      this.#isDue = false;
      this.paint();
    });
  }
}
