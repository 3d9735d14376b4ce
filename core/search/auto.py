"""The search `auto`, in which a portfolio of engines takes turns on all cores.

Its result is a pure function of the start, the seed, the count of evaluations and the number of threads.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from core.kernels.layout import UNPLACED, Model
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.budget import SearchBudget
from core.search.engine_selection import EngineSelector
from core.search.front import search_front
from core.search.pace import ROUND_TICKS, Pace, available_cores
from core.search.portfolio import engines_for
from core.search.unblocking import unblock

#: Each thread has its own copies of the work. This many operations in all take a few gigabytes.
_MOST_COPIED_OPERATIONS = 1_000_000


def improve(
    prepared: PreparedProblem,
    projection: Candidate,
    budget: SearchBudget,
    began: float,
    interrupted: Callable[[], bool],
    pareto: bool = False,
) -> tuple[list[Candidate], SearchBudget]:
    """Returns the best plan, or with `pareto` all undominated ones, and the budget that finds them again.

    The time limit runs from `began`, which is a reading of `time.monotonic`.
    """
    start = min([projection, *prepared.constructions()], key=lambda candidate: candidate.score)
    if budget.evaluations is None and not budget.threads:
        budget = replace(budget, threads=_threads_for(start.solution))
    ticks_per_evaluation = _ticks_per_evaluation(prepared.model, start)
    most_evaluations = _most_useful_evaluations(prepared.model, start.solution)

    with closing(Pace(budget, ticks_per_evaluation, most_evaluations, began, interrupted)) as pace:
        if pace.is_over or not any(start.score):
            return [start], pace.spent
        if pareto and len(prepared.problem.objectives) > 1:
            return search_front(prepared, projection, start, pace, budget.seed), pace.spent
        selector = EngineSelector(prepared, start, engines_for(prepared, projection, start, budget.seed))
        if start.score[UNPLACED]:
            unblock(selector, projection, pace, budget.seed)
        while not (pace.is_over or selector.is_over):
            selector.take_turn(pace)
        return [selector.best], pace.spent


def _threads_for(solution: Solution) -> int:
    """Returns the threads of a timed search: one for each core, unless their copies would fill the memory."""
    copies_that_fit = _MOST_COPIED_OPERATIONS // max(1, len(solution.order))
    return min(available_cores(), max(2, copies_that_fit))


def _ticks_per_evaluation(model: Model, start: Candidate) -> int:
    """Estimates the ticks of one decoding, up to those of a round."""
    steps = len(model.operations)
    if model.is_full and steps:
        # Policies and filters look at many other operations at each step.
        looks_per_step = len(model.competitors) // len(model.resources) + steps * len(model.filters)
        # A move may cause more steps to be taken back than the start needed.
        steps += 4 * int(start.schedule.cursor["backtracked"][0])
        steps *= 8 + looks_per_step // 4
    return min(ROUND_TICKS, 30 + 5 * steps // 2)


def _most_useful_evaluations(model: Model, solution: Solution) -> int:
    """Returns the evaluations for each thread after which a problem this small has nothing more to give."""
    free = model.operations[solution.order]
    mode_count = int((free["last_mode"] - free["first_mode"]).sum())
    choices = mode_count + len(model.routes) + len(solution.task_modes) + len(solution.delays)
    if choices < 2:
        return 0
    return 1_000 * len(free) * choices
