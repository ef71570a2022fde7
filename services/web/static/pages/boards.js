// The list of boards: the ready-made ones, the saved ones, and changes that are not yet saved.

import { get, send } from "../api.js";
import { batches } from "../charts/data.js";
import { KINDS, layoutFrom, layoutText, MOST_PANELS } from "../charts/layout.js";
import { stampText } from "../clock.js";
import { button, card, el, renew } from "../dom.js";
import { ask } from "../parts/dialog.js";
import { draftsOf, dropDraft } from "../parts/drafts.js";
import { mainTarget } from "../parts/rig.js";
import { link } from "../view.js";

// A panel for each unit, of ten channels at most.
const allChannels = (site) => [...new Set(site.channels.map(({ unit }) => unit))]
  .flatMap((unit) => batches(site.channels.filter((channel) => channel.unit === unit).map(({ name }) => name), 10));

const ofEachRig = (site, panels) => site.rigs.flatMap((rig) => panels((kind) => [`${kind}:${rig.name}/${mainTarget(rig).role}`], rig));

function readyMade(site) {
  const small = { width: 6, height: 170 };
  return [
    ["All rigs", "measured, expected and the residual", ofEachRig(site, (of) => [{ kind: "model", of: of("measured"), ...small }, { kind: "residual", of: of("residual"), ...small }])],
    ["Slow change", "each rig's trend, and its residual by hour and day", ofEachRig(site, (of, rig) => [{ kind: "trend", of: [`rig:${rig.name}`], ...small }, { kind: "heatmap", of: of("residual"), ...small }])],
    ["All channels", `${site.channels.length} channels, by unit`, allChannels(site)],
  ].filter(([, , layout]) => layout.length);
}

function contents(layout) {
  const kinds = [...new Set(layout.map(({ kind }) => KINDS[kind].label.replace(/^[A-Z][a-z]/, (start) => start.toLowerCase())))];
  return `${layout.length} ${layout.length === 1 ? "panel" : "panels"}: ${kinds.join(", ")}`;
}

export async function boardsPage({ site, mayAct, session }) {
  const [saved, drafts] = [el("ul.listing", { id: "boards" }), el("ul.listing", { id: "drafts" })], draftCard = card("Not saved yet", drafts);
  const item = (name, query, about, action) => el("li", el("a", { href: link("board", query), "data-key": name }, name), el("span.faint", about), action);
  const forGood = (verb, what, act) => button(verb, () => ask(`${verb} ${what}?`, [el("p", "This cannot be undone.")], verb, act), { "aria-label": `${verb} ${what}` });
  const showSaved = ({ boards }) => renew(saved, boards, () => (boards.length ? boards.map(({ name, layout, owner, own }) =>
    item(name, { title: name, owner: session.login || !own ? owner : null }, `${contents(layout)}${session.login ? ` (${owner})` : ""}`,
      mayAct && own && forGood("Delete", name, () => send("DELETE", "boards", null, { name }).then(showSaved)))) : el("li.faint", "There are none yet.")));
  const showDrafts = () => {
    const kept = draftsOf(site), discard = ({ draft }) => () => {
      dropDraft(draft);
      showDrafts();
    };
    draftCard.hidden = !kept.length;
    renew(drafts, kept, () => kept.map(({ time, draft }) => item(`Changes to ${draft.title ?? "a new board"}`, { ...draft, edit: 1 },
      `${contents(layoutFrom(draft.panels))}; ${stampText(time)}`, forGood("Discard", `the changes to ${draft.title ?? "a new board"}`, discard(draft)))));
  };
  showSaved(await get("boards"));
  showDrafts();
  const ready = el("ul.listing", readyMade(site).map(([title, about, layout]) => item(title, { heading: title, panels: layoutText(layout.slice(0, MOST_PANELS)) }, about)));
  const create = el("a.button.primary", { href: link("board", { edit: 1 }) }, "New board");
  return { node: el("div.narrow", el("div.page-head", el("h2", "Boards"), create), el("div.stack", draftCard, card("Saved", saved), card("Ready-made", ready))) };
}
