// Forms that send something, and say what was wrong with it.

import { explain } from "../api.js";
import { button, el, prose } from "../dom.js";

// `act` may throw, or return a text that says what is wrong. `then` is called if it does neither.
export function form(fields, verb, act, { then, others = [] } = {}) {
  const problem = el("p.problem", { role: "alert" }), go = el("button.primary", { type: "submit" }, verb);
  let isBusy = false;
  const onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    [isBusy, problem.textContent] = [true, ""];
    go.setAttribute("aria-disabled", true);
    try {
      const complaint = await act();
      if (typeof complaint === "string") problem.textContent = complaint;
      else then?.();
    } catch (error) {
      problem.replaceChildren(...prose(explain(error)));
    }
    isBusy = false;
    go.removeAttribute("aria-disabled");
  };
  return el("form", { onsubmit }, fields, problem, el("div.actions", go, others));
}

// `partsOf` gets the function that closes the dialog.
function show(title, partsOf) {
  const dialog = el("dialog", { "aria-label": title, onclose: () => dialog.remove() }, el("h3", title), partsOf(() => dialog.close()));
  document.body.append(dialog);
  dialog.showModal();
}

export const ask = (title, fields, verb, act) => show(title, (close) => form(fields, verb, act, { then: close, others: [button("Cancel", close)] }));

// A dialog that only shows something.
export const tell = (title, ...parts) => show(title, (close) => el("div.told", button("Close", close), parts));
