"""The kernels on sketches that Python calls."""

from core.kernels.graph import annealing, iterated_greedy, least_squares, links, repair, tabu
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.tabu_graph import TabuGraph
from core.kernels.jit import entry


@entry
def tidy(sketch: GraphModel, draft: GraphSchedule) -> float:
    """Sorts the draft's layout by start, and returns its cost."""
    links.survey(sketch, draft)
    links.sort_by_start(sketch, draft, sketch.first_operation, sketch.first_join)
    return links.survey(sketch, draft)


@entry
def open_window(sketch: GraphModel, draft: GraphSchedule, first: int, last: int, edge: int) -> None:
    annealing.open_window(sketch, draft, first, last, edge)


@entry
def anneal(
    sketch: GraphModel, draft: GraphSchedule, ticks: int, heat: float, since: float, until: float
) -> None:
    annealing.anneal(sketch, draft, ticks, heat, since, until)


@entry
def merge(sketch: GraphModel, whole: GraphSchedule, draft: GraphSchedule, cost: float) -> float:
    return annealing.merge(sketch, whole, draft, cost)


@entry
def put_off(sketch: GraphModel, draft: GraphSchedule, wishes: repair.Wishes) -> None:
    repair.put_off(sketch, draft, wishes)


@entry
def join_in(sketch: GraphModel, walk: TabuGraph, layout: GraphSolution) -> None:
    tabu.join_in(sketch, walk, layout)


@entry
def walk_on(sketch: GraphModel, walk: TabuGraph, ticks: int) -> None:
    tabu.search(sketch, walk, ticks)


@entry
def reorder_line(facts: iterated_greedy.FlowLine, queue: iterated_greedy.Queue, ticks: int) -> None:
    iterated_greedy.search(facts, queue, ticks)


@entry
def line_up(rows: least_squares.SpacingProblem) -> None:
    least_squares.line_up(rows)
