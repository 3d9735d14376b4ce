// Plans side by side: their figures, their late orders, and what they change.

import { to } from "./api.js";
import { badge, h, hint, table } from "./dom.js";
import { count, dueBy, duration, ms, said, shift, soon, words } from "./format.js";

const HEADLINE = [
  ["Late orders", (it) => it.late_orders, count],
  ["Lateness in all", (it) => it.lateness, duration],
  ["Last order done", (it) => it.finish && ms(it.finish), soon],
  ["Operations moved", (it) => it.moved, count],
];
const FAULTS = [
  ["Blocked operations", (it) => it.blocked, count],
  ["Broken commitments", (it) => it.broken_commitments, count],
  ["Missed deadlines", (it) => it.missed_deadlines, count],
];
const IN_SECONDS = /(makespan|flowtime|tardiness|time)$/;

/** `columns` are pairs of heading and figures. Those after `base` are marked as better or worse than it. */
export function figures(name, columns, base = 0) {
  const measures = [...new Set(columns.flatMap(([, it]) => Object.keys(it.measures)))]
    .filter((key) => key !== "stability")
    .map((key) => [words(key), (it) => it.measures[key], IN_SECONDS.test(key) ? duration : count]);
  const used = [...FAULTS, ...measures].filter(([, read]) => columns.some(([, it]) => read(it)));
  const cells = ([label, read, show]) => {
    const yardstick = read(columns[base][1]);
    const cell = ([, it], column) => {
      const value = read(it);
      if (value == null) return "–";
      if (column <= base || yardstick == null || show(value) === show(yardstick)) return show(value);
      const [tone, sign, word] = value < yardstick ? ["better", "▼", "better"] : ["worse", "▲", "worse"];
      return h(`span.${tone}`, null, h("span.sign", { role: "img", "aria-label": word }, sign), show(value));
    };
    return [label, ...columns.map(cell)];
  };
  return table(
    name,
    ["Figure", ...columns.map(([heading]) => `${heading}#`)],
    [...HEADLINE, ...used],
    cells,
    99,
  );
}

const isLate = (it) => Boolean(it) && (it.end === null || it.late_by > 0);

function outcome(it) {
  if (!it) return "–";
  return it.end === null ? "blocked" : it.late_by ? `${duration(it.late_by)} late` : "on time";
}

/** `columns` are pairs of heading and key; the last is judged against the one before it. */
export function lateOrders(entries, columns, plan) {
  if (!entries.length) return hint("No order is late in any of these plans.");
  const [[, before], [, after]] = columns.slice(-2);
  const verdict = (it) => {
    if (!it[after]) return [4, null];
    if (isLate(it[after]))
      return isLate(it[before]) ? [2, badge("warn", "stays late")] : [0, badge("bad", "becomes late")];
    return isLate(it[before]) ? [1, badge("good", "becomes on time")] : [3, badge("plain", "on time")];
  };
  const ranked = entries.map((it) => [verdict(it)[0], it]).sort(([a], [b]) => a - b);
  const cells = ([, it]) => [
    plan && it[after] ? h("a", { href: to("board", { plan, order: it.order }) }, it.order) : it.order,
    dueBy(it.due),
    ...columns.map(([, key]) => outcome(it[key])),
    verdict(it)[1],
  ];
  return table(
    "Late orders",
    ["Order", "Due", ...columns.map(([heading]) => `${heading}#`), "Result"],
    ranked,
    cells,
    8,
  );
}

/** The orders that are least sure to be on time come first. */
export function chances({ orders, expected, trajectories, fitted_from }) {
  const basis = Object.entries(fitted_from).map(([name, cases]) =>
    cases ? `${count(cases)} past ${name}` : `assumed ${name === "operations" ? "durations" : name}`,
  );
  const chance = ({ on_time }) => {
    if (on_time === null) return "–";
    const tone = on_time < 0.5 ? "bad" : on_time < 0.9 ? "warn" : "good";
    return badge(tone, on_time > 0.99 ? "over 99%" : `${Math.round(100 * on_time)}%`);
  };
  return [
    table(
      "Chances",
      ["Order", "Due", "On time", "Nine times in ten done by"],
      orders.toSorted((a, b) => (a.on_time ?? 2) - (b.on_time ?? 2)),
      (it) => [it.order, dueBy(it.due), chance(it), it.p90 ? soon(it.p90) : "not known"],
      8,
    ),
    hint(
      `Simulated ${count(trajectories)} times, from ${basis.join(", ")}: ${expected.late_orders} orders are late on average. New orders and later plans are not in it.`,
    ),
  ];
}

const RANKS = ["blocked", "reassigned", "moved", "removed", "added"];

export function changes(entries, plan) {
  if (!entries.length) return hint("It changes nothing in the released plan.");
  const place = (it) => (it ? `${it.resource}, ${soon(it.start)}` : "–");
  const start = (it) => ms((it.from ?? it.to).start);
  const what = ({ change, from, to: goal }) => (change === "moved" ? shift(from.start, goal.start) : change);
  const link = (it) =>
    it.to ? h("a", { href: to("board", { plan, operation: it.operation }) }, it.operation) : it.operation;
  const sorted = entries.toSorted(
    (a, b) => RANKS.indexOf(a.change) - RANKS.indexOf(b.change) || start(a) - start(b),
  );
  return table(
    "Changes",
    ["Operation", "From", "To", "Change"],
    sorted,
    (it) => [link(it), place(it.from), place(it.to), what(it)],
    8,
  );
}

/** All that a plan owns up to; null if there is nothing. */
export function concerns(plan) {
  const entries = [
    ...plan.missed_deadlines.map((it) => ["bad", "missed deadline", it]),
    ...(plan.broken_rules ?? []).map((it) => ["bad", "broken rule", it]),
    ...plan.blocked.map((it) => ["bad", "blocked", it]),
    ...plan.broken_commitments.map((it) => [
      "warn",
      it.kind === "pin" ? "broken pin" : "frozen, but moved",
      it,
    ]),
  ];
  const cells = ([tone, kind, it]) => [badge(tone, kind), it.operation ?? it.rule, said(it.reason)];
  return entries.length ? table("Concerns", ["What", "Work", "Why"], entries, cells, 6) : null;
}
