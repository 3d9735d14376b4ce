// Paints the part of a laid-out board that is in view. Each state has a sign or a pattern beside its colour.

import { DAY, HOUR, MINUTE, clock, day, offsetAt } from "./format.js";
import { BAR_HEIGHT, topOf } from "./lanes.js";

// The pixels that the rows' labels take at the left, and that the time axis takes at the top.
export const LABEL_WIDTH = 132;
export const AXIS_HEIGHT = 40;

const FONT = "12px system-ui, sans-serif";
const WHITE = "#fff";
const INK = "#18212f";
const FAINT = "#566274";
const LINE = "#dde2ea";
const ACCENT = "#1d5fbf";
const ALARM = "#b3261e";
const MARGIN = "#fafbfc";
const GRID = "#18212f12";
const FROZEN = "#1d9bd126";
const FROZEN_EDGE = "#14769f";
const NO_SHIFT = "#e7ebf1d9";
const DROP_TARGET = "#1d5fbf14";
const ORIGIN = "#8b6fc7";
const SELECTED_ORIGIN = "#6a48b5";
const ACTIVITY_OUTLINE = "#8d97a6";
const BAR_STYLES = {
  planned: { fill: "#cfe0fa", outline: "#5b8bd6", ink: INK, sign: "" },
  late: { fill: "#fde1c8", outline: "#c2610c", ink: INK, sign: "! " },
  running: { fill: "#1b7a4b", outline: "#115c37", ink: WHITE, sign: "▶ " },
  paused: { fill: "#fff3c4", outline: "#8a6d00", ink: INK, sign: "‖ " },
  completed: { fill: "#e4e8ee", outline: "#aab3c0", ink: FAINT, sign: "✓ " },
};

// The times that may lie between two ticks of the axis.
const TICK_STEPS = [
  5 * MINUTE,
  15 * MINUTE,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  12 * HOUR,
  DAY,
  2 * DAY,
  7 * DAY,
  28 * DAY,
];
const MAX_TICKS = 400;

/** Makes a pattern of diagonal lines, in one direction or in both. */
function hatching(context, colour, background, isCrossed) {
  const tile = new OffscreenCanvas(6, 6).getContext("2d");
  Object.assign(tile, { fillStyle: background, strokeStyle: colour });
  tile.fillRect(0, 0, 6, 6);
  tile.stroke(new Path2D(isCrossed ? "M-1 7L7 -1M-1 -1L7 7" : "M-1 7L7 -1"));
  return context.createPattern(tile.canvas, "repeat");
}

/** Paints a Gantt chart on a canvas's 2D context. */
export class Painter {
  constructor(context) {
    this.context = context;
    this.activityPattern = hatching(context, "#7c8798", "#f2f4f7", false);
    this.outagePattern = hatching(context, "#e0a09b", "#fdf0efc0", true);
  }

  /** Paints one frame, from the back to the front. `Gantt` in gantt.js defines the view and the marks. */
  paint(layout, view, marks) {
    this.view = view;
    this.marks = marks;
    this.viewEnd = view.start + (view.width - LABEL_WIDTH) * view.scale;
    Object.assign(this.context, { font: FONT, textBaseline: "middle" });
    const isVisible = (row) => this.y(row.top + row.height) > AXIS_HEIGHT && this.y(row.top) < view.height;
    const rows = layout.rows.filter(isVisible);
    const tickStep = this.tickStep();
    const ticks = this.ticks(tickStep);

    this.box(WHITE, 0, 0, view.width, view.height);
    for (const row of rows) this.paintBackground(row);
    for (const time of ticks) this.box(GRID, Math.round(this.x(time)), AXIS_HEIGHT, 1, view.height);
    for (const row of rows) this.paintWork(row);
    for (const row of rows) {
      if (row.shifts) this.paintClosures(row, layout);
    }
    this.paintSelection();
    this.box(ALARM, this.x(marks.now) - 1, AXIS_HEIGHT, 2, view.height);
    this.paintLabels(rows);
    this.paintAxis(ticks, tickStep);
  }

  /** Converts a time to a position on the canvas. */
  x(time) {
    return LABEL_WIDTH + (time - this.view.start) / this.view.scale;
  }

  /** Converts a distance from the top of the layout to a position on the canvas. */
  y(offset) {
    return AXIS_HEIGHT + offset - this.view.scroll;
  }

