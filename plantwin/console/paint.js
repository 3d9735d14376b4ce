// Paints the part of a laid-out board that is in view. Each state has a sign or a pattern beside its colour.

import { DAY, HOUR, MINUTE, clock, day, offsetAt } from "./format.js";
import { BAR, topOf } from "./lanes.js";

export const [LABELS, AXIS] = [132, 40];

const [INK, FAINT, LINE, ACCENT, ALARM] = ["#18212f", "#566274", "#dde2ea", "#1d5fbf", "#b3261e"];
const FONT = "12px system-ui, sans-serif";
// Fill, outline, text and sign.
const LOOKS = {
  planned: ["#cfe0fa", "#5b8bd6", INK, ""],
  late: ["#fde1c8", "#c2610c", INK, "! "],
  running: ["#1b7a4b", "#115c37", "#fff", "▶ "],
  paused: ["#fff3c4", "#8a6d00", INK, "‖ "],
  completed: ["#e4e8ee", "#aab3c0", FAINT, "✓ "],
};
const STEPS = [5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, 7 * DAY, 28 * DAY];

function hatching(context, colour, ground, isCrossed) {
  const tile = new OffscreenCanvas(6, 6).getContext("2d");
  Object.assign(tile, { fillStyle: ground, strokeStyle: colour });
  tile.fillRect(0, 0, 6, 6);
  tile.stroke(new Path2D(`M-1 7L7 -1${isCrossed ? "M-1 -1L7 7" : ""}`));
  return context.createPattern(tile.canvas, "repeat");
}

export class Painter {
  constructor(context) {
    this.c = context;
    this.setup = hatching(context, "#7c8798", "#f2f4f7");
    this.outage = hatching(context, "#e0a09b", "#fdf0efc0", true);
  }

  /** `view` has the width and height, the time at the left edge, the milliseconds of a pixel and the scroll. */
  paint(layout, view, marks) {
    const { c } = this;
    Object.assign(this, { view, marks, end: view.start + (view.width - LABELS) * view.scale });
    Object.assign(c, { font: FONT, textBaseline: "middle" });
    this.box("#fff", 0, 0, view.width, view.height);
    const rows = layout.rows.filter(
      (it) => this.y(it.top + it.height) > AXIS && this.y(it.top) < view.height,
    );
    const ticks = this.ticks();
    for (const row of rows) this.ground(row);
    for (const time of ticks) this.box("#18212f12", Math.round(this.x(time)), AXIS, 1, view.height);
    for (const row of rows) this.work(row);
    for (const row of rows) if (row.shifts) this.closures(row, layout);
    this.selection();
    this.box(ALARM, this.x(marks.now) - 1, AXIS, 2, view.height);
    this.labels(rows);
    this.axis(ticks);
  }

  x(time) {
    return LABELS + (time - this.view.start) / this.view.scale;
  }

  y(offset) {
    return AXIS + offset - this.view.scroll;
  }

  box(style, x, y, width, height) {
    this.c.fillStyle = style;
    this.c.fillRect(x, y, width, height);
  }

  /** Left edge and width, cut to the view; null if it is outside. */
  span(start, end) {
    if (end < this.view.start || start > this.end) return null;
    const left = Math.max(this.x(start), LABELS - 4);
    return [left, Math.max(1, Math.min(this.x(end), this.view.width + 4) - left)];
  }

  text(text, style, x, y, room = Infinity) {
    const width = this.c.measureText(text).width;
    const fitting = Math.floor((text.length * (room - 14)) / width);
    this.c.fillStyle = style;
    if (width <= room) this.c.fillText(text, x, y);
    else if (fitting > 0) this.c.fillText(`${text.slice(0, fitting)}…`, x, y);
  }

  ground(row) {
    const [top, height] = [this.y(row.top), row.height];
    const frozen = this.band(row, "#1d9bd126", this.marks.now, row.frozenUntil);
    for (let y = 0; frozen && y < height; y += 6)
      this.box("#14769f", frozen[0] + frozen[1] - 1, top + y, 1, 3);
    if (row.due && this.span(row.due, row.due)) {
      this.box(INK, this.x(row.due), top + 2, 2, height - 4);
      this.text("due", FAINT, this.x(row.due) + 5, top + height / 2);
    }
    if (row === this.marks.drag?.row) this.box("#1d5fbf14", 0, top, this.view.width, height);
    this.box(LINE, 0, top + height - 1, this.view.width, 1);
  }

  /** They lie over the bars, since work stands still during them. */
  closures(row, layout) {
    const band = (style, start, end) => this.band(row, style, start, end);
    const edges = [layout.from, ...row.shifts.flat(), layout.to];
    for (let at = 0; at < edges.length; at += 2) band("#e7ebf1d9", edges[at], edges[at + 1]);
    for (const [start, end] of row.outages) {
      const span = band(this.outage, start, end);
      const middle = this.y(row.top + row.height / 2);
      if (span?.[1] > 64) this.box("#fff", span[0] + 5, middle - 8, 54, 16);
      if (span?.[1] > 64) this.text("✕ down", ALARM, span[0] + 8, middle + 1);
    }
  }

