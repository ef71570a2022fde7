// Opening a logger's file: what was read, its set-up, and the way to its verdict.

import { explain, get, send } from "../api.js";
import { card, el, prose } from "../dom.js";
import { ChoicesForm } from "../parts/choices.js";
import { form } from "../parts/dialog.js";
import { chooseButton, openLink } from "../parts/drop.js";
import { JobBar } from "../parts/job.js";
import { readingCard } from "../parts/reading.js";
import { runLink, setUpsCard, showAfresh, waitingCard } from "../parts/setups.js";
import { param } from "../view.js";

const PLACE = ["latitude", "longitude", "altitude", "timezone"];

async function startPage(mayAct) {
  const { sites, files, problems } = await get("files");
  const invitation = mayAct ? [el("p", "Drop a logger's file on any page, or choose it. Several files of one logger are read together."),
    el("div", chooseButton("Choose files…", { class: "primary" })),
    el("p.faint.small", "Text tables of most loggers, Excel, TOA5, HOBO, LabVIEW, TDMS, EPW, and zip files of them.")]
    : el("p", "Opening a file needs an operator's rights.");
  return {
    node: el("div.narrow.stack", el("div.page-head", el("h2", "Open a file")), el("section.card.invitation", invitation),
      problems.length > 0 && card("Site files that cannot be used", problems.map((text) => el("p.typed.warn", prose(text)))), setUpsCard(sites, mayAct), mayAct && waitingCard(files)),
  };
}

function freeName(file, taken) {
  const stem = file.replace(/\.\w+$/, "").replace(/[\W_]*\d{4,}.*/, "").toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(0, 24).replace(/^-|-$/g, "") || "my-lab";
  for (let number = 1; ; number++) if (!taken.includes(number > 1 ? `${stem}-${number}` : stem)) return number > 1 ? `${stem}-${number}` : stem;
}

function lastPlace() {
  try {
    return JSON.parse(localStorage.getItem("place")) ?? {};
  } catch {
    return {};
  }
}

export async function openPage({ mayAct, site: board }) {
  const files = param("files")?.split(",").filter(Boolean) ?? [];
  if (!files.length || !mayAct) return startPage(mayAct);
  const [named, anew, { sites }] = [param("name"), param("anew") !== null, await get("files")];
  const [title, readingBar, judgingBar, body] = [el("h2", "Open a file"), new JobBar(), new JobBar(), el("div.stack")];
  let choices = null;

  async function judge(preview, reading, chosen) {
    const { site } = preview, request = { files, reading, site: site?.name, version: site?.version, choices: chosen };
    const result = await judgingBar.follow(await send("POST", "files/judge", request));
    if (!result) return;
    if (chosen) localStorage.setItem("place", JSON.stringify(Object.fromEntries(PLACE.map((key) => [key, chosen[key]]))));
    showAfresh(runLink(result.run, result.rig), result.doubts);
  }

  function reuseCard(preview, reading) {
    const { name, own, rigs } = preview.site, kinds = [...new Set(Object.values(rigs))].join(", ");
    const others = [!own && el("a.button", { href: openLink(files, { name }) }, "Change the set-up"), el("a.button", { href: openLink(files, { anew: 1 }) }, "Make a new set-up")];
    const about = el("p", `The file has the columns of ${own ? "this board's site" : "the set-up"} `, el("b", name), kinds && ` (${kinds})`, ".");
    return card("This logger is known", form([about, judgingBar.node], "Judge the file", () => judge(preview, reading, null), { others }));
  }

  function setUpForm(preview, reading) {
    const { site } = preview, name = freeName(preview.files[0], [board.name, ...sites.map((other) => other.name)]);
    const typed = choices?.value;
    // What was typed outlives another reading, unless the columns have changed with it.
    const isKept = typed && JSON.stringify(choices.preview.columns.map((column) => column.name)) === JSON.stringify(preview.columns.map((column) => column.name));
    choices = new ChoicesForm(preview, isKept ? typed : site?.choices, { name, place: lastPlace(), zone: reading.timezone, isFixed: Boolean(site) });
    const warning = site && el("p.faint", `This changes the site file of ${site.name}, and judges the run again. Its earlier versions stay.`,
      site.fitted && " A changed rig loses its fit, which stays among its calibrations.");
    return form([choices.nodes, warning, judgingBar.node], site ? "Save and judge again" : "Judge the file", () => judge(preview, reading, choices.value));
  }

  async function read(reading) {
    const preview = await readingBar.follow(await send("POST", "files/preview", { files, reading, site: named, anew }));
    if (!preview) return;
    title.textContent = preview.files.length > 1 ? `${preview.files[0]} and ${preview.files.length - 1} more` : preview.files[0];
    const isReused = preview.site && (!named || preview.site.own);
    const next = preview.problem ? preview.site && el("p", `It was read as the set-up ${preview.site.name} would read it. `, el("a", { href: openLink(files, { anew: 1 }) }, "Make a new set-up"))
      : isReused ? reuseCard(preview, reading) : setUpForm(preview, reading);
    const hadFocus = body.contains(document.activeElement);
    body.replaceChildren(...[readingCard(preview, reading, read), next].filter(Boolean));
    if (hadFocus) body.querySelector("summary, select, input").focus();
  }

  const back = el("a", { href: openLink([]) }, "Open another file");
  read({}).catch((error) => body.replaceChildren(card("This cannot be opened", el("p", prose(explain(error))))));
  return {
    node: el("div.set-up.stack", el("div.page-head", title, back), readingBar.node, body),
    close() {
      readingBar.cancel();
      judgingBar.leave();
    },
  };
}
