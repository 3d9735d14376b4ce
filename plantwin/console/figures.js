// The tables that compare plans: their figures, their late orders, their changes and their concerns.

import { addressOf } from "./api.js";
import { badge, h, hint, table } from "./dom.js";
import {
  dueBy,
  duration,
  formatNumber,
  labelOf,
  ms,
  shortTime,
  timeShift,
  withShortTimes,
} from "./format.js";

// Each row of the table of figures has a label, reads its value from a plan's figures, and formats it.
// A row that `favoursBlocking` gets lower when work is left undone.
const HEADLINE_ROWS = [
  { label: "Late orders", read: (plan) => plan.late_orders, format: formatNumber },
  { label: "Lateness in all", read: (plan) => plan.lateness, format: duration },
  {
    label: "Last order done",
    read: (plan) => plan.finish && ms(plan.finish),
    format: shortTime,
    favoursBlocking: true,
  },
  { label: "Operations moved", read: (plan) => plan.moved, format: formatNumber },
];
const FAULT_ROWS = [
  { label: "Blocked orders", read: (plan) => plan.blocked_orders, format: formatNumber },
  { label: "Blocked operations", read: (plan) => plan.blocked, format: formatNumber },
  { label: "Broken commitments", read: (plan) => plan.broken_commitments, format: formatNumber },
  { label: "Missed deadlines", read: (plan) => plan.missed_deadlines, format: formatNumber },
];
const BLOCKED_WORK_HINT =
  "A blocked order counts as late, by at least a day if it has a date. The other figures leave its blocked work out.";
const MEASURE_IN_SECONDS = /(makespan|flowtime|tardiness|time)$/;
// The kinds of change, in the order in which they are listed.
const CHANGE_ORDER = ["blocked", "reassigned", "moved", "removed", "added"];

const numberHeadings = (columns) => columns.map(([heading]) => `${heading}#`);

/**
 * Builds a table of figures. Each column is a pair of a heading and a plan's figures. The columns after the
 * one at `referenceColumn` are marked as better or worse than that one. Blocked work is never marked as a gain.
 */
export function figures(name, columns, referenceColumn = 0) {
  const plans = columns.map(([, plan]) => plan);
  const measures = new Set(plans.flatMap((plan) => Object.keys(plan.measures)));
  measures.delete("stability");
  // A fault or a measure is listed only if some plan has any of it.
  const optionalRows = [...FAULT_ROWS, ...[...measures].map(measureRow)];
  const rows = [...HEADLINE_ROWS, ...optionalRows.filter(({ read }) => plans.some(read))];

  function cells(row) {
    const referenceFor = (column) => (column > referenceColumn ? plans[referenceColumn] : null);
    return [row.label, ...plans.map((plan, column) => comparedValue(row, plan, referenceFor(column)))];
  }
  const figuresTable = table(name, ["Figure", ...numberHeadings(columns)], rows, cells, 99);
  if (!plans.some((plan) => plan.blocked_orders)) return figuresTable;
  return h("div", null, figuresTable, hint(BLOCKED_WORK_HINT));
}

// Figures that an earlier release has recorded have no cost.
const blocksMore = (plan, other) =>
  plan.blocked_cost == null || other.blocked_cost == null
    ? plan.blocked > other.blocked
    : plan.blocked_cost > other.blocked_cost;

/** Tells whether a lower figure may come only from the work that its plan leaves undone. */
function gainsByBlocking(row, lower, higher) {
  return blocksMore(lower, higher) || (row.favoursBlocking && lower.blocked > higher.blocked);
}

function measureRow(measure) {
  return {
    label: labelOf(measure),
    read: (plan) => plan.measures[measure],
    format: MEASURE_IN_SECONDS.test(measure) ? duration : formatNumber,
    favoursBlocking: true,
  };
}

/** Formats a plan's figure. If it visibly differs from the reference plan's, it is marked as better or worse. */
function comparedValue(row, plan, referencePlan) {
  const value = row.read(plan);
  if (value == null) return "–";
  const text = row.format(value);
  const reference = referencePlan && row.read(referencePlan);
  if (reference == null || text === row.format(reference)) return text;
  const isBetter = value < reference;
  if (isBetter && gainsByBlocking(row, plan, referencePlan)) return text;
  if (!isBetter && row.favoursBlocking && gainsByBlocking(row, referencePlan, plan)) return text;
  const verdict = isBetter ? "better" : "worse";
  const sign = h("span.sign", { role: "img", "aria-label": verdict }, isBetter ? "▼" : "▲");
  return h(`span.${verdict}`, null, sign, text);
}

/**
 * Builds a table of the orders that are late in some plan, with links to the board of `plan`. Each column is
 * a pair of a heading and the key under which an entry holds that plan's outcome. The last column is judged
 * against the one before it.
 */
export function lateOrders(entries, columns, plan) {
  if (!entries.length) return hint("No order is late in any of these plans.");
  const keys = columns.map(([, key]) => key);
  const [before, after] = keys.slice(-2);
  const rows = entries.map((entry) => ({ entry, verdict: verdictOn(entry[before], entry[after]) }));
  rows.sort((a, b) => a.verdict.rank - b.verdict.rank);

  function cells({ entry, verdict }) {
    const { order } = entry;
    return [
      plan && entry[after] ? h("a", { href: addressOf("board", { plan, order }) }, order) : order,
      dueBy(entry.due),
      ...keys.map((key) => describeOutcome(entry[key])),
      verdict.text && badge(verdict.tone, verdict.text),
    ];
  }
  return table("Late orders", ["Order", "Due", ...numberHeadings(columns), "Result"], rows, cells, 8);
}

