// The shell: who is there, which page is shown, and when it is drawn again.

import { explain, get, Refusal } from "./api.js";
import { setZone } from "./clock.js";
import { byId, card, el, prose } from "./dom.js";
import { folded, pause } from "./folded.js";
import { Live } from "./live.js";
import { alarmPage } from "./pages/alarm.js";
import { alarmsPage } from "./pages/alarms.js";
import { boardPage } from "./pages/board.js";
import { boardsPage } from "./pages/boards.js";
import { comparePage } from "./pages/compare.js";
import { enterPage } from "./pages/enter.js";
import { fitPage } from "./pages/fit.js";
import { healthPage } from "./pages/health.js";
import { loginPage } from "./pages/login.js";
import { openPage } from "./pages/open.js";
import { overviewPage } from "./pages/overview.js";
import { rigPage } from "./pages/rig.js";
import { runsPage } from "./pages/runs.js";
import { acceptDrops } from "./parts/drop.js";
import { applyLook, Header } from "./parts/header.js";
import { addUsualRangeActions } from "./parts/range-actions.js";
import { setRangeContext } from "./parts/range.js";
import { nextSteps } from "./parts/setups.js";
import { Transport } from "./parts/transport.js";
import { Verdict } from "./parts/verdict.js";
import { LiveSource, RunSource } from "./source.js";
import { pageName, param, params, sourceLink } from "./view.js";

// A page gives its `node`, and may have `update` for its text, `draw` for its charts,
// `health` and `close`.
const PAGES = new Map(Object.entries({
  overview: overviewPage, rig: rigPage, alarm: alarmPage, alarms: alarmsPage, runs: runsPage, compare: comparePage,
  boards: boardsPage, board: boardPage, enter: enterPage, health: healthPage, open: openPage, fit: fitPage,
}));
const SHOW_RUNS = ["overview", "rig", "board", "fit", "alarm"];
// A change of one of these makes a new page. The others only draw it again.
const IDENTITY = ["id", "name", "run", "runs", "span", "align", "files", "anew"];
const main = document.querySelector("main");

async function patiently(route) {
  for (;; await pause(2000)) {
    try {
      return await get(route);
    } catch (error) {
      main.replaceChildren(card(null, el("p", prose(explain(error)), " Trying again.")));
    }
  }
}

async function start(session) {
  const site = await patiently("site");
  let page = null, source = null, identity = null, moment = null, verdict = null;
  const live = new Live(async (kind, wasOffline) => {
    const isOther = live.current && live.current.stream !== site.stream;
    if (isOther || (wasOffline && JSON.stringify(await get("site").catch(() => site)) !== JSON.stringify(site))) location.reload();
    header.update(source, moment);
    page?.health?.(live);
    if (kind === "health") transport.poll();
    else if (!source?.run || source.about.open) refresh();
  });
  const header = new Header(site, session, live), transport = new Transport(session, site);

  const draw = folded(async () => !document.hidden && moment && page?.draw?.(moment), 50);
  const refresh = folded(async () => {
    const asked = source, fetched = await source?.moment();
    if (asked !== source) return;
    moment = fetched;
    header.update(source, moment);
    transport.update(source);
    if (source?.about?.open) verdict?.refresh();
    if (moment) page?.update?.(moment);
    draw();
  });

  const route = folded(async () => {
    applyLook();
    // The board of `rigwatch open` has no data of its own to give an overview of.
    if (site.origin === "imported" && pageName() === "overview" && !param("run")) history.replaceState(null, "", sourceLink("open", null));
    const name = PAGES.has(pageName()) ? pageName() : "overview";
    const wanted = JSON.stringify([name, ...IDENTITY.map(params)]);
    if (wanted !== identity) {
      const run = SHOW_RUNS.includes(name) ? param("run") : null, isFirst = identity === null;
      page?.close?.();
      [page, moment, identity] = [null, null, wanted];
      try {
        if (!source || source.run !== run) {
          source?.close();
          [source, verdict] = [null, null];
          source = run ? await RunSource.open(run, live, refresh) : new LiveSource(site, live);
          if (run) verdict = new Verdict(run);
        }
        setZone(source.site.timezone);
        const context = { site: source.site, source, session, mayAct: session.rights === "operator", refresh };
        setRangeContext(context);
        page = await PAGES.get(name)(context);
        if (run && name !== "fit") page.node.prepend(nextSteps(context));
      } catch (error) {
        if (!(error instanceof Refusal) && !live.offline) reportError(error);
        identity = "";
        page = { node: card("This cannot be shown", el("p", prose(explain(error))), el("a", { href: sourceLink("overview", null) }, "To the overview")) };
      }
      main.replaceChildren(...(verdict ? [verdict.node] : []), page.node);
      page.health?.(live);
      if (!isFirst) {
        scrollTo(0, 0);
        main.focus({ preventScroll: true });
      }
    }
    header.navigate(source?.site ?? site);
    await refresh();
  });

  acceptDrops(session.rights === "operator");
  addUsualRangeActions();
  // An exclusion changes all that is worked out from the data, so the page starts again.
  addEventListener("marked", () => {
    source?.close();
    [source, identity] = [null, null];
    route();
  });
  addEventListener("hashchange", route);
  document.addEventListener("visibilitychange", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", route);
  route();
}

applyLook();
byId("skip").addEventListener("click", () => main.focus());
const session = await patiently("session");
if (session.rights) start(session);
else main.replaceChildren(loginPage());
