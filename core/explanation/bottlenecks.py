"""The resources that hold a plan up."""

from collections import Counter
from typing import NamedTuple

from core.explanation.chain import Explanation
from core.explanation.occupancy import Occupation
from core.model.order_outlook import OrderOutlooks
from core.model.plan import Plan
from core.model.problem import Problem

#: Orders' chains soon run together, so the latest few say as much as all.
_ORDERS = 25


class Bottleneck(NamedTuple):
    resource: str
    #: The share of its working time, from now until its last work, that is taken.
    load: float
    #: Of the late orders, or else those that end last, how many wait for it somewhere in their chain.
    orders: int


def bottlenecks(problem: Problem, plan: Plan, explanation: Explanation) -> list[Bottleneck]:
    """The one that holds up the most orders comes first."""
    outlooks = [it for it in OrderOutlooks(problem).outlooks(plan).values() if it.end is not None]
    critical = sorted([it for it in outlooks if it.late_by] or outlooks, key=lambda it: (it.late_by, it.end))
    held_up = Counter[str]()
    for outlook in critical[-_ORDERS:]:
        chain = explanation.chain(outlook.operation, to_its_end=True)
        held_up.update({it.subject for it in chain if it.kind in ("resource", "worker", "outage")})
    used = (
        (name, pieces)
        for name, pieces in explanation.occupancy.on.items()
        if pieces and name in problem.resources
    )
    found = (
        Bottleneck(name, _load(problem, explanation, name, pieces), held_up[name]) for name, pieces in used
    )
    return sorted(found, key=lambda it: (-it.orders, -it.load, it.resource))


def _load(problem: Problem, explanation: Explanation, name: str, pieces: list[Occupation]) -> float:
    resource, now = problem.resources[name], problem.now
    worked, units = resource.availability.worked, explanation.occupancy.units
    taken = sum(units(it, name) * worked(max(now, it.work.start), it.work.end) for it in pieces)
    return min(1.0, round(taken / max(1, resource.capacity * worked(now, pieces[-1].work.end)), 3))