const isBlocked = (outcome) => outcome?.end === null;
const isLate = (outcome) => Boolean(outcome) && (outcome.end === null || outcome.late_by > 0);

/** Says how an order's outcome changes. Orders with a lower rank are listed first. */
function verdictOn(before, after) {
  if (!after) return { rank: 4 };
  if (isBlocked(after)) {
    return { rank: -1, tone: "bad", text: isBlocked(before) ? "blocked either way" : "becomes blocked" };
  }
  if (isBlocked(before)) {
    return isLate(after)
      ? { rank: 2, tone: "warn", text: "gets done, but late" }
      : { rank: 1, tone: "good", text: "gets done on time" };
  }
  if (isLate(after) && !isLate(before)) return { rank: 0, tone: "bad", text: "becomes late" };
  if (isLate(before) && !isLate(after)) return { rank: 1, tone: "good", text: "becomes on time" };
  if (isLate(after)) return { rank: 2, tone: "warn", text: "late either way" };
  return { rank: 3, tone: "plain", text: "on time" };
}

function describeOutcome(outcome) {
  if (!outcome) return "–";
  if (outcome.end === null) return "blocked";
  return outcome.late_by ? `${duration(outcome.late_by)} late` : "on time";
}

/** Builds a table of a forecast's chances. The orders that are least sure to be on time come first. */
export function chances({ orders, expected, trajectories, fitted_from }) {
  // An order without a chance sorts after every probability.
  const sortKey = (order) => order.on_time ?? 2;
  const sorted = orders.toSorted((a, b) => sortKey(a) - sortKey(b));
  const cells = ({ order, due, on_time, p90 }) => [
    order,
    dueBy(due),
    chanceBadge(on_time),
    p90 ? shortTime(p90) : "not known",
  ];
  const basis = Object.entries(fitted_from).map(describeBasis).join(", ");
  return [
    table("Chances", ["Order", "Due", "On time", "Nine times in ten done by"], sorted, cells, 8),
    hint(
      `Simulated ${formatNumber(trajectories)} times, from ${basis}: ${expected.late_orders} orders are late on average. New orders and later plans are not in it.`,
    ),
  ];
}

function describeBasis([name, caseCount]) {
  if (caseCount) return `${formatNumber(caseCount)} past ${name}`;
  return `assumed ${name === "operations" ? "durations" : name}`;
}

function chanceBadge(chance) {
  if (chance === null) return "–";
  const text = chance > 0.99 ? "over 99%" : `${Math.round(100 * chance)}%`;
  if (chance < 0.5) return badge("bad", text);
  if (chance < 0.9) return badge("warn", text);
  return badge("good", text);
}

/** Says how many of the released plan's decisions a proposal changes, apart from the times that merely shift. */
export function decisionCounts({ shifted, ...decisions }) {
  const counted = Object.entries(decisions).filter(([, count]) => count);
  const changed = counted.map(([kind, count]) => `${formatNumber(count)} ${kind}`).join(", ");
  return hint(`Changed decisions: ${changed || "none"}. Times that only shift: ${formatNumber(shifted)}.`);
}

/** Builds a table of the changes to the released plan, with links to the board of `plan`. */
export function changes(entries, plan) {
  if (!entries.length) return hint("It changes nothing in the released plan.");
  const rankOf = ({ change }) => CHANGE_ORDER.indexOf(change);
  const startOf = ({ from, to }) => ms((from ?? to).start);
  const sorted = entries.toSorted((a, b) => rankOf(a) - rankOf(b) || startOf(a) - startOf(b));
  const describe = (placement) => (placement ? `${placement.resource}, ${shortTime(placement.start)}` : "–");
  const cells = ({ operation, change, from, to }) => [
    to ? h("a", { href: addressOf("board", { plan, operation }) }, operation) : operation,
    describe(from),
    describe(to),
    change === "moved" ? timeShift(from.start, to.start) : change,
  ];
  return table("Changes", ["Operation", "From", "To", "Change"], sorted, cells, 8);
}

/** Builds a table of the deadlines, rules and commitments that a plan fails to keep, or returns null. */
export function concerns(plan) {
  const commitmentLabel = ({ kind }) => (kind === "pin" ? "broken pin" : "frozen, but moved");
  const rows = [
    ...plan.missed_deadlines.map((concern) => ["bad", "missed deadline", concern]),
    ...(plan.broken_rules ?? []).map((concern) => ["bad", "broken rule", concern]),
    ...plan.blocked.map((concern) => ["bad", "blocked", concern]),
    ...plan.broken_commitments.map((concern) => ["warn", commitmentLabel(concern), concern]),
  ];
  const cells = ([tone, label, concern]) => [
    badge(tone, label),
    concern.operation ?? concern.rule,
    withShortTimes(concern.reason),
  ];
  return rows.length ? table("Concerns", ["What", "Work", "Why"], rows, cells, 6) : null;
}
