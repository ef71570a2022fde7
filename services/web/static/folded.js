// Work that is asked for more often than it can be done.

import { Refusal } from "./api.js";

export const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));

// Runs `work` one at a time. Calls that come meanwhile are folded into one more, with the last one's argument.
export function folded(work, rest = 0) {
  let busy = false, due = null;
  return async (argument) => {
    due = { argument };
    if (busy) return;
    busy = true;
    while (due) {
      const call = due;
      due = null;
      try {
        await work(call.argument);
      } catch (error) {
        // What could not be fetched is tried again with the next update. Anything else is a bug.
        if (!(error instanceof Refusal || error instanceof DOMException || /fetch|network|load failed/i.test(error.message))) reportError(error);
      }
      if (rest) await pause(rest);
    }
    busy = false;
  };
}
