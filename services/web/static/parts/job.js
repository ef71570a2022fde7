// Follows a job on the daemon, with a bar and a button that cancels it.

import { get, Refusal, send } from "../api.js";
import { button, el } from "../dom.js";
import { isNumber, sentence } from "../format.js";

export class JobBar {
  #id = null;

  constructor() {
    this.bar = el("progress", { "aria-label": "Progress" });
    this.stage = el("span", { role: "status" });
    this.detail = el("span.faint");
    this.stop = button("Cancel", () => this.cancel());
    this.node = el("div.job", { hidden: true }, this.bar, this.stage, this.detail, this.stop);
  }

  // Gives the result, or null if the job was cancelled or left. A job that fails throws.
  async follow(job, { mayCancel = true } = {}) {
    const id = (this.#id = job.job);
    [this.node.hidden, this.stop.hidden] = [false, !mayCancel];
    try {
      while (job.state === "running" && this.#id === id) {
        this.#show(job.progress);
        job = await get("job", { id, wait: 0.4 });
      }
    } catch (error) {
      if (this.#id === id) throw error;
    } finally {
      if (this.#id === id) this.node.hidden = true;
    }
    if (this.#id !== id || job.state === "cancelled") return null;
    this.#id = null;
    if (job.problem) throw new Refusal(400, job.problem);
    return job.result ?? {};
  }

  // The job goes on, but nobody waits for it.
  leave() {
    [this.#id, this.node.hidden] = [null, true];
  }

  async cancel() {
    const id = this.#id;
    this.leave();
    if (id) await send("DELETE", "job", null, { id }).catch(() => {});
  }

  #show({ stage, share, rms }) {
    if (isNumber(share) && share > 0) this.bar.value = share;
    else this.bar.removeAttribute("value");
    if (this.stage.textContent !== sentence(`${stage}…`)) this.stage.textContent = sentence(`${stage}…`);
    this.detail.textContent = isNumber(rms) ? `RMS error ${rms.toFixed(2)} K` : "";
  }
}
