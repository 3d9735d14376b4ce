"""The search `auto`: engines take turns on all cores, as a pure function of the start, a seed and a count."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace

from core.kernels.layout import Model
from core.kernels.schedule import Solution
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.budget import SearchBudget
from core.search.engine_selection import EngineSelector
from core.search.front import trade_off
from core.search.pace import ROUND_TICKS, Pace, cores
from core.search.portfolio import engines_for

#: Each strand has its own copies of the work. This many operations in all take a few gigabytes.
_MOST_COPIED = 1_000_000


def improve(
    bench: PreparedProblem,
    projected: Candidate,
    effort: SearchBudget,
    began: float,
    interrupted: Callable[[], bool],
    pareto: bool = False,
) -> tuple[list[Candidate], SearchBudget]:
    """The best plan, or with `pareto` all undominated ones, and the counted effort that finds them again.

    `began` is on `time.monotonic`.
    """
    start = min([projected, *bench.constructions()], key=lambda candidate: candidate.score)
    price, most = _price(bench.model, start), _worth_trying(bench.model, start.solution)
    if effort.evaluations is None and not effort.strands:
        effort = replace(
            effort, strands=min(cores(), max(2, _MOST_COPIED // max(1, len(start.solution.order))))
        )
    with closing(Pace(effort, price, most, began, interrupted)) as pace:
        if pace.is_over or not any(start.score):
            return [start], pace.spent
        if pareto and len(bench.problem.objectives) > 1:
            return trade_off(bench, projected, start, pace, effort.seed), pace.spent
        pursuit = EngineSelector(bench, start, engines_for(bench, projected, start, effort.seed))
        while not (pace.is_over or pursuit.is_over):
            pursuit.take_turn(pace)
        return [pursuit.best], pace.spent


def _price(model: Model, start: Candidate) -> int:
    """The ticks of a decoding, roughly, up to a round's. Policies and filters look far at each step."""
    count = len(model.operations)
    if model.intricate and count:
        glances = len(model.rivals) // len(model.resources) + count * len(model.filters)
        # A move may cause more steps to be taken back than the start needed.
        count = (count + 4 * int(start.schedule.cursor["rewound"][0])) * (8 + glances // 4)
    return min(ROUND_TICKS, 30 + 5 * count // 2)


def _worth_trying(model: Model, solution: Solution) -> int:
    """Evaluations for each strand after which a problem this small has nothing more to give."""
    free = model.operations[solution.order]
    choices = (
        int((free["last_mode"] - free["first_mode"]).sum())
        + len(model.routes)
        + len(solution.ways)
        + len(solution.delays)
    )
    return 0 if choices < 2 or not len(free) else 1_000 * len(free) * choices
