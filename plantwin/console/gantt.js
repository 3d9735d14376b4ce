// The chart as something to handle: pan, zoom, select and drag, by pointer and by keyboard.

import { h } from "./dom.js";
import { HOUR, MINUTE, now } from "./format.js";
import { BAR, topOf } from "./lanes.js";
import { AXIS, LABELS, Painter } from "./paint.js";

const SNAP = 5 * MINUTE;
const KEYS =
  "Arrow keys select work; plus and minus zoom; Page Up and Page Down move in time; Home goes to now.";

export class Gantt {
  /** `onDrop` gets an operation, its new start and its row's id; without it nothing can be dragged. */
  constructor(onSelect, onDrop) {
    Object.assign(this, { onSelect, onDrop, layout: null, selected: null, chain: [], isDimmed: () => false });
    this.view = { width: 0, height: 0, scroll: 0, start: now() - 2 * HOUR, scale: 0 };
    this.canvas = h("canvas");
    this.spacer = h("div");
    this.painter = new Painter(this.canvas.getContext("2d", { alpha: false }));
    const roles = { tabindex: 0, role: "application", "aria-label": `Gantt chart. ${KEYS}` };
    this.element = h(
      "div.gantt",
      { ...roles, onscroll: () => this.draw(), onkeydown: (it) => this.press(it) },
      this.canvas,
      this.spacer,
    );
    this.canvas.addEventListener("wheel", (it) => this.roll(it), { passive: false });
    this.canvas.addEventListener("pointerdown", (it) => this.grab(it));
    this.canvas.addEventListener("pointermove", (it) => this.move(it));
    this.canvas.addEventListener("pointerup", () => this.release());
    this.canvas.addEventListener("pointercancel", () => (this.grip = null));
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  show(layout) {
    this.layout = layout;
    this.measure();
    this.draw();
  }

  measure() {
    const { view, canvas, element } = this;
    const [width, height, ratio] = [element.clientWidth, element.clientHeight, devicePixelRatio];
    if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
      Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
      Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
      this.painter.c.scale(ratio, ratio);
    }
    this.spacer.style.height = `${Math.max(0, this.layout.height + AXIS - height)}px`;
    Object.assign(view, { width, height, scroll: element.scrollTop });
    view.scale ||= (12 * HOUR) / Math.max(300, width - LABELS);
  }

