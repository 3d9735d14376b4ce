"""Simulated annealing on a window of a draft's order."""

from core.kernels.graph.links import sort_by_start, survey
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.graph.moves import try_moves
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.sensitivity import trace_flows
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import exponential


@subroutine
def open_window(sketch: GraphModel, draft: GraphSchedule, first: int, last: int, edge: int) -> None:
    state = draft.state[0]
    survey(sketch, draft)
    state.first, state.last, state.edge, state.cost, state.best = first, last, edge, 0.0, 0.0
    trace_flows(sketch, draft)
    _copy_window(draft.best, draft.layout, first, last)


@subroutine
def anneal(
    sketch: GraphModel, draft: GraphSchedule, ticks: int, heat: float, since: float, until: float
) -> None:
    """Does the part of a cooling from `heat` that lies between two shares of it."""
    state = draft.state[0]
    state.ticks = 0.0
    while state.ticks < ticks:
        share = since + (until - since) * state.ticks / ticks
        # Close to a geometric fall, but to nothing at the end.
        if try_moves(
            sketch, draft, heat * (1 - share) / (1 + 20 * share * share) * exponential(draft.random)
        ):
            _follow_up(sketch, draft)


@kernel
def _follow_up(sketch: GraphModel, draft: GraphSchedule) -> None:
    state = draft.state[0]
    size = state.last - state.first
    state.accepted += 1
    if 4 * state.accepted > size:
        sort_by_start(sketch, draft, state.first, state.last)
        state.accepted, state.ticks = 0, state.ticks + 4 * size
    if state.cost < state.best:
        _copy_window(draft.best, draft.layout, state.first, state.last)
        state.best, state.ticks = state.cost, state.ticks + 0.15 * size


@subroutine
def merge(sketch: GraphModel, whole: GraphSchedule, draft: GraphSchedule, cost: float) -> float:
    """Takes the best of a draft's window into the whole, unless that then costs more. Returns its cost."""
    state = draft.state[0]
    _copy_window(whole.best, whole.layout, state.first, state.last)
    _copy_window(whole.layout, draft.best, state.first, state.last)
    merged = survey(sketch, whole)
    if merged > cost:
        _copy_window(whole.layout, whole.best, state.first, state.last)
    return min(merged, cost)


@kernel
def _copy_window(target: GraphSolution, source: GraphSolution, first: int, last: int) -> None:
    for rank in range(first, last):
        index = target.order[rank] = source.order[rank]
        target.chosen[index] = source.chosen[index]
