"""Decides which of two plans for the same problem is the better."""

from collections.abc import Sequence

from core.model.measures import Level
from core.model.plan import Plan

#: Values that differ by no more than this share are equal but for floating-point error.
_RELATIVE_TOLERANCE = 1e-12


def is_better(plan: Plan, other: Plan, objectives: Sequence[Level], by: float = 0.0) -> bool:
    """Tells whether a plan gains at least the share `by` on some level, and loses on no level above that.

    Blocked work, broken pins and rules, and missed deadlines rank above the objectives. One fewer of them is
    always a gain.
    """
    shortfalls = _shortfall_counts(plan)
    other_shortfalls = _shortfall_counts(other)
    if shortfalls != other_shortfalls:
        return shortfalls < other_shortfalls
    values = _level_values(plan, objectives)
    other_values = _level_values(other, objectives)
    for value, other_value in zip(values, other_values, strict=True):
        if abs(value - other_value) <= _RELATIVE_TOLERANCE * abs(other_value):
            continue
        if value > other_value or other_value - value >= by * abs(other_value):
            return value < other_value
    return False


def _shortfall_counts(plan: Plan) -> tuple[int, ...]:
    return len(plan.blocked), len(plan.broken_pins), len(plan.broken_rules), len(plan.missed_deadlines)


def _level_values(plan: Plan, objectives: Sequence[Level]) -> list[float]:
    """Returns the seconds by which deadlines are missed, and then the weighted sum of each level."""
    lateness = sum(missed.late_by or 0 for missed in plan.missed_deadlines)
    sums = (sum(weight * plan.measures[name] for name, weight in level.items()) for level in objectives)
    return [lateness, *sums]
