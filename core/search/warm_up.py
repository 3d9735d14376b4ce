"""Compiles or loads every kernel of the search, so that this is not counted against a time limit."""

from contextlib import closing
from dataclasses import replace
from functools import cache

from core.extraction import plan_of
from core.kernels.layout import HARD_LEVELS
from core.model.calendars import Availability
from core.model.problem import Job, Problem, Resource
from core.model.work import Mode, Operation
from core.retiming.prepare import ProblemPreparer
from core.search.budget import SearchBudget
from core.search.engines.admm import AdmmEngine
from core.search.engines.decoder_annealing import DecoderAnnealingEngine
from core.search.engines.engine import Engine
from core.search.engines.iterated_greedy import IteratedGreedyEngine
from core.search.engines.repair import mended
from core.search.engines.tabu import TabuEngine
from core.search.engines.window_annealing import SHAKE, WindowAnnealer
from core.search.engines.window_sweeps import WindowSweepEngine
from core.search.graph.weights import levels_of
from core.search.pace import Pace
from core.times import TimeBase


def smallest_problem() -> Problem:
    """Two jobs of one operation, on one machine."""
    operations = {name: Operation(name, name, (Mode("machine", 1),), (), 0) for name in "ab"}
    resources = {"machine": Resource("machine", 1, Availability())}
    jobs = {name: Job(name, 0, None, 1.0) for name in operations}
    return Problem(TimeBase(), 0, resources, {}, jobs, operations, ({"makespan": 1.0},))


@cache
def warm_up() -> None:
    bench, start = ProblemPreparer(replace(smallest_problem(), common_order=frozenset(["machine"]))).prepare()
    model, weights = bench.model, levels_of(bench.model)[HARD_LEVELS]
    studio, line = WindowAnnealer(model, weights), IteratedGreedyEngine.of(model, start, weights)
    assert line is not None
    plan_of(bench, start)
    mended(bench, studio.sketched(start), start)
    engines: list[Engine] = [
        line,
        DecoderAnnealingEngine(model, 1),
        AdmmEngine(model, start),
        TabuEngine(studio.sketched(start), HARD_LEVELS),
    ]
    for engine in [*engines, WindowSweepEngine(studio, HARD_LEVELS, SHAKE, 1, 0)]:
        with closing(Pace(SearchBudget(evaluations=1, strands=1), 100, 1, 0.0, lambda: False)) as pace:
            list(engine.turn(start, pace))
