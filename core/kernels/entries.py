"""The kernels that Python calls."""

from core.kernels import decoder, greedy, local_search, measuring, opening, outlook
from core.kernels.jit import entry
from core.kernels.layout import Model
from core.kernels.schedule import Schedule, Solution
from core.kernels.strand import Strand


@entry
def lay_out_opening(model: Model, solution: Solution, schedule: Schedule, fixed: opening.Fixed) -> None:
    opening.lay_out_opening(model, solution, schedule, fixed)


@entry
def evaluate(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    decoder.evaluate(model, solution, schedule, kept)


@entry
def measure(model: Model, solution: Solution, schedule: Schedule) -> None:
    measuring.measure(model, solution.order, schedule)


@entry
def look_ahead(model: Model, ahead: outlook.Outlook) -> None:
    outlook.look_ahead(model, ahead)


@entry
def dispatch(model: Model, solution: Solution, schedule: Schedule, board: greedy.Board, kept: int) -> None:
    greedy.dispatch(model, solution, schedule, board, kept)


@entry
def anneal(model: Model, strand: Strand, restart: bool, moves: int, heat: float, cooling: float) -> None:
    local_search.anneal(model, strand, restart, moves, heat, cooling)
