"""Searches for the Pareto front: the plans that trade one level of the objectives against another.

It uses the weighted-sum method. One search improves each level alone, and one the sum of all levels. They
take turns, and share an archive of the undominated plans that any of them meets.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core.kernels.bundle import copy_of
from core.kernels.layout import HARD_LEVELS, Model, Numbers
from core.kernels.schedule import Solution
from core.model.pareto import MAX_FRONT_SIZE, Archive
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engine_selection import EngineSelector
from core.search.pace import Pace
from core.search.portfolio import engines_for

#: The work for the sum of all levels, as a share of that for one level alone.
_SUM_SHARE = 0.5


def search_front(
    prepared: PreparedProblem, projection: Candidate, start: Candidate, pace: Pace, seed: int
) -> list[Candidate]:
    """Returns undominated plans in lexicographic order."""
    archive = Archive[Solution](HARD_LEVELS, MAX_FRONT_SIZE)
    shares: dict[EngineSelector, float] = {}

    def observe(candidate: Candidate) -> None:
        score = _rescored(candidate, prepared.model).score[:-1]
        if archive.add(tuple(score), candidate.solution):
            for selector in shares:
                selector.consider(_rescored(candidate, selector.prepared.model))

    for number, (weights, share) in enumerate(_weightings(start)):
        weighted = replace(prepared, model=_weighted(prepared.model, weights))
        weighted_start = _rescored(start, weighted.model)
        engines = engines_for(weighted, _rescored(projection, weighted.model), weighted_start, seed + number)
        shares[EngineSelector(weighted, weighted_start, engines, observe)] = share
    observe(start)
    _take_turns(shares, pace)
    return [prepared.evaluated(solution) for _, solution in archive]


def _take_turns(shares: dict[EngineSelector, float], pace: Pace) -> None:
    """Runs the searches until all are over, and gives each work in proportion to its share."""
    virtual_times = dict.fromkeys(shares, 0.0)
    while not pace.is_over:
        running = [selector for selector in shares if not selector.is_over]
        if not running:
            return
        selector = min(running, key=virtual_times.__getitem__)
        ticks_before = pace.ticks
        selector.take_turn(pace)
        virtual_times[selector] += (pace.ticks - ticks_before) / shares[selector]


def _weightings(start: Candidate) -> Iterator[tuple[Numbers, float]]:
    """Yields each search's weights by level, and its share. In the sum, each level counts 1 at the start."""
    start_values = np.abs(start.schedule.score[HARD_LEVELS:-1])
    for one_level in np.eye(len(start_values)):
        yield one_level, 1.0
    yield 1 / np.where(start_values, start_values, 1.0), _SUM_SHARE


def _weighted(model: Model, weights: Numbers) -> Model:
    """Returns the model with the weighted sum of its objectives as the only one."""
    terms = copy_of(model.terms)
    is_soft = terms["level"] >= HARD_LEVELS
    terms["weight"][is_soft] *= weights[terms["level"][is_soft] - HARD_LEVELS]
    terms["level"][is_soft] = HARD_LEVELS
    aims = copy_of(model.level_drivers)
    for name in aims.dtype.names:
        aims[name][HARD_LEVELS] = aims[name][HARD_LEVELS:-1][weights > 0].any()
    return model.replace(terms=terms[terms["weight"] != 0], level_drivers=aims)


def _rescored(candidate: Candidate, model: Model) -> Candidate:
    """Returns a candidate with the score that a model's objectives give its measures, without decoding it."""
    schedule = candidate.schedule
    terms = model.terms
    term_values = terms["weight"] * schedule.measures[terms["measure"]]
    score = np.bincount(terms["level"], term_values, len(schedule.score))
    # The last level only breaks ties, and has no terms.
    score[-1] = schedule.score[-1]
    return candidate._replace(schedule=schedule.replace(score=score))
