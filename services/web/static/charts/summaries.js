// What sums a range up: the means of quantities in it, and the state of things at its end.

import { get } from "../api.js";
import { iso } from "../clock.js";

// New readings renew the means only after so many milliseconds, or so many times what they took.
const LEAST_REST = 3000, REST = 20;

export const endsNow = ({ current, range }) => Boolean(range.follows) || !(range.to < Date.parse(current.time));

// Gives the `current` document as it stood at the range's end.
export class EndState {
  #at = null;
  #state = null;

  constructor(source) {
    this.source = source;
  }

  async load(moment) {
    if (endsNow(moment)) return moment.current;
    if (moment.range.to !== this.#at) [this.#state, this.#at] = [await get("current", { run: this.source.run, at: iso(moment.range.to) }), moment.range.to];
    return this.#state;
  }
}

// Gives { from, step, means }, where `means` has a { mean, n } for each key. `steps(range)` gives the
// { from, step } to average by. By default there is one mean, of the whole range.
export class Means {
  #key = null;
  #reach = null;
  #due = 0;
  #reply = null;

  constructor(source, keys, steps = ({ from }) => ({ from })) {
    Object.assign(this, { source, keys, steps });
  }

  async load({ range, current }) {
    const to = Math.min(range.to, range.until ?? Infinity) + 1, reach = Math.min(to, Date.parse(current.time) || 0);
    const isResting = !this.source.run && performance.now() < this.#due;
    if (range.key === this.#key && (reach === this.#reach || isResting)) return this.#reply;
    const { from, step } = this.steps(range), asked = performance.now();
    const query = { of: this.keys, run: this.source.run, from: iso(from), to: iso(Math.max(to, from + 1)), step: step && step / 1000 };
    this.#reply = { from, step, means: this.keys.length ? (await get("means", query)).means : {} };
    [this.#key, this.#reach, this.#due] = [range.key, reach, performance.now() + Math.max(LEAST_REST, REST * (performance.now() - asked))];
    return this.#reply;
  }
}
