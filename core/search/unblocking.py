"""Searches beside the main search for a plan that blocks as few operations as possible.

The cost of blocked work is charged by whole orders, so a search can settle for giving up one order where
several small steps would have saved all. A plain count of operations leads over those steps.
"""

from dataclasses import replace

from core.kernels.bundle import copy_of
from core.kernels.layout import UNPLACED
from core.retiming.prepared_problem import Candidate, PreparedProblem
from core.search.engine_selection import EngineSelector
from core.search.pace import Pace
from core.search.portfolio import engines_for


def unblock(selector: EngineSelector, projection: Candidate, pace: Pace, seed: int) -> None:
    """Shares the work evenly between the selector and a search by count, for as long as work is unplaced."""
    prepared = selector.prepared
    counting = _counting_selector(prepared, projection, seed)
    ticks = {counting: 0, selector: 0}
    while selector.best.score[UNPLACED] and not (pace.is_over or counting.is_over or selector.is_over):
        searcher = min(ticks, key=ticks.__getitem__)
        ticks_before = pace.ticks
        searcher.take_turn(pace)
        ticks[searcher] += pace.ticks - ticks_before
        if searcher is counting:
            selector.consider(prepared.evaluated(counting.best.solution))


def _counting_selector(prepared: PreparedProblem, projection: Candidate, seed: int) -> EngineSelector:
    orders = copy_of(prepared.model.orders)
    orders["blocking_cost"] = 0
    counted = replace(prepared, model=prepared.model.replace(orders=orders))
    projection = counted.evaluated(projection.solution)
    start = min([projection, *counted.constructions()], key=lambda candidate: candidate.score)
    return EngineSelector(counted, start, engines_for(counted, projection, start, seed))
