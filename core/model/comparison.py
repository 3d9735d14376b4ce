"""Which of two plans for one problem is the better."""

from collections.abc import Sequence

from core.model.measures import Level
from core.model.plan import Plan


def is_better(plan: Plan, other: Plan, objectives: Sequence[Level], by: float = 0.0) -> bool:
    """Whether it gains at least the share `by` on some level, and loses on none above that.

    Blocked work, broken pins and rules, and missed deadlines rank above the objectives; one fewer is a gain.
    """
    if (faults := _faults(plan)) != (others := _faults(other)):
        return faults < others
    for value, rival in zip(_levels(plan, objectives), _levels(other, objectives), strict=True):
        if abs(value - rival) <= 1e-12 * abs(rival):
            continue
        if value > rival or rival - value >= by * abs(rival):
            return value < rival
    return False


def _faults(plan: Plan) -> tuple[int, ...]:
    return len(plan.blocked), len(plan.broken_pins), len(plan.broken_rules), len(plan.missed_deadlines)


def _levels(plan: Plan, objectives: Sequence[Level]) -> list[float]:
    lateness = sum(missed.late_by or 0 for missed in plan.missed_deadlines)
    weighed = (sum(weight * plan.measures[name] for name, weight in level.items()) for level in objectives)
    return [lateness, *weighed]
