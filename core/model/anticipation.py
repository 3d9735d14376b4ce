"""Prices what a plan takes away from the orders that are still to come.

A search that assumes no further order gives two things away for nothing: machine time in the next hours, and
the slack of orders that end just in time. Later arrivals then find neither. So while orders keep coming, the
search adds two charges to the weighted tardiness. Neither is part of a reported measure.

The charge on early idle time follows Branke and Mattfeld (2005). The constants were chosen on generated
shops; docs/loop.md has the method.
"""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from core.model.plan import Plan
from core.model.problem import Problem

#: The measure beside which the charges count. Where no objective names it, there are none.
ANTICIPATED_MEASURE = "weighted_tardiness"

#: A second that a machine stands idle now costs as much as this many seconds of an average order's lateness.
_IDLE_PRICE = 2.5
#: The price falls to nothing over this many times the work of an average operation.
_IDLE_WINDOW = 6
#: An order that ends within this many times the work of an average operation before its due date is at risk.
_SAFETY_MARGIN = 3
#: Each second within that margin, or later, costs this share of a second of lateness.
_RISK_SHARE = 0.7


class Charge(NamedTuple):
    """Each second by which the operation ends after `at` costs `slope`."""

    operation: str
    at: int
    slope: float


def anticipated_level(problem: Problem) -> int | None:
    """Returns the number of the level of the objectives to which the charges are added, if there is one."""
    numbers = (number for number, level in enumerate(problem.objectives) if level.get(ANTICIPATED_MEASURE))
    return next(numbers, None)


def anticipation_charges(problem: Problem) -> Iterator[Charge]:
    """Yields the charges for a problem's operations. There are none unless it expects further orders."""
    if not problem.expects_orders or anticipated_level(problem) is None:
        return
    unstarted = [operation for operation in problem.operations.values() if operation.started is None]
    least_work = {operation.id: min(mode.work for mode in operation.modes) for operation in unstarted}
    if not any(least_work.values()):
        return
    mean_work = fmean(least_work.values())

    # Time that is worked is not idle, so the price of idle time becomes a price for ending work late.
    window = max(1, round(_IDLE_WINDOW * mean_work))
    price = _IDLE_PRICE * fmean(job.priority for job in problem.jobs.values())
    for name, work in least_work.items():
        slope = price * work / window
        yield Charge(name, problem.now + work // 2, slope)
        yield Charge(name, problem.now + work // 2 + window, -slope)

    margin = round(_SAFETY_MARGIN * mean_work)
    followed = {name for operation in unstarted for name in operation.predecessors}
    for operation in unstarted:
        due = None if operation.id in followed else problem.due_of(operation)
        if due is not None:
            yield Charge(operation.id, due - margin, _RISK_SHARE * problem.jobs[operation.job].priority)


def anticipated_cost(problem: Problem, plan: Plan) -> float:
    """Returns what the charges come to in a plan, in weighted seconds."""
    cost = 0.0
    for operation, at, slope in anticipation_charges(problem):
        if placed := plan.placements.get(operation):
            cost += slope * max(0, placed.end - at)
    return cost
