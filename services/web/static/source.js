// Where a page's data come from: the daemon as it goes, or a stored run with a playhead.

import { get } from "./api.js";
import { iso } from "./clock.js";
import { change, param, range } from "./view.js";

export class LiveSource {
  run = null;

  constructor(site, live) {
    Object.assign(this, { site, live });
  }

  get origin() {
    return this.site.origin;
  }

  // `newest` tells a chart whether there is more to fetch.
  async moment() {
    const { current } = this.live;
    return current && { current, newest: current, range: range(current.now ? Date.parse(current.now) : Date.now()) };
  }

  close() {}
}

// A run has been judged already, so playing it only moves the time up to which it is shown.
export class RunSource {
  paused = true;
  speed = 600;
  #timer = null;

  static async open(name, live, onChange) {
    const [site, { runs }, last] = await Promise.all([get("site", { run: name }), get("runs"), get("current", { run: name })]);
    const run = runs.find((listed) => listed.name.toLowerCase() === name.replace(/@\d+$/, "").toLowerCase());
    const source = Object.assign(new RunSource(), { run: name, site, about: run, last, live, onChange, start: Date.parse(run.start) });
    if (last.figures_apart) source.#fetchFigures();
    return source;
  }

  // The stored totals do not fit a run with an excluded range, nor a part of another run.
  async #fetchFigures() {
    const { rigs } = await get("figures", { run: this.run }).catch(() => ({ rigs: {} }));
    for (const [name, rig] of Object.entries(this.last.rigs)) rig.run_figures = rigs[name]?.figures ?? {};
    this.onChange();
  }

  get origin() {
    return this.site.origin === "simulated" || this.position >= this.end ? this.site.origin : "replayed";
  }

  get end() {
    const now = this.about.open ? this.live.current?.now : this.about.end;
    return Math.max(Date.parse(now ?? this.about.start), this.start + 1000);
  }

  get position() {
    const playhead = this.at ?? Date.parse(param("at"));
    return playhead < this.end ? Math.max(playhead, this.start) : this.end;
  }

  async moment() {
    const { start, end, position, about } = this;
    const atEnd = position >= end;
    const current = atEnd && !about.open ? this.last : await get("current", { run: this.run, at: iso(position) });
    const shown = range(position, { from: start, to: end, open: about.open });
    return { current, newest: about.open ? this.live.current : this.last, range: { ...shown, until: atEnd ? Infinity : position } };
  }

  order({ paused = this.paused, speed = this.speed, seek }) {
    const wasPaused = this.paused;
    this.at = seek ?? (!paused && wasPaused && this.position >= this.end ? this.start : this.position);
    Object.assign(this, { paused: paused || this.at >= this.end, speed: Number(speed) || Infinity });
    clearTimeout(this.#timer);
    if (this.paused) {
      const { at } = this;
      this.at = null;
      change({ at: at < this.end ? iso(at) : null }, true);
    } else {
      const then = performance.now();
      this.#timer = setTimeout(() => this.order({ seek: Math.min(this.at + this.speed * (performance.now() - then), this.end) }), 200);
    }
    this.onChange();
  }

  close() {
    clearTimeout(this.#timer);
  }
}
