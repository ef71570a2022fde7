// Series for charts. A range is fetched once, and after that only what is new at its end.

import { get } from "../api.js";
import { iso } from "../clock.js";
import { lookUp } from "../format.js";
import { marksAsEvents } from "../parts/marks.js";

const STEPS_A_CHART = 700;
// A reply with more channels than this would hold the page up while it is read.
const CHANNELS_A_REPLY = 10;

// The index of the first of the rising `times` that is after `time`.
export function after(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const batches = (items, size) => Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(size * index, size * (index + 1)));

// Columns of one length, by name. `time` is one of them.
export class Table {
  constructor(time = [], columns = []) {
    this.time = time;
    this.columns = new Map(columns);
  }

  column(name) {
    return this.columns.get(name) ?? this.time.map(() => null);
  }

  between(from, to) {
    const [first, last] = [after(this.time, from), after(this.time, to)];
    return new Table(this.time.slice(first, last), [...this.columns].map(([name, values]) => [name, values.slice(first, last)]));
  }

  plus(other) {
    const names = new Set([...this.columns.keys(), ...other.columns.keys()]);
    return new Table(this.time.concat(other.time), [...names].map((name) => [name, this.column(name).concat(other.column(name))]));
  }
}

class Series {
  tables = new Map();
  #key = null;
  #stamps = new Map();
  #reach = -Infinity;
  #held = null;

  constructor(source, items, steps = STEPS_A_CHART) {
    Object.assign(this, { source, items, steps });
  }

  // The tables as far as the playhead, by name.
  async load({ range, newest }) {
    const names = this.items.map((item) => item.name).join("\n"), key = `${range.key} ${names}`, reach = range.follows ? Infinity : range.to;
    const step = Math.max(Math.round((range.to - range.from) / this.steps), 1), isSame = key === this.#key && range.from >= this.#held.from;
    // A range that has only moved needs only its new side.
    const hasMoved = !isSame && names === this.#held?.names && step === this.step && range.from < this.#held.to && range.to > this.#held.from;
    const isWhole = !isSame && !hasMoved;
    if (isWhole) [this.step, this.#key, this.#held] = [step, null, null];
    if (hasMoved && range.from < this.#held.from && names) await this.#fetchEarlier(range);
    const stampOf = (item) => `${this.stamp(newest, item)} ${this.source.run && range.follows ? range.to : ""}`;
    const isOpen = (item) => reach > this.#reach || !(Date.parse(this.#stamps.get(item.name)?.split(" ")[0]) >= reach);
    const due = this.items.filter((item) => isWhole || (hasMoved && range.to > this.#held.to) || (stampOf(item) !== this.#stamps.get(item.name) && isOpen(item)));
    if (due.length) await this.#fetch(due, range, isWhole);
    for (const item of due) this.#stamps.set(item.name, stampOf(item));
    [this.#key, this.#reach, this.#held] = [key, reach, { names, from: range.from, to: range.to }];
    return new Map(this.items.map(({ name }) => [name, this.tables.get(name).between(-Infinity, range.until ?? Infinity)]));
  }

  // It goes on to the end of a step, and one gap beyond. If nothing is found there, the line breaks.
  async #fetchEarlier(range) {
    const { step, items } = this, seam = Math.ceil(this.#held.from / step) * step - 1, lead = 1000 * Math.max(...items.map((item) => item.gap ?? 0));
    const got = await this.request(items, { run: this.source.run, from: iso(Math.max(range.from - step - lead, 0)), to: iso(seam + lead), step: step / 1000 });
    for (const { name, gap } of items) {
      const fresh = got.get(name), kept = this.tables.get(name).between(seam, Math.max(range.to + step + lead, seam));
      const isBroken = gap && kept.time.length && fresh.time.at(-1) <= seam;
      this.tables.set(name, fresh.between(-Infinity, seam).plus(new Table(isBroken ? [seam] : [])).plus(kept));
    }
  }

  // It goes back to the start of a step, whose extremes may have changed, and one gap beyond.
  async #fetch(due, range, isWhole) {
    const { step } = this, oldest = range.from - step;
    const lasts = due.map(({ name }) => (isWhole ? -Infinity : this.tables.get(name).time.at(-1) ?? -Infinity));
    const seam = Math.max(Math.floor(Math.min(...lasts) / step) * step - 1, oldest);
    const lead = 1000 * Math.max(...due.map((item) => item.gap ?? 0));
    const to = range.follows && !this.source.run ? null : iso(range.to + (range.follows ? 1 : lead));
    const got = await this.request(due, { run: this.source.run, from: iso(Math.max(seam - lead, 0)), to, step: step / 1000 });
    if (isWhole) this.tables.clear();
    for (const { name, gap } of due) {
      const fresh = got.get(name), rest = fresh.between(seam, Infinity);
      let kept = isWhole ? fresh.between(-Infinity, seam) : this.tables.get(name).between(oldest - lead, seam);
      const isBroken = gap && kept.time.length && rest.time.length && fresh.time[0] > seam;
      if (isBroken) kept = kept.plus(new Table([seam]));
      this.tables.set(name, kept.plus(rest));
    }
  }
}

// A rig's columns are "temp_tank measured", "cooling_power value", "heat sky" and so on.
export class RigSeries extends Series {
  stamp(current, rig) {
    return lookUp(current?.rigs, rig.name)?.time;
  }

  async request(rigs, query) {
    return new Map(await Promise.all(rigs.map(async (rig) => {
      const { time, targets, figures, heat } = await get("series", { rig: rig.name, ...query });
      const groups = [...Object.entries(targets), ...Object.entries(figures), ["heat", heat]];
      const columns = groups.flatMap(([name, parts]) => Object.entries(parts).map(([part, values]) => [`${name} ${part}`, values]));
      return [rig.name, new Table(time.map(Date.parse), columns)];
    })));
  }
}

// A channel's columns are "value", and "bad" with the quality of a reading that has none.
export class ChannelSeries extends Series {
  stamp(current, channel) {
    return lookUp(current?.channels, channel.name)?.time;
  }

  async request(channels, query) {
    const tableOf = ([name, { time, value, bad }]) => {
      const why = new Map(bad.map((point) => [point.time, point.quality]));
      return [name, new Table(time.map(Date.parse), [["value", value], ["bad", time.map((stamp) => (why.size && why.get(stamp)) || null)]])];
    };
    const parts = batches(channels.map(({ name }) => name), CHANNELS_A_REPLY).map(async (name) => Object.entries((await get("channels", { name, ...query })).channels).map(tableOf));
    return new Map((await Promise.all(parts)).flat());
  }
}

// The events of a range, with what people have marked. `current` has a week of them, and older ones are fetched once.
export class EventSeries {
  #key = null;
  #older = [];

  constructor(source) {
    this.source = source;
  }

  async load({ range, current }) {
    const isOld = !this.source.run && range.from < Date.parse(current.time) - 6.9 * 86_400e3;
    if (range.key !== this.#key) this.#older = isOld ? (await get("events", { from: iso(range.from), to: iso(range.to) })).events : [];
    this.#key = range.key;
    const all = new Map([...this.#older, ...current.events, ...await marksAsEvents(this.source)].map((event) => [event.id, event]));
    const timed = [...all.values()].map((event) => ({ ...event, from: Date.parse(event.start), to: Date.parse(event.end ?? current.now) }));
    return timed.filter((event) => event.from <= range.to && event.to >= range.from);
  }
}
