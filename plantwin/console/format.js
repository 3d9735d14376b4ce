// Formats times, durations, numbers and names.
// A time is an ISO text or milliseconds since 1970. It is shown in the plant's zone, wherever the browser is.

import { session } from "./api.js";

export const MINUTE = 60_000;
export const HOUR = 3_600_000;
export const DAY = 86_400_000;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
// A preposition, a date and a time of day, as in "until 2026-03-02 14:30".
const TIME_IN_TEXT = /\b(at|until|from|to) (\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])) (\d\d:\d\d)/g;

// Offsets are slow to look up, so one is kept for each zone and quarter of an hour.
const offsets = new Map();

/** Converts a time to milliseconds since 1970. */
export const ms = (time) => (typeof time === "string" ? Date.parse(time) : time);

/** Returns the twin's clock, which need not be the browser's. */
export const now = () => ms(session.pulse.now);

/** Returns by how many milliseconds the plant's zone is ahead of UTC at an instant. */
export function offsetAt(instant) {
  const { timezone, utc_offset } = session.pulse;
  if (!timezone) return 1_000 * (utc_offset ?? 0);
  const key = `${timezone} ${Math.floor(instant / (15 * MINUTE))}`;
  if (!offsets.has(key)) {
    const text = new Date(instant).toLocaleString("en", { timeZone: timezone, timeZoneName: "longOffset" });
    const [, sign, hours = 0, minutes = 0] = text.match(/GMT(?:([-+−])(\d\d):(\d\d))?/);
    const size = hours * HOUR + minutes * MINUTE;
    offsets.set(key, sign === "+" ? size : -size);
  }
  return offsets.get(key);
}

/** Returns a date whose UTC fields are the plant's local ones. */
const local = (time) => new Date(ms(time) + offsetAt(ms(time)));

/** Formats a time for a datetime-local field, as in "2026-03-02T14:30". */
export const forInput = (time) => local(time).toISOString().slice(0, 16);

/** Formats a time as in "14:30". */
export const clock = (time) => forInput(time).slice(11);

/** Formats a time as in "Mon 2 Mar". */
export function day(time) {
  const date = local(time);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

/** Formats a time as in "Mon 2 Mar 14:30", and a missing one as a dash. */
export const dayAndTime = (time) => (time == null ? "–" : `${day(time)} ${clock(time)}`);

/** Formats a time like `dayAndTime`, but leaves out the day if that is today. */
export function shortTime(time) {
  const isToday = time != null && day(time) === day(now());
  return isToday ? clock(time) : dayAndTime(time);
}

/** Formats a due date. Midnight is written as 24:00 of the day before. */
export function dueBy(time) {
  const isMidnight = time != null && clock(time) === "00:00";
  return isMidnight ? `${day(ms(time) - MINUTE)} 24:00` : shortTime(time);
}

export const formatNumber = (number) => number.toLocaleString("en", { maximumFractionDigits: 1 });

/** Turns a key such as "late_orders" into a label such as "Late orders". */
export const labelOf = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

/** Rewrites the times in one of the service's sentences as `shortTime` writes them. */
export function withShortTimes(text) {
  return text.replace(TIME_IN_TEXT, (_, preposition, date, timeOfDay) => {
    const noon = Date.parse(`${date}T12:00Z`);
    const dayName = day(noon - offsetAt(noon));
    return dayName === day(now()) ? `${preposition} ${timeOfDay}` : `${preposition} ${dayName} ${timeOfDay}`;
  });
}

/** Formats a number of seconds in seconds, minutes or hours, whichever suits its size. */
export function duration(seconds) {
  if (seconds < 120) return seconds ? `${formatNumber(seconds)} s` : "0";
  if (seconds < 7_200) return `${Math.round(seconds / 60)} min`;
  return `${formatNumber(seconds / 3_600)} h`;
}

/** Formats a past time as in "5 min ago". */
export function ago(time) {
  const elapsed = now() - ms(time);
  return elapsed < 1_000 ? "just now" : `${duration(Math.round(elapsed / 1_000))} ago`;
}

/** Formats the move from one time to another as in "5 min later". */
export function timeShift(from, to) {
  const difference = ms(to) - ms(from);
  return `${duration(Math.abs(difference) / 1_000)} ${difference > 0 ? "later" : "earlier"}`;
}
