"""One weight for each measure, so that a sum can stand in for the levels while one of them is improved."""

import math

import numpy as np

from core.kernels.layout import (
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
from core.search.graph.activities import of_first_ways

Weights = Numbers

#: Against a typical change of the level in focus: one of a level above it, and one of the level below.
HARD = 1e4
_SLIGHT = 1e-3


def beat_of(model: Model) -> float:
    """The mean work of an operation."""
    return max(1.0, float(np.minimum.reduceat(model.modes["work"], model.operations["first_mode"]).mean()))


def levels_of(model: Model) -> dict[int, Weights]:
    """The objectives that a sketch can tell anything about, each scaled so that a typical change counts 1."""
    sizes, levels = _typical_changes(model), {}
    terms = model.terms[(model.terms["level"] >= HARD_LEVELS) & (model.terms["measure"] < len(MEASURES))]
    for level in np.unique(terms["level"]).tolist():
        own = terms[terms["level"] == level]
        weights = np.bincount(own["measure"], own["weight"], len(MEASURES)) * (sizes > 0)
        if size := math.fsum(weights * sizes):
            levels[level] = weights / size
    return levels


def above(levels: dict[int, Weights], focus: int) -> Weights:
    return sum((HARD * it for level, it in levels.items() if level < focus), np.zeros(len(MEASURES)))


def in_focus(levels: dict[int, Weights], focus: int) -> Weights:
    weights = levels[focus] + above(levels, focus)
    for below in [it for level, it in levels.items() if level > focus][:1]:
        # The makespan is dear to follow, and its level has its own turn.
        weights += _SLIGHT * below * (np.arange(len(below)) != MAKESPAN)
    return weights


def _typical_changes(model: Model) -> Numbers:
    """For each measure; zero where no plan can differ from another."""
    beat, sizes = beat_of(model), np.zeros(len(MEASURES))
    dated = np.concatenate(
        [it["priority"][it["due"] < NEVER] for it in (model.operations, model.jobs, model.orders)]
    )
    for number, name in enumerate(MEASURES):
        if name.startswith("late_"):
            sizes[number] = len(dated) > 0
        elif name.endswith("tardiness"):
            sizes[number] = beat * (_mean(dated) if name != "max_tardiness" else len(dated) > 0)
        elif name in IN_SECONDS:
            sizes[number] = beat
    sizes[COST], sizes[TRANSITION_COST] = _mean(model.modes["cost"]), _mean(model.changeovers["cost"])
    sizes[SETUP] = _mean(of_first_ways(model, "work"))
    sizes[STABILITY] = (model.operations["released_start"] < NEVER).any()
    return sizes


def _mean(values: Numbers) -> float:
    """Of those above zero, added in order, so that it is the same on every machine."""
    return float(np.cumsum(own)[-1] / len(own)) if len(own := values[values > 0]) else 0.0