  band(row, style, start, end) {
    const span = start < end && this.span(start, end);
    if (span) this.box(style, span[0], this.y(row.top), span[1], row.height - 1);
    return span || null;
  }

  work(row) {
    const { c } = this;
    for (const origin of row.origins) {
      const span = this.span(origin.start, origin.end);
      if (span) this.box("#8b6fc7", span[0], this.y(row.top + row.height) - 7, Math.max(1, span[1] - 2), 3);
    }
    for (const bar of row.bars) {
      const span = this.span(bar.start, bar.end);
      if (!span) continue;
      const [[left, width], top, { operation }] = [span, this.y(topOf(bar)), bar];
      const state = operation.status === "planned" && bar.isLate ? "late" : operation.status;
      const [ground, outline, ink, sign] = LOOKS[state];
      c.globalAlpha = this.marks.isDimmed(operation) ? 0.25 : 1;
      this.box(bar.isActivity ? "#8d97a6" : outline, left, top, width, BAR);
      if (width > 2) this.box(bar.isActivity ? this.setup : ground, left + 1, top + 1, width - 2, BAR - 2);
      if (!bar.isActivity) {
        if (state === "late") this.box(outline, left, top - 2, width, 3);
        const signs = `${operation.pin ? "◆ " : ""}${operation.released && state !== "completed" ? "↔ " : ""}${sign}`;
        if (width > 34) this.text(signs + bar.label, ink, left + 4, top + BAR / 2 + 1, width - 6);
        else if (width > 12 && signs) this.text(signs[0], ink, left + 2, top + BAR / 2 + 1);
      }
    }
    c.globalAlpha = 1;
  }

  selection() {
    const { c, marks } = this;
    const frame = (start, end, top, dashes) => {
      c.setLineDash(dashes);
      const span = this.span(start, end);
      if (span) c.strokeRect(span[0] - 1, top - 1, span[1] + 2, BAR + 2);
    };
    Object.assign(c, { lineWidth: 2, strokeStyle: INK });
    for (const bar of marks.chain) frame(bar.start, bar.end, this.y(topOf(bar)), [2, 2]);
    const { selected: bar, drag } = marks;
    if (bar) frame(bar.start, bar.end, this.y(topOf(bar)), []);
    if (bar?.origin) {
      const top = this.y(bar.origin.row === bar.row ? topOf(bar) : bar.origin.row.top + 6);
      c.strokeStyle = "#6a48b5";
      frame(bar.origin.start, bar.origin.end, top, [5, 3]);
      c.stroke(
        new Path2D(
          `M${this.x(bar.origin.start)} ${top + BAR}L${this.x(bar.start)} ${this.y(topOf(bar)) + BAR}`,
        ),
      );
    }
    if (drag) {
      c.strokeStyle = ACCENT;
      frame(drag.start, drag.start + bar.end - bar.start, this.y(drag.row.top + 6), []);
      this.text(clock(drag.start), ACCENT, this.x(drag.start) - 40, this.y(drag.row.top + 6) + BAR / 2);
    }
    c.setLineDash([]);
  }

  labels(rows) {
    this.box("#fafbfc", 0, 0, LABELS, this.view.height);
    for (const row of rows) {
      const middle = this.y(row.top + Math.min(row.height, 34) / 2);
      this.text(row.id, INK, 12, middle, LABELS - (row.note ? 62 : 16));
      if (row.note) this.text(row.note, ALARM, LABELS - 8 - this.c.measureText(row.note).width, middle);
      this.box(LINE, 0, this.y(row.top + row.height) - 1, LABELS, 1);
    }
    this.box(LINE, LABELS - 1, 0, 1, this.view.height);
  }

  ticks() {
    const step = STEPS.find((it) => it / this.view.scale > (it < DAY ? 52 : 84)) ?? STEPS.at(-1);
    const ticks = [];
    const first = Math.floor((this.view.start + offsetAt(this.view.start)) / step) * step;
    for (let wall = first; wall < this.end + DAY && ticks.length < 400; wall += step) {
      ticks.push(wall - offsetAt(wall - offsetAt(wall)));
    }
    return Object.assign(
      ticks.filter((it) => it >= this.view.start && it <= this.end),
      { step },
    );
  }

  axis(ticks) {
    const { view } = this;
    this.box("#fafbfc", 0, 0, view.width, AXIS);
    this.box(LINE, 0, AXIS - 1, view.width, 1);
    const days = ticks.filter((it) => clock(it) === "00:00");
    if (ticks.step < DAY && !(this.x(days[0]) < LABELS + 90)) this.text(day(view.start), INK, LABELS + 4, 12);
    for (const time of days) this.text(day(time), INK, this.x(time) + 4, 12);
    const now = this.x(this.marks.now);
    for (const time of ticks.step < DAY ? ticks : []) {
      if (Math.abs(this.x(time) + 18 - now) > 36) this.text(clock(time), FAINT, this.x(time) + 4, 30);
    }
    if (now >= LABELS) {
      this.box(ALARM, now - 16, 22, 32, 17);
      this.text("now", "#fff", now - 11, 31);
    }
  }
}
