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

function showEvents(events) {
  const alarms = events.filter((event) => event.level === "alarm" && !event.end);
  const marks = [alarms.length && `▲ ${alarms.length}`, site.name, site.origin !== "live" && `(${site.origin})`];
  document.title = `${marks.filter(Boolean).join(" ")} · rigwatch`;
  if (JSON.stringify(events) === shownEvents) return;
  shownEvents = JSON.stringify(events);
  const ordered = [...alarms, ...events.filter((event) => !alarms.includes(event)).reverse()];
  byId("events").replaceChildren(...ordered.slice(0, 200).map((event) => element(
    "li", event.level === "alarm" ? "" : "faint",
    element("span", `badge ${alarms.includes(event) ? "alarm" : ""}`, `${event.level}: ${event.cause}`),
    element("time", "", `${localTime(event.start).slice(5, 16)} – ${event.end ? localTime(event.end).slice(11, 16) : "now"}`),
    element("p", "", event.message),
  )));
  if (!events.length) byId("events").append(element("li", "faint", "None."));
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
  showValues(current.channels);
  drawCards();
});
stream.addEventListener("health", (message) => {
  const { stuck } = JSON.parse(message.data);
  showHealth(!stuck, stuck ? "held up" : "✓ all running", stuck);
});
stream.addEventListener("error", () => showHealth(false, "offline", "The daemon is out of reach. What is shown may be old."));
byId("window").addEventListener("change", drawCards);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", drawCards);
