"""Compiles or loads every kernel of the search, so that this is not counted against a time limit."""

from contextlib import closing
from dataclasses import replace
from functools import cache

from core.extraction import extract_plan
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
from core.search.engines.repair import repair
from core.search.engines.tabu import TabuEngine
from core.search.engines.window_annealing import SHAKE, WindowAnnealer
from core.search.engines.window_sweeps import WindowSweepEngine
from core.search.graph.weights import weights_by_level
from core.search.pace import Pace
from core.times import TimeBase


def smallest_problem() -> Problem:
    """Returns a problem with two jobs of one operation each, on one machine."""
    operations = {name: Operation(name, name, (Mode("machine", 1),), (), 0) for name in "ab"}
    resources = {"machine": Resource("machine", 1, Availability())}
    jobs = {name: Job(name, 0, None, 1.0) for name in operations}
    return Problem(TimeBase(), 0, resources, {}, jobs, operations, ({"makespan": 1.0},))


@cache
def warm_up() -> None:
    """Runs each kernel on the smallest problem. Only the first call in a process does anything."""
    flow_line = replace(smallest_problem(), common_order=frozenset(["machine"]))
    prepared, start = ProblemPreparer(flow_line).prepare()
    model = prepared.model
    weights = weights_by_level(model)[HARD_LEVELS]
    annealer = WindowAnnealer(model, weights)
    mapping = annealer.mapping_for(start)
    extract_plan(prepared, start)
    repair(prepared, mapping, start)

    line_engine = IteratedGreedyEngine.of(model, start, weights)
    assert line_engine is not None
    engines: list[Engine] = [
        line_engine,
        DecoderAnnealingEngine(model, base_share=1),
        AdmmEngine(model, start),
        TabuEngine(mapping, HARD_LEVELS),
        WindowSweepEngine(annealer, HARD_LEVELS, SHAKE, base_share=1, seed=0),
    ]
    budget = SearchBudget(evaluations=1, threads=1)
    for engine in engines:
        pace = Pace(
            budget, ticks_per_evaluation=100, most_evaluations=1, began=0.0, interrupted=lambda: False
        )
        with closing(pace):
            list(engine.take_turn(start, pace))
