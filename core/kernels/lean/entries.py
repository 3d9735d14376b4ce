"""The kernels on sketches that Python calls."""

from core.kernels.jit import entry
from core.kernels.lean import annealing, graph, line, repair, squeeze, tabu
from core.kernels.lean.draft import Draft
from core.kernels.lean.sketch import Layout, Sketch
from core.kernels.lean.walk import Walk


@entry
def tidy(sketch: Sketch, draft: Draft) -> float:
    """Sorts the draft's layout by start, and returns its cost."""
    graph.survey(sketch, draft)
    graph.sort_by_start(sketch, draft, sketch.first_operation, sketch.first_join)
    return graph.survey(sketch, draft)


@entry
def open_window(sketch: Sketch, draft: Draft, first: int, last: int, edge: int) -> None:
    annealing.open_window(sketch, draft, first, last, edge)


@entry
def anneal(sketch: Sketch, draft: Draft, ticks: int, heat: float, since: float, until: float) -> None:
    annealing.anneal(sketch, draft, ticks, heat, since, until)


@entry
def merge(sketch: Sketch, whole: Draft, draft: Draft, cost: float) -> float:
    return annealing.merge(sketch, whole, draft, cost)


@entry
def put_off(sketch: Sketch, draft: Draft, wishes: repair.Wishes) -> None:
    repair.put_off(sketch, draft, wishes)


@entry
def join_in(sketch: Sketch, walk: Walk, layout: Layout) -> None:
    tabu.join_in(sketch, walk, layout)


@entry
def walk_on(sketch: Sketch, walk: Walk, ticks: int) -> None:
    tabu.search(sketch, walk, ticks)


@entry
def reorder_line(facts: line.Line, queue: line.Queue, ticks: int) -> None:
    line.search(facts, queue, ticks)


@entry
def line_up(rows: squeeze.Rows) -> None:
    squeeze.line_up(rows)
