// A board of any panels. Until it is saved it lives in its URL, so anyone can make and share one.

import { explain, get, Refusal, send } from "../api.js";
import { layoutFrom, layoutText, MOST_PANELS, tidy } from "../charts/layout.js";
import { Sheet } from "../charts/sheet.js";
import { button, card, el, field, toast } from "../dom.js";
import { ask } from "../parts/dialog.js";
import { draftsOf, dropDraft, keepDraft } from "../parts/drafts.js";
import { Grid } from "../parts/grid.js";
import { bindKeys } from "../parts/keys.js";
import { editPanel } from "../parts/panel-form.js";
import { TimeBar } from "../parts/timebar.js";
import { change, link, param } from "../view.js";

// In the URL, `title` and `owner` name a saved board, and `panels` stands in for its panels. `base` is
// the revision that the changes began from, and `draft` names their copy in this browser.
const UNCHANGED = { panels: null, base: null, draft: null };

export async function boardPage({ site, source, mayAct, session }) {
  let { boards } = await get("boards"), layout = [], draft = null;
  const earlier = [], sheet = new Sheet(source), bar = new TimeBar(source);
  const saved = () => {
    const named = boards.filter(({ name, owner }) => name === param("title") && owner === (param("owner") ?? owner));
    return named.find(({ own }) => own) ?? named[0];
  };
  const savedText = () => layoutText(saved()?.layout ?? []), isEditing = () => param("edit") !== null;

  function apply(next, news) {
    const panels = layoutText(next), id = param("draft") ?? Math.random().toString(36).slice(2, 10);
    const base = param("panels") === null ? saved()?.revision : param("base");
    [layout, status.textContent] = [next, news];
    if (panels === savedText()) dropDraft(id);
    else keepDraft(site, { draft: id, title: param("title"), owner: param("owner"), base, panels });
    change(panels === savedText() ? UNCHANGED : { panels, base, draft: id });
  }
  function edit(next, news) {
    if (next.length > MOST_PANELS) return toast(`A board has ${MOST_PANELS} panels at most.`);
    if (layoutText(next) !== layoutText(layout)) earlier.push(layout);
    return apply(next, news);
  }
  const undo = () => earlier.length && apply(earlier.pop(), "Undone.");
  const changePanel = (index) => editPanel(site, layout[index], (spec) => edit(layout.with(index, spec), "The panel is changed."));
  const addPanel = () => editPanel(site, null, (spec) => {
    edit([...layout, spec], "The panel is added.");
    setTimeout(() => grid.node.lastChild?.scrollIntoView({ block: "nearest" }));
  });

  // It replaces a board only if that is the one that was opened, or after a question.
  async function store(name, replaces) {
    try {
      const reply = await send("PUT", "boards", { name, layout: layout.map(tidy), replaces }, { run: source.run });
      ({ boards } = reply);
      dropDraft(param("draft"));
      change({ ...UNCHANGED, title: reply.name, owner: session.login ? session.name : null, heading: null, edit: null }, true);
      status.textContent = "Saved.";
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 409)) throw error;
      ask("Replace the saved board?", [el("p", `${error.message} If you replace it, its panels are lost. To keep both, save under another name.`)], "Replace", () => store(name, null));
    }
  }
  function saveAs() {
    const name = el("input", { required: true, maxlength: 100, value: param("title") ?? param("heading") ?? "" });
    ask("Save this board", [field("Name", name)], "Save", () => store(name.value, ""));
  }
  function save() {
    if (!layout.length) toast("Add a panel first.");
    else if (!saved()?.own) saveAs();
    else store(saved().name, param("panels") === null ? saved().revision : param("base") ?? "").catch((error) => toast(explain(error)));
  }
  const discard = () => ask("Discard the changes?", [el("p", saved() ? "The board goes back to how it was saved." : "This board has never been saved, so all its panels go.")], "Discard", () => {
    dropDraft(param("draft"));
    change(UNCHANGED);
  });
  const toggleEditing = () => change({ edit: isEditing() ? null : 1 }, true);

  const grid = new Grid(sheet, edit, changePanel), [title, status] = [el("h2"), el("span.unseen", { role: "status" })];
  const unsaved = el("span.badge.warn", "not saved"), empty = card(null, el("p.faint")), waiting = el("a.small");
  const buttons = {
    edit: button("Edit", toggleEditing), add: button("Add a panel", addPanel), undo: button("Undo", undo), discard: button("Discard changes", discard),
    saveAs: button("Save as…", saveAs), save: button("Save", save, { class: "primary" }),
  };
  const node = el("div", el("div.page-head", el("div.rig-head", title, unsaved, el("div.actions.editing", Object.values(buttons), waiting), status), bar.node), grid.node, empty);
  const unbind = bindKeys({ e: toggleEditing, a: addPanel, "Ctrl+z": undo, ...(mayAct && { "Ctrl+s": save }) });
  return {
    node,
    update({ range }) {
      const inUrl = layoutFrom(param("panels")) ?? saved()?.layout.map(tidy) ?? [];
      if (layoutText(inUrl) !== layoutText(layout)) layout = inUrl;
      const isChanged = layoutText(layout) !== savedText(), other = !param("draft") && saved() && draftsOf(site).find((kept) => kept.draft.title === saved().name);
      draft = param("draft");
      grid.set(layout);
      node.classList.toggle("is-editing", isEditing());
      [title.textContent, buttons.edit.textContent] = [param("title") ?? param("heading") ?? "Board", isEditing() ? "Done" : "Edit"];
      const shown = { add: isEditing() || !layout.length, undo: earlier.length, discard: draft, saveAs: mayAct && saved()?.own && layout.length, save: mayAct && (isChanged || isEditing() || saved()?.own === false) };
      for (const [name, isShown] of Object.entries(shown)) buttons[name].hidden = !isShown;
      [unsaved.hidden, empty.hidden, waiting.hidden] = [!draft, layout.length > 0, !other];
      if (other) Object.assign(waiting, { href: link("board", { ...other.draft, edit: 1 }), textContent: "Open your unsaved changes" });
      empty.firstChild.textContent = param("title") && !saved() && !draft ? `There is no board called ${param("title")}.` : "Add a panel to begin.";
      bar.update(range);
      sheet.show(range);
    },
    draw: (moment) => sheet.draw(moment),
    close() {
      if (draftsOf(site).some((kept) => kept.draft.draft === draft)) toast("Your changes to the board are not saved. They are kept in this browser, under Boards.");
      unbind();
      sheet.close();
    },
  };
}
