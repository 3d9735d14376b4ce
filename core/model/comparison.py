"""Decides which of two plans for the same problem is the better."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from core.model.anticipation import ANTICIPATED_MEASURE, anticipated_cost, anticipated_level
from core.model.blocking import blocked_cost
from core.model.measures import IN_SECONDS, Level
from core.model.plan import Plan
from core.model.problem import Problem

#: Values that differ by no more than this share are equal but for floating-point error.
_RELATIVE_TOLERANCE = 1e-12


class Margin(NamedTuple):
    """How much one plan must gain on another to be clearly better."""

    #: A share of the other plan's value on a level of the objectives.
    share: float = 0.0
    #: Seconds of delay to an order of priority 1. If given, it replaces the share on levels that count time.
    seconds: float | None = None

    def on_level(self, level: Level, other_value: float) -> float:
        weight_of_second = sum(weight for measure, weight in level.items() if measure in IN_SECONDS)
        if self.seconds is not None and weight_of_second:
            return self.seconds * weight_of_second
        return self.share * abs(other_value)


#: By this margin, any gain is enough.
ANY_GAIN = Margin()


def is_better(
    plan: Plan,
    other: Plan,
    objectives: Sequence[Level],
    margin: Margin = ANY_GAIN,
    *,
    problem: Problem | None = None,
) -> bool:
    """Tells whether a plan gains at least the margin on some level, and loses on no level above that.

    Blocked work, broken pins and rules, and missed deadlines rank above the objectives. Less of them is
    always a gain. Blocked work costs by the priorities and dates in `problem`, and is else only counted.
    """
    return _gains(problem, plan, other, objectives, margin, {})


def is_preferable(problem: Problem, plan: Plan, other: Plan, margin: Margin = ANY_GAIN) -> bool:
    """Is like `is_better`, but also counts what the plans leave for the orders that are still to come.

    That can tip the scales, but never towards a plan that is worse by the plant's own objectives.
    """
    objectives = problem.objectives
    level = anticipated_level(problem) if problem.expects_orders else None
    if level is None:
        return is_better(plan, other, objectives, margin, problem=problem)
    if is_better(other, plan, objectives, problem=problem):
        return False
    saved = anticipated_cost(problem, other) - anticipated_cost(problem, plan)
    further_gains = {level: saved * objectives[level][ANTICIPATED_MEASURE]}
    return _gains(problem, plan, other, objectives, margin, further_gains)


def _gains(
    problem: Problem | None,
    plan: Plan,
    other: Plan,
    objectives: Sequence[Level],
    margin: Margin,
    further_gains: Mapping[int, float],
) -> bool:
    shortfalls = _shortfalls(problem, plan)
    other_shortfalls = _shortfalls(problem, other)
    if shortfalls != other_shortfalls:
        return shortfalls < other_shortfalls
    values = _level_values(plan, objectives)
    other_values = _level_values(other, objectives)
    # The lateness against deadlines comes before the first objective.
    levels = enumerate([{"max_tardiness": 1.0}, *objectives], start=-1)
    for (number, level), value, other_value in zip(levels, values, other_values, strict=True):
        gain = other_value - value + further_gains.get(number, 0.0)
        if abs(gain) <= _RELATIVE_TOLERANCE * abs(other_value):
            continue
        if gain < 0 or gain >= margin.on_level(level, other_value):
            return gain > 0
    return False


def _shortfalls(problem: Problem | None, plan: Plan) -> tuple[int, ...]:
    blocked = blocked_cost(problem, plan) if problem else len(plan.blocked)
    return blocked, len(plan.broken_pins), len(plan.broken_rules), len(plan.missed_deadlines)


def _level_values(plan: Plan, objectives: Sequence[Level]) -> list[float]:
    """Returns the seconds by which deadlines are missed, and then the weighted sum of each level."""
    lateness = sum(missed.late_by or 0 for missed in plan.missed_deadlines)
    sums = (sum(weight * plan.measures[name] for name, weight in level.items()) for level in objectives)
    return [lateness, *sums]
