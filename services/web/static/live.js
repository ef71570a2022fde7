// Follows the daemon's stream, and finds it again after a restart.

import { get } from "./api.js";

// A stream that has said nothing for this long is dead, though the browser may not know.
const SILENCE = 6000;
const HIDDEN_EVERY = 10_000;

export class Live {
  current = null;
  health = null;
  offline = false;
  #stream = null;
  #heard = Date.now();

  constructor(onChange) {
    this.onChange = onChange;
    this.#connect();
    setInterval(() => this.#watch(), 1000);
    document.addEventListener("visibilitychange", () => this.#connect());
  }

  // A browser has six connections to a server, so a hidden tab gives up its own, and only polls.
  #connect() {
    this.#stream?.close();
    this.#stream = null;
    this.#heard = Date.now();
    if (document.hidden) return;
    const stream = (this.#stream = new EventSource("api/v1/stream"));
    for (const kind of ["current", "health"]) stream.addEventListener(kind, ({ data }) => this.#take(kind, JSON.parse(data)));
    stream.addEventListener("error", () => this.#lose());
  }

  #take(kind, document) {
    const wasOffline = this.offline;
    Object.assign(this, { [kind]: document, offline: false });
    this.#heard = Date.now();
    this.onChange(kind, wasOffline);
  }

  async #lose() {
    this.offline = true;
    this.onChange("health");
    const session = await get("session").catch(() => null);
    if (session && !session.rights) location.reload();
  }

  #watch() {
    const quiet = Date.now() - this.#heard;
    if (document.hidden && quiet > HIDDEN_EVERY) {
      this.#heard = Date.now();
      get("current").then((current) => this.#take("current", current), () => this.#lose());
    } else if (!document.hidden && quiet > SILENCE) {
      this.#lose();
      this.#connect();
    }
  }
}
