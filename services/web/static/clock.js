// Times, in milliseconds since 1970, as the site's clock shows them, wherever the browser is.

const MINUTE = 60e3;
export const HOUR = 3600e3, DAY = 86_400e3;
export const LATEST = Date.UTC(2255, 0);
const STEPS = [1e3, 2e3, 5e3, 10e3, 30e3, ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 7, 14, 30, 91, 365].map((n) => n * DAY)];
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
let offsetAt = () => 0;

const offsetIn = (text) => {
  const [, sign, hours, minutes] = text.match(/([-+])(\d\d?):?(\d\d)?/) ?? [];
  return sign ? (sign === "-" ? -1 : 1) * (hours * HOUR + (minutes ?? 0) * MINUTE) : 0;
};

export function setZone(name) {
  if (name.startsWith("UTC")) {
    offsetAt = () => offsetIn(name);
    return;
  }
  const names = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  const lookedUp = (time) => offsetIn(names.formatToParts(time).find((part) => part.type === "timeZoneName").value), byDay = new Map();
  const ofDay = (day) => byDay.get(day) ?? byDay.set(day, lookedUp(day * DAY)).get(day);
  // A look-up is slow, and only a day on which the clock changes needs one for each time.
  offsetAt = (time) => {
    const day = Math.floor(time / DAY);
    return ofDay(day) === ofDay(day + 1) ? ofDay(day) : lookedUp(time);
  };
}

// A time as the number that the site's clock would be if it were UTC, and back.
export const wall = (time) => time + offsetAt(time);
export const fromWall = (shown) => shown - offsetAt(shown - offsetAt(shown));
// "2024-07-14T23:00:00"
export const local = (time) => new Date(wall(time)).toISOString().slice(0, 19);
export const fromLocal = (text) => fromWall(Date.parse(`${text}Z`));
export const iso = (time) => new Date(time).toISOString();
export const clockText = (time) => local(time).slice(11, 16);
export const dayText = (time) => `${Number(local(time).slice(8, 10))} ${MONTHS[local(time).slice(5, 7) - 1]}`;
export const stampText = (time) => `${dayText(time)} ${clockText(time)}`;
export const fullText = (time) => local(time).replace("T", " ");

// "14 Jul 2024 23:00 to 15 Jul 05:00"
export function spanLabel({ from, to }) {
  const [first, last] = [local(from), local(to)], clock = (text) => text.slice(11, to - from < 5 * MINUTE ? 19 : 16);
  const endDay = first.slice(0, 10) === last.slice(0, 10) ? "" : `${dayText(to)} ${first.slice(0, 4) === last.slice(0, 4) ? "" : `${last.slice(0, 4)} `}`;
  return `${dayText(from)} ${first.slice(0, 4)} ${clock(first)} to ${endDay}${clock(last)}`;
}

function typedTime(text, now) {
  const [isRelative, amount = 0, unit = "s"] = text.match(/^now(?:([-+]\d+(?:\.\d+)?)([smhdw]))?$/) ?? [];
  if (isRelative) return now + amount * { s: 1000, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY }[unit];
  if (/^\d{11,13}$/.test(text)) return Number(text);
  const [, date, hours = "0", rest = ":00", zone] = text.match(/^(\d{4}-\d\d-\d\d)(?:[T ]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[-+ ]\d\d:\d\d)?)?$/) ?? [];
  // In a URL, the plus of an offset reads as a space. A browser takes 30 February for a day in March.
  const time = Date.parse(`${date}T${hours.padStart(2, "0")}${rest}${zone?.replace(" ", "+") ?? "Z"}`);
  if (!date || Number.isNaN(time) || iso(Date.parse(date)).slice(0, 10) !== date) return NaN;
  return zone ? time : fromWall(time);
}

// Reads "2024-07-14 23:00" on the site's clock, ISO 8601, "now-6h" or milliseconds. Anything else is NaN.
export function readTime(text, now) {
  const time = typedTime(text.trim(), now);
  return time >= 0 && time <= LATEST ? time : NaN;
}

export function withOffset(time) {
  const offset = offsetAt(time);
  return `${new Date(time + offset).toISOString().slice(0, 23)}${offset < 0 ? "-" : "+"}${iso(Math.abs(offset)).slice(11, 16)}`;
}

export const roundStep = (least) => STEPS.find((step) => step >= least) ?? Math.ceil(least / DAY) * DAY;
const stepFor = (span, most) => roundStep(span / most);

// An axis gives a chart its ticks, the cursor's label, and the first column of a CSV file.
export const timeAxis = {
  name: "time",
  label: fullText,
  cell: withOffset,
  ticks(from, to, most) {
    const step = stepFor(to - from, most), ticks = [];
    for (let local = Math.ceil((from + offsetAt(from)) / step) * step; ticks.length < 50; local += step) {
      const time = fromLocal(iso(local).slice(0, 19));
      if (time > to) break;
      const text = local % DAY ? iso(local).slice(11, step < MINUTE ? 19 : 16) : dayText(time);
      if (time >= from) ticks.push([time, step >= 91 * DAY ? iso(local).slice(0, 7) : text]);
    }
    return ticks;
  },
};

const elapsedText = (time) => `${Math.floor(time / HOUR)}:${iso(time % HOUR).slice(14, 19)}`;
export const elapsedAxis = {
  name: "hours from the start",
  label: (time) => `${elapsedText(time)} from the start`,
  cell: (time) => time / HOUR,
  ticks(from, to, most) {
    const step = stepFor(to - from, most), first = Math.ceil(Math.max(from, 0) / step);
    const times = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
    return times.map((time) => [time, step >= HOUR ? `${time / HOUR} h` : elapsedText(time)]);
  },
};

// For days laid over each other. A place on it is a time on the clock, counted from some midnight.
export function clockAxis(whole) {
  const day = (place) => (whole.to - whole.from > DAY ? `day ${Math.floor(place / DAY) - Math.floor(whole.from / DAY) + 1}` : "");
  const label = (place) => `${day(place)} ${iso(place).slice(11, 19)}`.trim();
  const tick = (place, isFine) => (place % DAY === 0 && day(place)) || iso(place).slice(11, isFine ? 19 : 16);
  return {
    name: "time of day", label, cell: label,
    ticks: (from, to, most) => elapsedAxis.ticks(from, to, most).map(([place]) => [place, tick(place, stepFor(to - from, most) < MINUTE)]),
  };
}
