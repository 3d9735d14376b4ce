"""The search for plans that trade one level of the objectives against another."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.kernels.bundle import copy_of
from core.kernels.layout import HARD_LEVELS, Model, Numbers
from core.kernels.schedule import Solution
from core.model.pareto import MOST_ON_FRONT, Archive
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engine_selection import EngineSelector
from core.search.pace import Pace
from core.search.portfolio import engines_for

#: The work for all the levels together, against that for each level by itself.
_BLEND_SHARE = 0.5


def trade_off(
    bench: PreparedProblem, projected: Candidate, start: Candidate, pace: Pace, seed: int
) -> list[Candidate]:
    """Undominated plans in lexicographic order. Each level is pursued alone, and so is the sum of all."""
    archive = Archive[Solution](HARD_LEVELS, MOST_ON_FRONT)
    shares: dict[EngineSelector, float] = {}

    def observe(candidate: Candidate) -> None:
        if archive.add(tuple(_rescored(candidate, bench.model).score[:-1]), candidate.solution):
            for pursuit in shares:
                pursuit.consider(_rescored(candidate, pursuit.bench.model))

    for weights, share in _weightings(start):
        own = replace(bench, model=_weighted(bench.model, weights))
        first = _rescored(start, own.model)
        engines = engines_for(own, _rescored(projected, own.model), first, seed + len(shares))
        shares[EngineSelector(own, first, engines, observe)] = share
    observe(start)
    due = dict.fromkeys(shares, 0.0)
    while not pace.is_over and (open_ones := [it for it in shares if not it.is_over]):
        pursuit, ticks = min(open_ones, key=due.__getitem__), pace.ticks
        pursuit.take_turn(pace)
        due[pursuit] += (pace.ticks - ticks) / shares[pursuit]
    return [bench.evaluated(solution) for _, solution in archive]


def _weightings(start: Candidate) -> Iterator[tuple[Numbers, float]]:
    values = np.abs(start.schedule.score[HARD_LEVELS:-1])
    yield from ((alone, 1.0) for alone in np.eye(len(values)))
    yield 1 / np.where(values, values, 1.0), _BLEND_SHARE


def _weighted(model: Model, weights: Numbers) -> Model:
    """With the weighted sum of its objectives as the only one."""
    terms, aims = copy_of(model.terms), copy_of(model.aims)
    is_soft = terms["level"] >= HARD_LEVELS
    terms["weight"][is_soft] *= weights[terms["level"][is_soft] - HARD_LEVELS]
    terms["level"][is_soft] = HARD_LEVELS
    for name in aims.dtype.names:
        aims[name][HARD_LEVELS] = aims[name][HARD_LEVELS:-1][weights > 0].any()
    return model.replace(terms=terms[terms["weight"] != 0], aims=aims)


def _rescored(candidate: Candidate, model: Model) -> Candidate:
    schedule, terms = candidate.schedule, model.terms
    score = np.bincount(
        terms["level"], terms["weight"] * schedule.measures[terms["measure"]], len(schedule.score)
    )
    score[-1] = schedule.score[-1]
    return candidate._replace(schedule=schedule.replace(score=score))
