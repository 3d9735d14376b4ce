// Times are shown and entered in the plant's zone, wherever the browser is.

import { session } from "./api.js";

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const offsets = new Map();

export const ms = (time) => (typeof time === "string" ? Date.parse(time) : time);
export const now = () => ms(session.pulse.now);

export function offsetAt(time) {
  const { timezone, utc_offset } = session.pulse;
  if (!timezone) return 1_000 * (utc_offset ?? 0);
  const key = `${timezone} ${Math.floor(time / (15 * MINUTE))}`;
  if (!offsets.has(key)) {
    const text = new Date(time).toLocaleString("en", { timeZone: timezone, timeZoneName: "longOffset" });
    const [, sign, hours = 0, minutes = 0] = text.match(/GMT(?:([-+−])(\d\d):(\d\d))?/);
    offsets.set(key, (sign === "+" ? 1 : -1) * (hours * HOUR + minutes * MINUTE));
  }
  return offsets.get(key);
}

/** A date whose UTC fields are the plant's local ones. */
const local = (time) => new Date(ms(time) + offsetAt(ms(time)));

export const forInput = (time) => local(time).toISOString().slice(0, 16);
export const clock = (time) => forInput(time).slice(11);

export function day(time) {
  const date = local(time);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export const when = (time) => (time == null ? "–" : `${day(time)} ${clock(time)}`);
export const soon = (time) => (time != null && day(time) === day(now()) ? clock(time) : when(time));
/** Due at midnight is due on the day before. */
export const dueBy = (time) =>
  time != null && clock(time) === "00:00" ? `${day(ms(time) - MINUTE)} 24:00` : soon(time);
export const count = (number) => number.toLocaleString("en", { maximumFractionDigits: 1 });
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** A sentence of the service, with its times as the console writes them. */
export function said(text) {
  const shorter = (_, word, date, time) => {
    const noon = Date.parse(`${date}T12:00Z`);
    const named = day(noon - offsetAt(noon));
    return `${word} ${named === day(now()) ? "" : `${named} `}${time}`;
  };
  return text.replace(
    /\b(at|until|from|to) (\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])) (\d\d:\d\d)/g,
    shorter,
  );
}

export function duration(seconds) {
  if (seconds < 120) return seconds ? `${count(seconds)} s` : "0";
  return seconds < 7_200 ? `${Math.round(seconds / 60)} min` : `${count(seconds / 3_600)} h`;
}

export const ago = (time) =>
  now() - ms(time) < 1_000 ? "just now" : `${duration(Math.round((now() - ms(time)) / 1_000))} ago`;
export const shift = (from, to) =>
  `${duration(Math.abs(ms(to) - ms(from)) / 1_000)} ${ms(to) > ms(from) ? "later" : "earlier"}`;