  draw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      if (!this.layout || !this.element.clientWidth) return;
      this.measure();
      const { main } = this.layout;
      const chain = this.chain.map((it) => main.get(it)).filter(Boolean);
      const marks = {
        now: now(),
        selected: main.get(this.selected),
        chain,
        drag: this.grip?.drag,
        isDimmed: this.isDimmed,
      };
      this.painter.paint(this.layout, this.view, marks);
    });
  }

  get span() {
    return (this.view.width - LABELS) * this.view.scale;
  }

  goTo(start) {
    this.view.start = Math.min(Math.max(start, this.layout.from - this.span / 2), this.layout.to);
    this.draw();
  }

  goToNow() {
    this.goTo(now() - this.span / 6);
  }

  zoom(factor, pixel = (this.view.width - LABELS) / 2) {
    const time = this.view.start + pixel * this.view.scale;
    this.view.scale = Math.min(Math.max(this.view.scale * factor, 1_000), 6 * HOUR);
    this.goTo(time - pixel * this.view.scale);
  }

  fit() {
    const end = [...this.layout.main.values()].reduce((last, bar) => Math.max(last, bar.end), now() + HOUR);
    this.zoom((1.08 * (end - now())) / this.span);
    this.goTo(now() - 0.05 * this.span);
  }

  /** Brings an operation into view. */
  reveal(id) {
    const bar = this.layout.main.get(id);
    if (!bar) return;
    if (bar.start < this.view.start || bar.start > this.view.start + 0.85 * this.span)
      this.goTo(bar.start - this.span / 3);
    const [top, room] = [topOf(bar), this.view.height - AXIS];
    if (top < this.element.scrollTop || top + BAR > this.element.scrollTop + room)
      this.element.scrollTop = top - room / 2;
    this.draw();
  }

  at({ offsetX, offsetY }) {
    const [time, y] = [
      this.view.start + (offsetX - LABELS) * this.view.scale,
      offsetY - AXIS + this.view.scroll,
    ];
    const row = offsetY > AXIS ? this.layout.rows.find((it) => y < it.top + it.height) : null;
    const within = (slack) => (it) =>
      it.start - slack <= time && time <= it.end + slack && Math.abs(y - topOf(it) - BAR / 2) < 13;
    return {
      row,
      bar: offsetX > LABELS && (row?.bars.find(within(0)) ?? row?.bars.find(within(3 * this.view.scale))),
    };
  }

  grab(event) {
    if (event.button !== 0) return;
    const { bar } = this.at(event);
    this.grip = { bar, x: event.offsetX, start: this.view.start, isDragging: this.canDrag(bar) };
    this.canvas.setPointerCapture(event.pointerId);
  }

  /** Only selected work is dragged, or a crowded chart could not be panned. */
  canDrag(bar) {
    return (
      Boolean(this.onDrop && bar) &&
      bar === this.layout.main.get(this.selected) &&
      bar.operation.status === "planned"
    );
  }

  move(event) {
    const { grip } = this;
    const { row, bar } = this.at(event);
    if (!grip) {
      this.canvas.style.cursor = this.canDrag(bar) ? "move" : bar ? "pointer" : "grab";
      this.canvas.title = bar
        ? `${bar.operation.id}${bar.isActivity ? `: ${bar.label}` : ""}`
        : (row?.id ?? "");
      return;
    }
    const distance = (event.offsetX - grip.x) * this.view.scale;
    grip.hasMoved ||= Math.abs(event.offsetX - grip.x) > 4 || (grip.isDragging && row !== grip.bar.row);
    if (!grip.hasMoved) return;
    if (!grip.isDragging) return this.goTo(grip.start - distance);
    const start = Math.max(Math.round((grip.bar.start + distance) / SNAP), Math.ceil(now() / SNAP)) * SNAP;
    grip.drag = {
      start,
      row:
        row?.shifts && grip.bar.operation.can_run_on.includes(row.id)
          ? row
          : (grip.drag?.row ?? grip.bar.row),
    };
    this.draw();
  }

  release() {
    const { grip } = this;
    this.grip = null;
    if (grip?.drag)
      this.onDrop(grip.bar.operation, grip.drag.start, grip.drag.row.shifts && grip.drag.row.id);
    else if (grip && !grip.hasMoved) this.onSelect(grip.bar ? grip.bar.operation.id : null);
    this.draw();
  }

  roll(event) {
    const sideways = event.deltaX || (event.shiftKey && event.deltaY);
    if (event.ctrlKey || event.metaKey)
      this.zoom(Math.exp(event.deltaY / 300), Math.max(0, event.offsetX - LABELS));
    else if (sideways && (event.shiftKey || Math.abs(sideways) > Math.abs(event.deltaY)))
      this.goTo(this.view.start + sideways * this.view.scale);
    else return;
    event.preventDefault();
  }

  press(event) {
    const action = {
      "+": () => this.zoom(0.7),
      "=": () => this.zoom(0.7),
      "-": () => this.zoom(1 / 0.7),
      PageUp: () => this.goTo(this.view.start - this.span / 2),
      PageDown: () => this.goTo(this.view.start + this.span / 2),
      Home: () => this.goToNow(),
      Escape: () => this.onSelect(null),
      ArrowLeft: () => this.step(-1, 0),
      ArrowRight: () => this.step(1, 0),
      ArrowUp: () => this.step(0, -1),
      ArrowDown: () => this.step(0, 1),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  step(along, across) {
    const { rows, main } = this.layout;
    const own = (row) => row.bars.filter((it) => main.get(it.operation.id) === it);
    const [current, filled] = [main.get(this.selected), rows.filter((it) => own(it).length)];
    const row = current ? filled[filled.indexOf(current.row) + across] : filled[0];
    if (!row) return;
    const [bars, time] = [own(row), current?.start ?? now()];
    const nearest = () =>
      bars.reduce((best, it) => (Math.abs(it.start - time) < Math.abs(best.start - time) ? it : best));
    const next = current && along ? bars[bars.indexOf(current) + along] : nearest();
    if (!next) return;
    this.onSelect(next.operation.id);
    this.reveal(next.operation.id);
  }
}
