// The bar at the top: the pages, the time, whether all is running, the theme and kiosk mode.

import { send } from "../api.js";
import { fullText } from "../clock.js";
import { button, byId, el, prose, renew } from "../dom.js";
import { change, link, pageName, param, sourceLink } from "../view.js";
import { isSounding } from "./events.js";
import { bindKeys, showHelp } from "./keys.js";

const OFFLINE = "The daemon is out of reach. What is shown may be old.";

function look() {
  const chosen = param("theme") ?? localStorage.getItem("theme");
  return ["dark", "light"].includes(chosen) ? chosen : matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
}

export function applyLook() {
  document.documentElement.dataset.look = look();
  document.body.classList.toggle("kiosk", param("kiosk") !== null);
}

export class Header {
  constructor(site, session, live) {
    Object.assign(this, { site, live });
    byId("site").textContent = site.name;
    const flip = () => {
      localStorage.setItem("theme", look() === "dark" ? "light" : "dark");
      change({ theme: localStorage.getItem("theme") }, true);
    };
    const toggleKiosk = () => change({ kiosk: param("kiosk") === null ? 1 : null }), open = (page) => () => byId("pages").querySelector(`[data-key=${page}]`)?.click();
    bindKeys({ "?": showHelp, "c t": flip, "d k": toggleKiosk, "g o": open("overview"), "g h": open("overview"), "g a": open("alarms"), "g r": open("runs"), "g b": open("boards") });
    this.kiosk = button("Kiosk", toggleKiosk, { id: "kiosk" });
    const logOut = () => send("DELETE", "session").then(() => location.reload());
    byId("tools").append(button("?", showHelp, { id: "help", "aria-label": "Keys and gestures", title: "Keys and gestures" }), button("◐", flip, { "aria-label": "Switch between dark and light", title: "Dark or light" }), this.kiosk);
    if (session.login) byId("tools").append(button("Log out", logOut, { title: `${session.name}, ${session.rights}` }));
    addEventListener("keydown", ({ key }) => key === "Escape" && !document.querySelector("dialog[open]") && change({ kiosk: null }));
    this.count = el("b.count");
  }

  navigate(site) {
    const here = { rig: "overview", board: "boards", compare: "runs", fit: "overview", alarm: "alarms" }[pageName()] ?? pageName();
    const pages = [["overview", "Overview"], ["alarms", "Alarms"], ["runs", "Runs"], ["open", "Open"], ["boards", "Boards"], ["enter", "Enter"], ["health", "Health"]]
      .filter(([page]) => page !== "enter" || site.channels.some((channel) => channel.typed_in !== null))
      .filter(([page]) => this.site.origin !== "imported" || ["runs", "open", ...(param("run") ? ["overview", "boards"] : [])].includes(page))
      .map(([page, label]) => [page, label, ["overview", "boards"].includes(page) || !param("run") ? link(page) : sourceLink(page, null)]);
    renew(byId("pages"), [here, pages], () => pages.map(([page, label, href]) =>
      el("a", { href, "data-key": page, "aria-current": page === here && "page" }, label, page === "alarms" && this.count)));
    this.kiosk.textContent = param("kiosk") === null ? "Kiosk" : "Leave kiosk";
    byId("health").href = sourceLink("health", null);
  }

  update(source, moment) {
    const { live, site } = this, origin = source?.origin ?? site.origin;
    const sounding = (live.current?.events ?? []).filter(isSounding).length;
    this.count.textContent = sounding ? `▲ ${sounding}` : "";
    document.title = `${[this.count.textContent, site.name, origin !== "live" && `(${origin})`].filter(Boolean).join(" ")} · rigwatch`;
    Object.assign(byId("origin"), { textContent: origin, hidden: origin === "live" });
    const time = moment?.current.time;
    byId("clock").textContent = time ? `${fullText(Date.parse(time))} ${source.site.timezone}` : moment ? "no data yet" : "";

    const { stuck, undelivered, warnings } = live.health ?? {};
    const trouble = live.offline ? OFFLINE : [stuck, undelivered, warnings].filter(Boolean).join(" ");
    const label = live.offline ? "offline" : stuck ? "held up" : undelivered ? "not delivering" : warnings ? "needs care" : "✓ all running";
    const badge = byId("health");
    if (badge.textContent !== label) Object.assign(badge, { textContent: label, className: `badge ${trouble ? "warn" : "good"}` });
    badge.hidden = !live.health && !live.offline;
    if (byId("stuck").trouble !== trouble) {
      Object.assign(byId("stuck"), { trouble, hidden: !trouble }).replaceChildren(...prose(trouble));
    }
    document.body.classList.toggle("offline", live.offline && !source?.run);
  }
}