  /** Returns the left edge and the width of a period, cut to the view, or null if it lies outside. */
  extent(start, end) {
    if (end < this.view.start || start > this.viewEnd) return null;
    const left = Math.max(this.x(start), LABEL_WIDTH - 4);
    const right = Math.min(this.x(end), this.view.width + 4);
    return { left, width: Math.max(1, right - left) };
  }

  box(style, x, y, width, height) {
    this.context.fillStyle = style;
    this.context.fillRect(x, y, width, height);
  }

  /** Writes a text, and cuts it short with an ellipsis if it is wider than `maxWidth`. */
  text(text, style, x, y, maxWidth = Infinity) {
    const { context } = this;
    const { width } = context.measureText(text);
    const fittingLength = Math.floor((text.length * (maxWidth - 14)) / width);
    context.fillStyle = style;
    if (width <= maxWidth) context.fillText(text, x, y);
    else if (fittingLength > 0) context.fillText(`${text.slice(0, fittingLength)}…`, x, y);
  }

  /** Fills a period over the height of a row. Returns its extent, or null if nothing of it is in view. */
  band(row, style, start, end) {
    const extent = start < end ? this.extent(start, end) : null;
    if (extent) this.box(style, extent.left, this.y(row.top), extent.width, row.height - 1);
    return extent;
  }

  /** Strokes the outline of a bar for a period. */
  outline(start, end, top, dashes) {
    this.context.setLineDash(dashes);
    const extent = this.extent(start, end);
    if (extent) this.context.strokeRect(extent.left - 1, top - 1, extent.width + 2, BAR_HEIGHT + 2);
  }

  /** Paints what lies behind a row's work: its freeze window, its due date and its lower edge. */
  paintBackground(row) {
    const top = this.y(row.top);
    const { height } = row;
    const frozen = this.band(row, FROZEN, this.marks.now, row.frozenUntil);
    if (frozen) {
      const edge = frozen.left + frozen.width - 1;
      for (let offset = 0; offset < height; offset += 6) this.box(FROZEN_EDGE, edge, top + offset, 1, 3);
    }
    if (row.due && this.extent(row.due, row.due)) {
      this.box(INK, this.x(row.due), top + 2, 2, height - 4);
      this.text("due", FAINT, this.x(row.due) + 5, top + height / 2);
    }
    if (row === this.marks.drag?.row) this.box(DROP_TARGET, 0, top, this.view.width, height);
    this.box(LINE, 0, top + height - 1, this.view.width, 1);
  }

  /** Paints the outages and the time between shifts. They lie over the bars, since work pauses in them. */
  paintClosures(row, layout) {
    const edges = [layout.from, ...row.shifts.flat(), layout.to];
    for (let index = 0; index < edges.length; index += 2)
      this.band(row, NO_SHIFT, edges[index], edges[index + 1]);
    const middle = this.y(row.top + row.height / 2);
    for (const [start, end] of row.outages) {
      const extent = this.band(row, this.outagePattern, start, end);
      if (extent && extent.width > 64) {
        this.box(WHITE, extent.left + 5, middle - 8, 54, 16);
        this.text("✕ down", ALARM, extent.left + 8, middle + 1);
      }
    }
  }

  paintWork(row) {
    const originTop = this.y(row.top + row.height) - 7;
    for (const origin of row.origins) {
      const extent = this.extent(origin.start, origin.end);
      if (extent) this.box(ORIGIN, extent.left, originTop, Math.max(1, extent.width - 2), 3);
    }
    for (const bar of row.bars) {
      const extent = this.extent(bar.start, bar.end);
      if (extent) this.paintBar(bar, extent);
    }
    this.context.globalAlpha = 1;
  }

  paintBar(bar, { left, width }) {
    const { operation, isActivity } = bar;
    const top = this.y(topOf(bar));
    const state = operation.status === "planned" && bar.isLate ? "late" : operation.status;
    const { fill, outline, ink, sign } = BAR_STYLES[state];
    this.context.globalAlpha = this.marks.isDimmed(operation) ? 0.25 : 1;
    this.box(isActivity ? ACTIVITY_OUTLINE : outline, left, top, width, BAR_HEIGHT);
    if (width > 2)
      this.box(isActivity ? this.activityPattern : fill, left + 1, top + 1, width - 2, BAR_HEIGHT - 2);
    if (isActivity) return;

    if (state === "late") this.box(outline, left, top - 2, width, 3);
    const pinSign = operation.pin ? "◆ " : "";
    const movedSign = operation.released && state !== "completed" ? "↔ " : "";
    const signs = pinSign + movedSign + sign;
    const middle = top + BAR_HEIGHT / 2 + 1;
    if (width > 34) this.text(signs + bar.label, ink, left + 4, middle, width - 6);
    else if (width > 12 && signs) this.text(signs[0], ink, left + 2, middle);
  }

