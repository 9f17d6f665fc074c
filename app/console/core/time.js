// Time is seconds since 1970. A "wall" time is what the chosen zone's clocks read, counted the same way.

export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

export let zone;
let offsets;
let skew = 0;

export function setZone(name) {
  offsets = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  zone = name;
}
setZone("UTC");

export function isZone(name) {
  try {
    return Boolean(name && new Intl.DateTimeFormat("en-US", { timeZone: name }));
  } catch {
    return false;
  }
}

/** The broker's clock decides what is past. Take it from a Date header where ours is clearly off. */
export function setClock(header) {
  const behind = (Date.parse(header) - Date.now()) / 1000;
  if (!Number.isNaN(behind)) skew = Math.abs(behind) > 30 ? behind : 0;
}

export const now = () => Math.floor(Date.now() / 1000 + skew);
export const parseTime = (text) => Date.parse(text) / 1000;
export const toRfc3339 = (time) => `${new Date(time * 1000).toISOString().slice(0, 19)}Z`;
export const parseSpan = ({ start, end }) => [parseTime(start), parseTime(end)];
/** @param {number[]} interval */
export const toSpan = ([start, end]) => ({ start: toRfc3339(start), end: toRfc3339(end) });

export function offsetAt(time) {
  const [, sign, h, m, s = 0] = /([+-])(\d\d):(\d\d)(?::(\d\d))?$/.exec(offsets.format(time * 1000)) ?? [];
  return sign ? (sign === "-" ? -1 : 1) * (Number(h) * HOUR + Number(m) * MINUTE + Number(s)) : 0;
}

export const toWall = (time) => time + offsetAt(time);

/** The moments at which the clocks read `wall`: none if a clock change skips it, two if one repeats it. */
export function momentsAt(wall) {
  const possible = new Set([offsetAt(wall - DAY), offsetAt(wall + DAY)]);
  return [...possible].map((offset) => wall - offset).filter((time) => toWall(time) === wall);
}

/** The first moment of a day that is given as a wall time, even if a clock change skips its midnight. */
export const startOfDay = (wall) => Math.min(...momentsAt(wall), ...momentsAt(wall + HOUR));

/** As a datetime-local input holds it. */
export const toLocal = (time) => toRfc3339(toWall(time)).slice(0, -1).replace(/:00$/, "");
export const parseLocal = (text) => parseTime(`${text}Z`);

export function formatOffset(time) {
  const offset = offsetAt(time);
  const size = toRfc3339(Math.abs(offset))
    .slice(11, 16)
    .replace(/^0|:00$/g, "");
  return offset ? `UTC${offset < 0 ? "−" : "+"}${size}` : "UTC";
}

export const formatClock = (time) => toLocal(time).slice(11);

export function formatDate(time, { weekday = true, year = null } = {}) {
  const date = new Date(toWall(time) * 1000);
  const withYear = year ?? date.getUTCFullYear() !== new Date(toWall(now()) * 1000).getUTCFullYear();
  const parts = [weekday && WEEKDAYS[date.getUTCDay()], date.getUTCDate(), MONTHS[date.getUTCMonth()]];
  return [...parts, withYear && date.getUTCFullYear()].filter(Boolean).join("\u00a0");
}

/** A reading that occurs twice in one night says which of the two it is. */
function unmistakable(time) {
  return momentsAt(toWall(time)).length > 1
    ? `${formatClock(time)} (${formatOffset(time)})`
    : formatClock(time);
}

export const formatTime = (time) => `${formatDate(time)},\u00a0${unmistakable(time)}`;

/** A time as the API writes it. */
export const formatMoment = (text) => formatTime(parseTime(text));

/** @param {number[]} interval */
export function formatSpan([start, end]) {
  const sameDay = Math.floor(toWall(start) / DAY) === Math.floor(toWall(end) / DAY);
  return sameDay
    ? `${formatTime(start)}\u2060–\u2060${unmistakable(end)}`
    : `${formatTime(start)} – ${formatTime(end)}`;
}

export function formatDuration(seconds) {
  /** @type {[number, string][]} */
  const parts = [
    [Math.floor(seconds / HOUR), "h"],
    [Math.floor(seconds / MINUTE) % 60, "min"],
    [seconds % 60, "s"],
  ];
  const words = parts
    .filter(([count]) => count)
    .map(([count, unit]) => `${count.toLocaleString("en")} ${unit}`);
  return (words.join(" ") || "0 h").replaceAll(" ", "\u00a0");
}
