"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on a window of a graph schedule's order.

The random draw comes before the trial: it sets a limit, and a trial is kept if it adds less than that. This
is the usual rule of acceptance, but knowing the limit lets the evaluation give up early.
"""

from core.kernels.graph.links import build, sort_by_start
from core.kernels.graph.model import GraphModel, GraphSolution
from core.kernels.graph.moves import try_moves
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.graph.sensitivity import compute_sensitivities
from core.kernels.jit import kernel, subroutine
from core.kernels.random_stream import exponential


@subroutine
def open_window(graph: GraphModel, schedule: GraphSchedule, first: int, last: int, edge: int) -> None:
    """Prepares to anneal the ranks from `first` up to `last`. Trials will be timed up to the rank `edge`."""
    state = schedule.state[0]
    build(graph, schedule)
    state.first = first
    state.last = last
    state.edge = edge
    state.cost = 0.0
    state.best_cost = 0.0
    compute_sensitivities(graph, schedule)
    _copy_window(schedule.best, schedule.solution, first, last)


@subroutine
def anneal(
    graph: GraphModel, schedule: GraphSchedule, ticks: int, temperature: float, since: float, until: float
) -> None:
    """Runs a part of a cooling that begins at `temperature`. `since` and `until` are shares of the whole."""
    state = schedule.state[0]
    state.ticks = 0.0
    while state.ticks < ticks:
        progress = since + (until - since) * state.ticks / ticks
        # The fall is close to geometric, but reaches zero at the end.
        current_temperature = temperature * (1 - progress) / (1 + 20 * progress * progress)
        limit = current_temperature * exponential(schedule.random)
        if try_moves(graph, schedule, limit):
            _after_acceptance(graph, schedule)


@kernel
def _after_acceptance(graph: GraphModel, schedule: GraphSchedule) -> None:
    """Sorts the window from time to time, and saves it if it is the best so far."""
    state = schedule.state[0]
    size = state.last - state.first
    state.accepted += 1
    if 4 * state.accepted > size:
        sort_by_start(graph, schedule, state.first, state.last)
        state.accepted = 0
        state.ticks += 4 * size
    if state.cost < state.best_cost:
        _copy_window(schedule.best, schedule.solution, state.first, state.last)
        state.best_cost = state.cost
        state.ticks += 0.15 * size


@subroutine
def merge_window(graph: GraphModel, whole: GraphSchedule, annealed: GraphSchedule, cost: float) -> float:
    """Copies the best of an annealed window into the whole, unless that raises its `cost`.

    Returns the cost of the whole afterwards.
    """
    window = annealed.state[0]
    backup = whole.best
    _copy_window(backup, whole.solution, window.first, window.last)
    _copy_window(whole.solution, annealed.best, window.first, window.last)
    merged_cost = build(graph, whole)
    if merged_cost > cost:
        _copy_window(whole.solution, backup, window.first, window.last)
    return min(merged_cost, cost)


@kernel
def _copy_window(target: GraphSolution, source: GraphSolution, first: int, last: int) -> None:
    for rank in range(first, last):
        node_id = source.order[rank]
        target.order[rank] = node_id
        target.chosen[node_id] = source.chosen[node_id]
