// Building elements. Text always goes in as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";

function build(node, classes, parts) {
  if (classes.length) node.setAttribute("class", classes.join(" "));
  for (const part of parts.flat(Infinity)) {
    if (part === null || part === undefined || part === false) continue;
    if (part instanceof Node || typeof part !== "object") node.append(part);
    else setAll(node, part);
  }
  return node;
}

function setAll(node, attributes) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) node.addEventListener(key.slice(2), value);
    else if (value !== false && value !== null && value !== undefined) node.setAttribute(key, value === true ? "" : value);
  }
}

// el("p.faint", { id: "x", onclick }, "text", child). Null and false are left out.
export function el(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElement(tag), classes, parts);
}

export function svg(selector, ...parts) {
  const [tag, ...classes] = selector.split(".");
  return build(document.createElementNS(SVG, tag), classes, parts);
}

// A message of the daemon, in which `this` is a command or a key. Both kinds of part go in as text.
export const prose = (text) => text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? el("code", part) : part));

export const byId = (id) => document.getElementById(id);
export const button = (label, onclick, attributes = {}) => el("button", { type: "button", onclick, ...attributes }, label);
export const field = (label, control, hint) => el("label.field", el("span", label), control, hint && el("small", hint));
export const card = (title, ...parts) => el("section.card", title && el("h3", title), ...parts);
// A table that may be wider than its place needs a `name`, so that the keyboard can reach and scroll it.
export const table = (heads, body, name) =>
  el("div.scroll", name && { tabindex: 0, role: "group", "aria-label": name }, el("table", el("thead", el("tr", heads.map((head) => el("th", { scope: "col" }, head)))), body));

export function select(choices, chosen, attributes = {}) {
  const options = choices.map(([value, text]) => el("option", { value, selected: String(value) === String(chosen) }, text));
  return el("select", attributes, options);
}

// Rebuilds a list only when its data have changed, and gives the focus back to the same control.
export function renew(node, data, children) {
  const mark = JSON.stringify(data);
  if (node.mark === mark) return;
  node.mark = mark;
  const focused = node.contains(document.activeElement) ? document.activeElement : null;
  node.replaceChildren(...[children()].flat(2).filter(Boolean));
  if (!focused) return;
  const twin = [...node.querySelectorAll("[data-key]")].find((control) => control.dataset.key === focused.dataset.key);
  (twin ?? node.querySelector("button, a") ?? document.querySelector("main")).focus({ preventScroll: true });
}

export function download(name, blob) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name.replace(/[^\p{L}\p{N}._ -]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

let toastTimer;
// `offers` are buttons by their labels, such as { Undo: () => … }.
export function toast(text, offers = {}) {
  const take = (act) => () => {
    byId("toast").hidden = true;
    act();
  };
  byId("toast").replaceChildren(...prose(text), ...Object.entries(offers).map(([label, act]) => button(label, take(act))));
  byId("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 8000);
}
