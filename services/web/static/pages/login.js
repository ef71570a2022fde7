// Logging in. The URL stays as it is, so the page that was asked for follows.

import { send } from "../api.js";
import { card, el, field } from "../dom.js";
import { form } from "../parts/dialog.js";

export function loginPage() {
  const name = el("input", { name: "username", autocomplete: "username", autocapitalize: "none", required: true, autofocus: true });
  const password = el("input", { name: "password", type: "password", autocomplete: "current-password", required: true });
  const logIn = () => send("POST", "session", { name: name.value.trim(), password: password.value });
  return el("div.login", card("Log in", form([field("Name", name), field("Password", password)], "Log in", logIn, { then: () => location.reload() })));
}
