"""The kernels that Python calls for decoding, dispatching and decoder annealing.

Each only calls the kernel of the same name, which says what it does.
"""

from core.kernels.decoding import decoder, fixed_work, measuring
from core.kernels.dispatching import greedy, lookahead
from core.kernels.jit import entry
from core.kernels.layout import Model
from core.kernels.local_search import annealing
from core.kernels.local_search.workspace import AnnealingWorkspace
from core.kernels.schedule import Schedule, Solution


@entry
def place_fixed_work(
    model: Model, solution: Solution, schedule: Schedule, fixed: fixed_work.FixedWork
) -> None:
    fixed_work.place_fixed_work(model, solution, schedule, fixed)


@entry
def evaluate(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    decoder.evaluate(model, solution, schedule, kept)


@entry
def measure(model: Model, solution: Solution, schedule: Schedule) -> None:
    measuring.measure(model, solution.order, schedule)


@entry
def look_ahead(model: Model, ahead: lookahead.Lookahead) -> None:
    lookahead.look_ahead(model, ahead)


@entry
def dispatch(
    model: Model, solution: Solution, schedule: Schedule, workspace: greedy.GreedyWorkspace, kept: int
) -> None:
    greedy.dispatch(model, solution, schedule, workspace, kept)


@entry
def anneal(
    model: Model, workspace: AnnealingWorkspace, restart: bool, moves: int, temperature: float, cooling: float
) -> None:
    annealing.anneal(model, workspace, restart, moves, temperature, cooling)
