// Lays a board out in rows, by resource or by order. Work that overlaps within a row gets separate lanes.

import { ms } from "./format.js";

// These are in pixels.
export const BAR_HEIGHT = 18;
const LANE_HEIGHT = 26;
const ROW_PADDING = 4;

// These activities belong to the machine rather than to the order, so the rows of orders leave them out.
const MACHINE_ACTIVITIES = ["clearing", "changeover", "cleanup"];

/**
 * Lays out a board `by` "resource" or "order". All times in the layout are in milliseconds.
 *
 * Each row has its `top`, its `height`, its `bars`, and its `origins`, which mark where the released plan has
 * work that has moved. An operation may have several bars, for its activities and its further resources.
 * `mainBars` maps its id to the one that stands for it.
 */
export function layOut(board, by) {
  const byOrder = by === "order";
  const rows = new Map();
  for (const row of byOrder ? orderRows(board) : resourceRows(board)) rows.set(row.id, row);
  function rowOf(id) {
    if (!rows.has(id)) rows.set(id, newRow(id));
    return rows.get(id);
  }

  const orders = new Map(board.orders.map((order) => [order.id, order]));
  const mainBars = new Map();
  for (const operation of board.operations) {
    if (byOrder && !rows.has(operation.order)) continue;
    const isLate = operation.status !== "completed" && orders.get(operation.order)?.late_by > 0;
    const mainBar = addBars(operation, isLate, byOrder, rowOf);
    mainBars.set(operation.id, mainBar);
    if (operation.released) {
      const { resource, start, end } = operation.released;
      const row = rowOf(byOrder ? operation.order : resource);
      mainBar.origin = { start: ms(start), end: ms(end), row };
      row.origins.push(mainBar.origin);
    }
  }

  let height = 0;
  for (const row of rows.values()) {
    const laneCount = assignLanes(row.bars);
    row.top = height;
    row.height = Math.max(1, laneCount) * LANE_HEIGHT + 2 * ROW_PADDING;
    height += row.height;
  }
  return { rows: [...rows.values()], mainBars, height, from: ms(board.from), to: ms(board.to) };
}

/** Returns the distance of a bar from the top of the layout. */
export const topOf = (bar) => bar.row.top + ROW_PADDING + bar.lane * LANE_HEIGHT + 2;

const newRow = (id, fields) => ({ id, bars: [], origins: [], ...fields });

function resourceRows(board) {
  const period = ([from, to]) => [ms(from), to === null ? Infinity : ms(to)];
  return board.resources.map(({ id, shifts, outages, frozen_until }) =>
    newRow(id, { shifts: shifts.map(period), outages: outages.map(period), frozenUntil: ms(frozen_until) }),
  );
}

function orderRows(board) {
  const dueOrNever = (order) => ms(order.due) ?? Number.MAX_SAFE_INTEGER;
  const sorted = board.orders.toSorted((a, b) => dueOrNever(a) - dueOrNever(b));
  return sorted.map((order) => newRow(order.id, { due: ms(order.due), note: noteOn(order) }));
}

function noteOn(order) {
  if (order.end === null) return "blocked";
  return order.late_by ? "late" : "";
}

/** Adds the bars of an operation and of its activities to their rows. Returns the first, its main bar. */
function addBars(operation, isLate, byOrder, rowOf) {
  const mainLabel = byOrder ? operation.resource : operation.id;
  let mainBar;
  for (const work of [operation, ...(operation.activities ?? [])]) {
    if (byOrder && MACHINE_ACTIVITIES.includes(work.kind)) continue;
    const isActivity = work !== operation;
    const label = isActivity ? work.id : mainLabel;
    const rowIds = byOrder ? [operation.order] : [work.resource, ...(work.needs ?? [])];
    for (const rowId of rowIds) {
      const row = rowOf(rowId ?? "?");
      const bar = { operation, start: ms(work.start), end: ms(work.end), label, isActivity, isLate, row };
      row.bars.push(bar);
      mainBar ??= bar;
    }
  }
  return mainBar;
}

/** Sorts the bars by start, and gives each the first lane that is free. Returns the number of lanes. */
function assignLanes(bars) {
  bars.sort((a, b) => a.start - b.start);
  const laneEnds = [];
  for (const bar of bars) {
    const freeLane = laneEnds.findIndex((end) => end <= bar.start);
    bar.lane = freeLane < 0 ? laneEnds.length : freeLane;
    laneEnds[bar.lane] = bar.end;
  }
  return laneEnds.length;
}
