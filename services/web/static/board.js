// The page: follows the server's stream, and keeps the cards, the events and the values current.

import { element, getJson, localTime, unitText, withUncertainty } from "./format.js";
import { RigCard } from "./rig.js";

const byId = (id) => document.getElementById(id);
const site = await getJson("site");
const cards = site.rigs.map((rig) => new RigCard(rig));
let current = null;
let drawing = false;
let outdated = false;
let shownEvents = "";

byId("site").textContent = site.name;
byId("origin").textContent = site.origin;
byId("origin").hidden = site.origin === "live";
byId("rigs").append(...cards.map((card) => card.node));

// Active alarms come first, then those that wait to be acknowledged, then those kept quiet.
function rank({ state }) {
  if (!state?.open) return 3;
  return state.held ? 2 : Number(!state.active);
}

function showEvents(events) {
  const sounding = events.filter((event) => rank(event) === 0).length;
  const marks = [sounding && `▲ ${sounding}`, site.name, site.origin !== "live" && `(${site.origin})`];
  document.title = `${marks.filter(Boolean).join(" ")} · rigwatch`;
  if (JSON.stringify(events) === shownEvents) return;
  shownEvents = JSON.stringify(events);
  const ordered = [...events].reverse().sort((one, other) => rank(one) - rank(other));
  byId("events").replaceChildren(...ordered.slice(0, 200).map((event) => element(
    "li", rank(event) < 2 ? "" : "faint",
    element("span", `badge ${["alarm", "warn"][rank(event)] ?? ""}`, `${event.level}: ${event.cause}`),
    element("time", "", `${localTime(event.start).slice(5, 16)} – ${event.end ? localTime(event.end).slice(11, 16) : "now"}`),
    event.state ? element("p", "state", element("b", "", event.state.words), " ", element("code", "faint", event.id.slice(0, 8))) : "",
    element("p", "", event.message),
  )));
  if (!events.length) byId("events").append(element("li", "faint", "None."));
}

function showHolds(holds) {
  byId("quiet").hidden = !holds.length;
  byId("holds").replaceChildren(...holds.map((hold) => element("li", "", hold.words)));
}

function showValues(channels) {
  byId("values").replaceChildren(...site.channels.map(({ name, unit }) => {
    const reading = Object.hasOwn(channels, name) ? channels[name] : { value: null, raw: null, quality: "no data" };
    const usable = reading.value !== null && !reading.stale;
    const [value, doubt] = usable ? withUncertainty(reading.value, reading.uncertainty) : [];
    const problem = reading.stale ? "stale" : reading.quality.replaceAll("_", " ");
    return element(
      "tr", "",
      element("td", "", name),
      element("td", usable ? "" : "warn", usable ? value : problem),
      element("td", "faint", usable ? `${doubt} ${unitText(unit)}` : ""),
      element("td", "faint", reading.raw === null ? "" : String(Number(reading.raw.toPrecision(7)))),
    );
  }));
}

function showHealth(ok, label, stuck) {
  byId("health").className = `badge ${ok ? "good" : "warn"}`;
  byId("health").textContent = label;
  byId("stuck").hidden = !stuck;
  byId("stuck").textContent = stuck ?? "";
}

// Charts are slow to draw, so updates that come meanwhile are folded into one.
async function drawCards() {
  outdated = true;
  if (drawing || !current) return;
  drawing = true;
  try {
    while (outdated) {
      outdated = false;
      for (const card of cards) await card.update(current, Number(byId("window").value));
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  } catch (error) {
    console.warn("The charts will be drawn with the next update.", error);
  } finally {
    drawing = false;
  }
}

const stream = new EventSource("api/v1/stream");
stream.addEventListener("current", (message) => {
  current = JSON.parse(message.data);
  if (current.stream !== site.stream) location.reload();
  byId("clock").textContent = current.time ? `${localTime(current.time)} ${site.timezone}` : "no data yet";
  showEvents(current.events);
  showHolds(current.holds);
  showValues(current.channels);
  drawCards();
});
stream.addEventListener("health", (message) => {
  const { stuck, undelivered } = JSON.parse(message.data);
  const trouble = [stuck, undelivered].filter(Boolean).join(" ");
  showHealth(!trouble, stuck ? "held up" : undelivered ? "not delivering" : "✓ all running", trouble);
});
stream.addEventListener("error", () => showHealth(false, "offline", "The daemon is out of reach. What is shown may be old."));
byId("window").addEventListener("change", drawCards);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCards);
