// The Gantt chart's interaction: pan, zoom, select and drag, by pointer and by keyboard.
// lanes.js lays the chart out, and paint.js paints it.

import { h } from "./dom.js";
import { HOUR, MINUTE, now } from "./format.js";
import { BAR_HEIGHT, topOf } from "./lanes.js";
import { AXIS_HEIGHT, LABEL_WIDTH, Painter } from "./paint.js";

// The factors by which one step of zoom changes the milliseconds of a pixel, and the limits of those.
export const ZOOM_IN = 0.7;
export const ZOOM_OUT = 1 / ZOOM_IN;
const MIN_SCALE = 1_000;
const MAX_SCALE = 6 * HOUR;
// Dragged work starts at a multiple of this.
const SNAP = 5 * MINUTE;
// A pointer that moves by no more than this many pixels has clicked.
const CLICK_TOLERANCE = 4;
const KEY_HELP =
  "Arrow keys select work; plus and minus zoom; Page Up and Page Down move in time; Home goes to now.";

/** A chart on one canvas that is as large as the view. A spacer below it makes the rows scroll. */
export class Gantt {
  layout = null;
  // The id of the selected operation, and the ids of those in its chain of causes.
  selected = null;
  chain = [];
  isDimmed = () => false;
  // What the pointer is doing while its button is down: a click, a pan or a drag.
  gesture = null;
  pendingFrame = null;

