"""Compiles or loads every kernel of the search, so that this is not counted against a time limit."""

from contextlib import closing
from dataclasses import replace
from functools import cache

from core.calendars import Availability
from core.effort import Effort
from core.extraction import plan_of
from core.kernels.layout import HARD_LEVELS
from core.problem import Job, Problem, Resource
from core.search.engine import Engine
from core.search.lining import Lining
from core.search.mending import mended
from core.search.pace import Pace
from core.search.rebuilding import Rebuilding
from core.search.squeezing import Squeezing
from core.search.studio import SHAKE, Studio
from core.search.sweeping import Sweeping
from core.search.walking import Walking
from core.sketching.weights import levels_of
from core.times import TimeBase
from core.work import Mode, Operation
from core.workshop import Workshop


def smallest_problem() -> Problem:
    """Two jobs of one operation, on one machine."""
    operations = {name: Operation(name, name, (Mode("machine", 1),), (), 0) for name in "ab"}
    resources = {"machine": Resource("machine", 1, Availability())}
    jobs = {name: Job(name, 0, None, 1.0) for name in operations}
    return Problem(TimeBase(), 0, resources, {}, jobs, operations, ({"makespan": 1.0},))


@cache
def warm_up() -> None:
    bench, start = Workshop(replace(smallest_problem(), common_order=frozenset(["machine"]))).prepare()
    model, weights = bench.model, levels_of(bench.model)[HARD_LEVELS]
    studio, line = Studio(model, weights), Lining.of(model, start, weights)
    assert line is not None
    plan_of(bench, start)
    mended(bench, studio.sketched(start), start)
    engines: list[Engine] = [
        line,
        Rebuilding(model, 1),
        Squeezing(model, start),
        Walking(studio.sketched(start), HARD_LEVELS),
    ]
    for engine in [*engines, Sweeping(studio, HARD_LEVELS, SHAKE, 1, 0)]:
        with closing(Pace(Effort(evaluations=1, strands=1), 100, 1, 0.0, lambda: False)) as pace:
            list(engine.turn(start, pace))