  /** Outlines the chain of causes, the selected bar, its released place, and where it is being dragged. */
  paintSelection() {
    const { context } = this;
    const { chain, selected, drag } = this.marks;
    Object.assign(context, { lineWidth: 2, strokeStyle: INK });
    for (const bar of chain) this.outline(bar.start, bar.end, this.y(topOf(bar)), [2, 2]);
    if (selected) this.outline(selected.start, selected.end, this.y(topOf(selected)), []);
    if (selected?.origin) this.paintOrigin(selected);
    if (drag) {
      const top = this.y(drag.row.top + 6);
      context.strokeStyle = ACCENT;
      this.outline(drag.start, drag.start + selected.end - selected.start, top, []);
      this.text(clock(drag.start), ACCENT, this.x(drag.start) - 40, top + BAR_HEIGHT / 2);
    }
    context.setLineDash([]);
  }

  /** Outlines where the released plan has a bar, and joins the two with a line. */
  paintOrigin(bar) {
    const { origin } = bar;
    const barTop = this.y(topOf(bar));
    const originTop = origin.row === bar.row ? barTop : this.y(origin.row.top + 6);
    this.context.strokeStyle = SELECTED_ORIGIN;
    this.outline(origin.start, origin.end, originTop, [5, 3]);
    const from = `${this.x(origin.start)} ${originTop + BAR_HEIGHT}`;
    const to = `${this.x(bar.start)} ${barTop + BAR_HEIGHT}`;
    this.context.stroke(new Path2D(`M${from}L${to}`));
  }

  paintLabels(rows) {
    this.box(MARGIN, 0, 0, LABEL_WIDTH, this.view.height);
    for (const row of rows) {
      const middle = this.y(row.top + Math.min(row.height, 34) / 2);
      this.text(row.id, INK, 12, middle, LABEL_WIDTH - (row.note ? 62 : 16));
      if (row.note) {
        const noteWidth = this.context.measureText(row.note).width;
        this.text(row.note, ALARM, LABEL_WIDTH - 8 - noteWidth, middle);
      }
      this.box(LINE, 0, this.y(row.top + row.height) - 1, LABEL_WIDTH, 1);
    }
    this.box(LINE, LABEL_WIDTH - 1, 0, 1, this.view.height);
  }

  /** Returns the shortest step between ticks that leaves room for their labels. */
  tickStep() {
    const labelWidth = (step) => (step < DAY ? 52 : 84);
    return TICK_STEPS.find((step) => step / this.view.scale > labelWidth(step)) ?? TICK_STEPS.at(-1);
  }

  /** Returns the times of the ticks in view. They fall on round times of the plant's local clock. */
  ticks(step) {
    const { start } = this.view;
    const firstLocal = Math.floor((start + offsetAt(start)) / step) * step;
    const ticks = [];
    for (let local = firstLocal; local < this.viewEnd + DAY && ticks.length < MAX_TICKS; local += step) {
      // The offset depends on the instant that is sought, so a first estimate is refined once.
      const estimate = local - offsetAt(local);
      ticks.push(local - offsetAt(estimate));
    }
    return ticks.filter((time) => time >= start && time <= this.viewEnd);
  }

  paintAxis(ticks, step) {
    const { view } = this;
    this.box(MARGIN, 0, 0, view.width, AXIS_HEIGHT);
    this.box(LINE, 0, AXIS_HEIGHT - 1, view.width, 1);

    const showsHours = step < DAY;
    const midnights = ticks.filter((time) => clock(time) === "00:00");
    const hasRoomForFirstDay = !midnights.length || this.x(midnights[0]) >= LABEL_WIDTH + 90;
    if (showsHours && hasRoomForFirstDay) this.text(day(view.start), INK, LABEL_WIDTH + 4, 12);
    for (const time of midnights) this.text(day(time), INK, this.x(time) + 4, 12);

    const nowX = this.x(this.marks.now);
    if (showsHours) {
      for (const time of ticks) {
        const isClearOfNow = Math.abs(this.x(time) + 18 - nowX) > 36;
        if (isClearOfNow) this.text(clock(time), FAINT, this.x(time) + 4, 30);
      }
    }
    if (nowX >= LABEL_WIDTH) {
      this.box(ALARM, nowX - 16, 22, 32, 17);
      this.text("now", WHITE, nowX - 11, 31);
    }
  }
}