  /**
   * `onSelect` gets an operation's id, or null. `onDrop` gets an operation, its new start and, if the rows
   * are resources, its new resource. Without `onDrop` nothing can be dragged.
   */
  constructor(onSelect, onDrop) {
    this.onSelect = onSelect;
    this.onDrop = onDrop;
    // `start` is the time at the left edge, and `scale` the milliseconds of a pixel. The rest is in pixels.
    this.view = { width: 0, height: 0, scroll: 0, start: now() - 2 * HOUR, scale: 0 };
    this.canvas = h("canvas");
    this.spacer = h("div");
    this.painter = new Painter(this.canvas.getContext("2d", { alpha: false }));
    const props = {
      tabindex: 0,
      role: "application",
      "aria-label": `Gantt chart. ${KEY_HELP}`,
      onscroll: () => this.draw(),
      onkeydown: (event) => this.onKeyDown(event),
    };
    this.element = h("div.gantt", props, this.canvas, this.spacer);
    this.canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.canvas.addEventListener("pointerdown", (event) => this.onPointerDown(event));
    this.canvas.addEventListener("pointermove", (event) => this.onPointerMove(event));
    this.canvas.addEventListener("pointerup", () => this.onPointerUp());
    this.canvas.addEventListener("pointercancel", () => (this.gesture = null));
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  show(layout) {
    this.layout = layout;
    this.resize();
    this.draw();
  }

  /** Fits the canvas, the spacer and the view to the element. At first, twelve hours are in view. */
  resize() {
    const { view, canvas, element } = this;
    const { clientWidth: width, clientHeight: height } = element;
    const deviceWidth = Math.round(width * devicePixelRatio);
    const deviceHeight = Math.round(height * devicePixelRatio);
    if (canvas.width !== deviceWidth || canvas.height !== deviceHeight) {
      Object.assign(canvas, { width: deviceWidth, height: deviceHeight });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
      this.painter.context.scale(devicePixelRatio, devicePixelRatio);
    }
    this.spacer.style.height = `${Math.max(0, this.layout.height + AXIS_HEIGHT - height)}px`;
    Object.assign(view, { width, height, scroll: element.scrollTop });
    view.scale ||= (12 * HOUR) / Math.max(300, width - LABEL_WIDTH);
  }

  /** Asks for the chart to be painted at the next frame. Several calls before then paint it once. */
  draw() {
    this.pendingFrame ??= requestAnimationFrame(() => {
      this.pendingFrame = null;
      if (!this.layout || !this.element.clientWidth) return;
      this.resize();
      const marks = {
        now: now(),
        selected: this.selectedBar,
        chain: this.chain.map((id) => this.layout.mainBars.get(id)).filter(Boolean),
        drag: this.gesture?.drag,
        isDimmed: this.isDimmed,
      };
      this.painter.paint(this.layout, this.view, marks);
    });
  }

  get selectedBar() {
    return this.layout.mainBars.get(this.selected);
  }

  /** The length of time that is in view. */
  get visibleTime() {
    return (this.view.width - LABEL_WIDTH) * this.view.scale;
  }

  /** Puts a time at the left edge, as far as the board reaches. */
  goTo(start) {
    const earliest = this.layout.from - this.visibleTime / 2;
    this.view.start = Math.min(Math.max(start, earliest), this.layout.to);
    this.draw();
  }

  goToNow() {
    this.goTo(now() - this.visibleTime / 6);
  }

  /** Zooms around the time that lies `pixel` to the right of the labels. */
  zoom(factor, pixel = (this.view.width - LABEL_WIDTH) / 2) {
    const time = this.view.start + pixel * this.view.scale;
    this.view.scale = Math.min(Math.max(this.view.scale * factor, MIN_SCALE), MAX_SCALE);
    this.goTo(time - pixel * this.view.scale);
  }

  /** Shows all from now to the end of the plan, with a margin on either side. */
  fit() {
    let end = now() + HOUR;
    for (const bar of this.layout.mainBars.values()) end = Math.max(end, bar.end);
    this.zoom((1.08 * (end - now())) / this.visibleTime);
    this.goTo(now() - 0.05 * this.visibleTime);
  }

  /** Brings an operation into view. */
  reveal(id) {
    const { view, element } = this;
    const bar = this.layout.mainBars.get(id);
    if (!bar) return;
    if (bar.start < view.start || bar.start > view.start + 0.85 * this.visibleTime) {
      this.goTo(bar.start - this.visibleTime / 3);
    }
    const top = topOf(bar);
    const visibleHeight = view.height - AXIS_HEIGHT;
    if (top < element.scrollTop || top + BAR_HEIGHT > element.scrollTop + visibleHeight) {
      element.scrollTop = top - visibleHeight / 2;
    }
    this.draw();
  }

  /** Returns the row and the bar under the pointer. A bar that is missed by a few pixels counts too. */
  hitTest({ offsetX, offsetY }) {
    const { view } = this;
    const time = view.start + (offsetX - LABEL_WIDTH) * view.scale;
    const y = offsetY - AXIS_HEIGHT + view.scroll;
    const row = offsetY > AXIS_HEIGHT ? this.layout.rows.find(({ top, height }) => y < top + height) : null;
    if (!row || offsetX <= LABEL_WIDTH) return { row, bar: null };
    const isInLane = (bar) => Math.abs(y - topOf(bar) - BAR_HEIGHT / 2) < 13;
    const barWithin = (tolerance) =>
      row.bars.find((bar) => bar.start - tolerance <= time && time <= bar.end + tolerance && isInLane(bar));
    return { row, bar: barWithin(0) ?? barWithin(3 * view.scale) };
  }

  /** Only selected work can be dragged, or a crowded chart could not be panned. */
  canDrag(bar) {
    return Boolean(this.onDrop && bar) && bar === this.selectedBar && bar.operation.status === "planned";
  }

  onPointerDown(event) {
    if (event.button !== 0) return;
    const { bar } = this.hitTest(event);
    this.gesture = { bar, startX: event.offsetX, viewStart: this.view.start, isDragging: this.canDrag(bar) };
    this.canvas.setPointerCapture(event.pointerId);
  }

  onPointerMove(event) {
    const { gesture } = this;
    const { row, bar } = this.hitTest(event);
    if (!gesture) {
      this.canvas.style.cursor = this.cursorOver(bar);
      this.canvas.title = tooltipOf(row, bar);
      return;
    }
    const pixels = event.offsetX - gesture.startX;
    const hasLeftRow = gesture.isDragging && row !== gesture.bar.row;
    gesture.hasMoved ||= Math.abs(pixels) > CLICK_TOLERANCE || hasLeftRow;
    if (!gesture.hasMoved) return;
    const timeMoved = pixels * this.view.scale;
    if (gesture.isDragging) this.dragTo(gesture.bar.start + timeMoved, row);
    else this.goTo(gesture.viewStart - timeMoved);
  }

  cursorOver(bar) {
    if (this.canDrag(bar)) return "move";
    return bar ? "pointer" : "grab";
  }

  /** Moves the dragged outline, but not into the past, and only to a resource that can do the work. */
  dragTo(time, row) {
    const { gesture } = this;
    const start = Math.max(Math.round(time / SNAP), Math.ceil(now() / SNAP)) * SNAP;
    const canRunThere = isResourceRow(row) && gesture.bar.operation.can_run_on.includes(row.id);
    const lastRow = gesture.drag?.row ?? gesture.bar.row;
    gesture.drag = { start, row: canRunThere ? row : lastRow };
    this.draw();
  }

  onPointerUp() {
    const { gesture } = this;
    this.gesture = null;
    if (gesture?.drag) {
      const { start, row } = gesture.drag;
      this.onDrop(gesture.bar.operation, start, isResourceRow(row) ? row.id : undefined);
    } else if (gesture && !gesture.hasMoved) {
      this.onSelect(gesture.bar ? gesture.bar.operation.id : null);
    }
    this.draw();
  }

  /** Zooms with Ctrl and pans sideways. Scrolling up and down is left to the browser. */
  onWheel(event) {
    const sideways = event.deltaX || (event.shiftKey && event.deltaY);
    if (event.ctrlKey || event.metaKey) {
      this.zoom(Math.exp(event.deltaY / 300), Math.max(0, event.offsetX - LABEL_WIDTH));
      event.preventDefault();
    } else if (sideways && (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY))) {
      this.goTo(this.view.start + sideways * this.view.scale);
      event.preventDefault();
    }
  }

