// The set-ups that were made on this board, and the next steps for a run.

import { address, explain, get, send } from "../api.js";
import { button, card, el, toast } from "../dom.js";
import { sentence } from "../format.js";
import { link, param, sourceLink } from "../view.js";
import { ask } from "./dialog.js";
import { openLink } from "./drop.js";

export const runLink = (run, rig) => (rig ? sourceLink("rig", run, { name: rig }) : sourceLink("overview", run));

// A run that was judged again has another site and verdict, which only a new page takes up.
export function showAfresh(hash, doubts = []) {
  sessionStorage.setItem("doubts", doubts.map(sentence).join(" "));
  history.pushState(null, "", hash);
  location.reload();
}

async function showSiteFile({ name, path }) {
  const href = address("files/site", { name }), response = await fetch(href);
  if (!response.ok) return toast("The site file cannot be read.");
  const dialog = el("dialog.site-file", { "aria-label": `The site file of ${name}`, onclose: () => dialog.remove() },
    el("h3", `The site file of ${name}`),
    el("p.small", "It is kept as ", el("code", path), ". It also works in a terminal: ", el("code", "rigwatch check SITE FILE"), "."),
    el("pre.file-text", { tabindex: 0, role: "group", "aria-label": "Its text" }, await response.text()),
    el("div.actions", el("a.button", { href, download: true }, "Download"), button("Close", () => dialog.close())));
  document.body.append(dialog);
  return dialog.showModal();
}

const siteFileButton = (site) => button("Site file", () => showSiteFile(site).catch((error) => toast(explain(error))));
const changeLink = (site, run) => run?.files.length > 0 && el("a.button", { href: openLink(run.files, { name: site.name }) }, "Change the set-up");

export function setUpsCard(sites, mayAct) {
  const item = (site) => el("li",
    el("div.event-head", el("b.name", site.name), Object.values(site.rigs).map((preset) => el("span.badge", preset))),
    el("ul.run-links", site.runs.map((run) => el("li", el("a", { href: runLink(run.name, Object.keys(site.rigs)[0]) }, run.name)))),
    el("div.actions", siteFileButton(site), mayAct && changeLink(site, site.runs.findLast((run) => run.files.length))));
  return sites.length > 0 && card("Set-ups and their runs", el("ol.events", { id: "setups" }, sites.map(item)));
}

export function waitingCard(files) {
  const item = ({ id, name }) => {
    const remove = () => ask(`Remove ${name}?`, [el("p", "Only the board's copy is removed.")], "Remove", async () => {
      await send("DELETE", "files", null, { id });
      node.remove();
    });
    const node = el("li", el("a", { href: openLink([id]) }, name), button("Remove…", remove, { "aria-label": `Remove ${name}` }));
    return node;
  };
  return files.length > 0 && card("Files that are not judged yet", el("ol.listing", files.map(item)));
}

// It goes under a run's verdict.
export function nextSteps({ site, source, mayAct }) {
  const rig = param("name");
  const fitted = site.rigs.find(({ name }) => name === rig) ?? site.rigs[0];
  const node = el("div.actions.next-steps",
    mayAct && fitted && el("a.button", { href: link("fit", { name: fitted.name }) }, fitted.calibrated ? "Calibrations" : "Fit the rig"),
    el("a.button", { href: address("runs/report", { run: source.run }), target: "_blank" }, "Report of the run"));
  if (sessionStorage.getItem("doubts")) node.append(el("span.warn", { role: "alert" }, sessionStorage.getItem("doubts")));
  sessionStorage.removeItem("doubts");
  get("files").then(({ sites }) => {
    const own = sites.find(({ name }) => name === site.name), run = own?.runs.find(({ name }) => name === source.about.name);
    if (own) node.append(...[mayAct && changeLink(own, run), siteFileButton(own)].filter(Boolean));
  }, () => {});
  return node;
}
