"""Turns the levels of the objectives into one weight for each measure.

A graph model has a single cost. While one level is improved, a weighted sum stands in for all the levels.
"""

import math

import numpy as np

from core.kernels.layout import (
    ANTICIPATION,
    COST,
    HARD_LEVELS,
    MAKESPAN,
    MEASURES,
    NEVER,
    SETUP,
    STABILITY,
    TRANSITION_COST,
    Model,
    Numbers,
)
from core.model.measures import IN_SECONDS
from core.search.graph.activities import of_first_modes

#: A weight for each of `MEASURES`.
Weights = Numbers

#: A typical change of the level in focus costs 1. That of a higher level costs `HARD`, and that of the next
#: lower level `_SLIGHT`.
HARD = 1e4
_SLIGHT = 1e-3


def mean_work_of(model: Model) -> float:
    """Returns the mean work of the operations in their shortest modes, and at least one second."""
    least_work = np.minimum.reduceat(model.modes["work"], model.operations["first_mode"])
    return max(1.0, float(least_work.mean()))


def weights_by_level(model: Model) -> dict[int, Weights]:
    """Returns the levels that a graph model can see, each scaled so that a typical change costs 1."""
    typical_changes = _typical_changes(model)
    is_built_in_objective = (model.terms["level"] >= HARD_LEVELS) & (model.terms["measure"] < len(MEASURES))
    terms = model.terms[is_built_in_objective]
    levels = {}
    for level in np.unique(terms["level"]).tolist():
        level_terms = terms[terms["level"] == level]
        weights = np.bincount(level_terms["measure"], level_terms["weight"], len(MEASURES))
        can_change = typical_changes > 0
        can_change[ANTICIPATION] = True  # It counts in the units of tardiness, and leaves the scale to that.
        weights = weights * can_change
        if typical_change := math.fsum(weights * typical_changes):
            levels[level] = weights / typical_change
    return levels


def weights_above(levels: dict[int, Weights], focus: int) -> Weights:
    """Returns the weights that protect all levels above the level `focus`."""
    higher = (HARD * weights for level, weights in levels.items() if level < focus)
    return sum(higher, np.zeros(len(MEASURES)))


def weights_for(levels: dict[int, Weights], focus: int) -> Weights:
    """Returns the weights for improving the level `focus`. The next lower level breaks ties."""
    weights = levels[focus] + weights_above(levels, focus)
    lower_levels = [level for level in levels if level > focus]
    if lower_levels:
        tie_breaker = _SLIGHT * levels[lower_levels[0]]
        # The makespan is slow to keep track of, and its level has its own turns.
        tie_breaker[MAKESPAN] = 0.0
        weights += tie_breaker
    return weights


def _typical_changes(model: Model) -> Numbers:
    """Returns by how much a move typically changes each measure; zero where no two plans can differ."""
    mean_work = mean_work_of(model)
    tables = (model.operations, model.jobs, model.orders)
    dated_priorities = np.concatenate([table["priority"][table["due"] < NEVER] for table in tables])
    has_dates = len(dated_priorities) > 0
    changes = np.zeros(len(MEASURES))
    for measure, name in enumerate(MEASURES):
        if name.startswith("late_"):
            changes[measure] = has_dates
        elif name == "max_tardiness":
            changes[measure] = mean_work if has_dates else 0.0
        elif name.endswith("tardiness"):
            changes[measure] = mean_work * _mean_of_positive(dated_priorities)
        elif name in IN_SECONDS:
            changes[measure] = mean_work
    changes[COST] = _mean_of_positive(model.modes["cost"])
    changes[TRANSITION_COST] = _mean_of_positive(model.changeovers["cost"])
    changes[SETUP] = _mean_of_positive(of_first_modes(model, "work"))
    changes[STABILITY] = (model.operations["released_start"] < NEVER).any()
    return changes


def _mean_of_positive(values: Numbers) -> float:
    positive = values[values > 0]
    if not len(positive):
        return 0.0
    # Unlike `sum`, `cumsum` adds in order, which gives the same result on every machine.
    return float(np.cumsum(positive)[-1] / len(positive))