  onKeyDown(event) {
    const actions = {
      "+": () => this.zoom(ZOOM_IN),
      "=": () => this.zoom(ZOOM_IN),
      "-": () => this.zoom(ZOOM_OUT),
      PageUp: () => this.goTo(this.view.start - this.visibleTime / 2),
      PageDown: () => this.goTo(this.view.start + this.visibleTime / 2),
      Home: () => this.goToNow(),
      Escape: () => this.onSelect(null),
      ArrowLeft: () => this.moveSelection(-1, 0),
      ArrowRight: () => this.moveSelection(1, 0),
      ArrowUp: () => this.moveSelection(0, -1),
      ArrowDown: () => this.moveSelection(0, 1),
    };
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  /** Selects the next operation in the row, or the nearest in time in the next row that has one. */
  moveSelection(barStep, rowStep) {
    const { rows, mainBars } = this.layout;
    const mainBarsOf = (row) => row.bars.filter((bar) => mainBars.get(bar.operation.id) === bar);
    const rowsWithWork = rows.filter((row) => mainBarsOf(row).length);
    const current = this.selectedBar;
    const row = current ? rowsWithWork[rowsWithWork.indexOf(current.row) + rowStep] : rowsWithWork[0];
    if (!row) return;
    const bars = mainBarsOf(row);
    const time = current?.start ?? now();
    const next = current && barStep ? bars[bars.indexOf(current) + barStep] : nearestInTime(bars, time);
    if (!next) return;
    this.onSelect(next.operation.id);
    this.reveal(next.operation.id);
  }
}

const isResourceRow = (row) => Boolean(row?.shifts);

function tooltipOf(row, bar) {
  if (!bar) return row?.id ?? "";
  return bar.isActivity ? `${bar.operation.id}: ${bar.label}` : bar.operation.id;
}

function nearestInTime(bars, time) {
  const distanceOf = (bar) => Math.abs(bar.start - time);
  return bars.reduce((nearest, bar) => (distanceOf(bar) < distanceOf(nearest) ? bar : nearest));
}
