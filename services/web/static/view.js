// What is being looked at. All of it is in the URL: #/rig?name=black&last=21600&hide=band

import { iso, LATEST, readTime } from "./clock.js";

// These go along from one page to the next.
const STICKY = ["run", "at", "last", "from", "to", "theme", "kiosk"];
const USUAL_SPAN = 86_400;

function parts() {
  const [, page, query] = location.hash.match(/^#\/([a-z]*)\??(.*)$/) ?? [];
  return [page || "overview", new URLSearchParams(query ?? "")];
}

function hashOf(page, query, changes) {
  for (const [key, value] of Object.entries(changes)) {
    query.delete(key);
    for (const item of [value].flat()) if (item !== null && item !== undefined) query.append(key, item);
  }
  return `#/${page === "overview" ? "" : page}${query.size ? `?${query}` : ""}`;
}

export const pageName = () => parts()[0];
export const param = (key) => parts()[1].get(key);
export const params = (key) => parts()[1].getAll(key);

export function link(page, changes = {}) {
  const kept = new URLSearchParams([...parts()[1]].filter(([key]) => STICKY.includes(key)));
  return hashOf(page, kept, changes);
}

// The link to the daemon's own data, or to a run's, with the range that suits it.
export const sourceLink = (page, run, changes = {}) => link(page, { run, at: null, last: null, from: null, to: null, ...changes });

// With `quietly` it takes the place of the present entry in the browser's history.
export function change(changes, quietly = false) {
  const hash = hashOf(...parts(), changes);
  if (hash === location.hash) return;
  history[quietly ? "replaceState" : "pushState"](null, "", hash);
  dispatchEvent(new Event("hashchange"));
}

// The times to show. With `follows`, the range ends at `now` and moves with it. With `isFixed` the URL has both its ends.
export function range(now, whole) {
  const texts = ["from", "to"].map((key) => param(key) ?? ""), [from, to] = texts.map((text) => readTime(text, now));
  const moves = texts[0].startsWith("now") && texts[1] === "now";
  if (from < to && !moves) return { from, to, now, isFixed: true, key: `${from} ${to}` };
  const last = from < to ? (to - from) / 1000 : Number(param("last")), isGiven = last >= 1 && last <= 1e9;
  const span = 1000 * (isGiven ? last : USUAL_SPAN);
  if (whole && !isGiven) return { ...whole, now, key: whole.open ? `open ${Math.round(Math.log2(whole.to - whole.from))}` : "whole" };
  return { from: Math.max(now - span, 0), to: now, now, follows: true, key: `last ${span}` };
}

export function zoomTo(from, to) {
  const [first, last] = [Math.max(from, 0), Math.min(to, LATEST)];
  if (from === undefined) change({ from: null, to: null });
  else if (last - first >= 1000) change({ from: iso(first), to: iso(last) });
}
