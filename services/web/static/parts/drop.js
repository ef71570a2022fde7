// Opening files: by dropping them on any page, or by choosing them.

import { explain, upload } from "../api.js";
import { button, el, toast } from "../dom.js";
import { sourceLink } from "../view.js";

const INVITATION = "Drop a logger's file to open it";
const veil = el("div.drop-veil", { hidden: true, role: "status" });
let isSending = false;

export const openLink = (files, changes = {}) => sourceLink("open", null, { files: files.join(), ...changes });

async function openFiles(files) {
  if (isSending || !files.length) return;
  const ids = [];
  isSending = true;
  try {
    for (const file of files) {
      const show = (share) => Object.assign(veil, { hidden: false, textContent: `Sending ${file.name}: ${Math.round(100 * share)}%` });
      show(0);
      ids.push((await upload("files/upload", { file: file.name }, file, show)).id);
    }
    location.hash = openLink([...new Set(ids)]);
  } catch (error) {
    toast(explain(error));
  }
  [isSending, veil.hidden] = [false, true];
}

export function chooseButton(label, attributes) {
  const input = el("input", { type: "file", multiple: true, hidden: true, onchange: () => openFiles([...input.files]).then(() => (input.value = "")) });
  return [button(label, () => input.click(), attributes), input];
}

export function acceptDrops(mayAct) {
  document.body.append(veil);
  const onFiles = (kind, act) => addEventListener(kind, (event) => {
    if (!event.dataTransfer?.types.includes("Files") || event.target.matches?.("input[type=file]")) return;
    event.preventDefault();
    if (!isSending) act(event);
  });
  onFiles("dragover", () => mayAct && Object.assign(veil, { hidden: false, textContent: INVITATION }));
  onFiles("dragleave", (event) => (veil.hidden ||= !event.relatedTarget));
  onFiles("drop", (event) => {
    veil.hidden = true;
    if (mayAct) openFiles([...event.dataTransfer.files]);
    else toast("Opening a file needs an operator's rights.");
  });
}
