// Lays a board out in rows, by resource or by order. Work that overlaps within a row gets lanes.

import { ms } from "./format.js";

export const [LANE, BAR, PADDING] = [26, 18, 4];
const OF_THE_MACHINE = ["clearing", "changeover", "cleanup"];

export function layOut(board, by) {
  const orders = new Map(board.orders.map((it) => [it.id, it]));
  const rows = new Map();
  const rowOf = (id, more) => rows.get(id) ?? rows.set(id, { id, bars: [], origins: [], ...more }).get(id);
  if (by === "resource") {
    const span = ([from, to]) => [ms(from), to === null ? Infinity : ms(to)];
    for (const it of board.resources) {
      rowOf(it.id, {
        shifts: it.shifts.map(span),
        outages: it.outages.map(span),
        frozenUntil: ms(it.frozen_until),
      });
    }
  } else {
    const urgency = (it) => ms(it.due) ?? Number.MAX_SAFE_INTEGER;
    for (const it of board.orders.toSorted((a, b) => urgency(a) - urgency(b))) {
      rowOf(it.id, { due: ms(it.due), note: it.end === null ? "blocked" : it.late_by ? "late" : "" });
    }
  }

  const main = new Map();
  for (const operation of board.operations) {
    if (by === "order" && !rows.has(operation.order)) continue;
    const isLate = operation.status !== "completed" && orders.get(operation.order)?.late_by > 0;
    for (const work of [operation, ...(operation.activities ?? [])]) {
      if (by === "order" && OF_THE_MACHINE.includes(work.kind)) continue;
      const places = by === "order" ? [operation.order] : [work.resource, ...(work.needs ?? [])];
      for (const [rank, place] of places.entries()) {
        const isActivity = work !== operation;
        const label = isActivity ? work.id : by === "order" ? work.resource : operation.id;
        const bar = {
          operation,
          start: ms(work.start),
          end: ms(work.end),
          label,
          isActivity,
          isLate,
          row: rowOf(place ?? "?"),
        };
        bar.row.bars.push(bar);
        if (!isActivity && rank === 0) main.set(operation.id, bar);
      }
    }
    if (operation.released) {
      const { resource, start, end } = operation.released;
      const row = rowOf(by === "order" ? operation.order : resource);
      row.origins.push((main.get(operation.id).origin = { start: ms(start), end: ms(end), row }));
    }
  }

  let top = 0;
  for (const row of rows.values()) {
    const ends = [];
    for (const bar of row.bars.sort((a, b) => a.start - b.start)) {
      const free = ends.findIndex((end) => end <= bar.start);
      bar.lane = free < 0 ? ends.length : free;
      ends[bar.lane] = bar.end;
    }
    Object.assign(row, { top, height: Math.max(1, ends.length) * LANE + 2 * PADDING });
    top += row.height;
  }
  return { rows: [...rows.values()], main, height: top, from: ms(board.from), to: ms(board.to) };
}

export const topOf = (bar) => bar.row.top + PADDING + bar.lane * LANE + 2;
