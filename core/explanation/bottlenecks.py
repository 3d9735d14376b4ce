"""Finds the resources that hold a plan up."""

from collections import Counter
from typing import NamedTuple

from core.explanation.chain import Explanation
from core.explanation.occupancy import Occupancy
from core.model.order_outlook import OrderOutlook, OrderOutlooks
from core.model.plan import Plan
from core.model.problem import Problem

#: The chains of different orders soon run together, so the latest few orders say as much as all.
_MAX_ORDERS_TRACED = 25


class Bottleneck(NamedTuple):
    """A bottleneck is a resource, with how busy it is and how many orders it holds up."""

    resource: str
    #: The share of its working time that is taken, from now until its last work ends.
    load: float
    #: How many of the late orders, or else of those that end last, wait for it somewhere in their chain.
    orders: int


def bottlenecks(problem: Problem, plan: Plan, explanation: Explanation) -> list[Bottleneck]:
    """Ranks the resources that the plan uses. The one that holds up the most orders comes first."""
    orders_held_up = Counter[str]()
    for outlook in _critical_orders(problem, plan):
        chain = explanation.chain(outlook.operation, until_ready=True)
        resources = {reason.subject for reason in chain if reason.kind in ("resource", "worker", "outage")}
        orders_held_up.update(resources)
    ranking = []
    for name, occupations in explanation.occupancy.by_resource.items():
        if occupations and name in problem.resources:
            load = _load(problem, explanation.occupancy, name)
            ranking.append(Bottleneck(name, load, orders_held_up[name]))
    ranking.sort(key=lambda bottleneck: (-bottleneck.orders, -bottleneck.load, bottleneck.resource))
    return ranking


def _critical_orders(problem: Problem, plan: Plan) -> list[OrderOutlook]:
    """Returns the orders that are most late, or those that end last if none is. Blocked ones are left out."""
    outlooks = OrderOutlooks(problem).outlooks(plan).values()
    planned = [outlook for outlook in outlooks if outlook.end is not None]
    late = [outlook for outlook in planned if outlook.late_by]
    worst_last = sorted(late or planned, key=lambda outlook: (outlook.late_by, outlook.end))
    return worst_last[-_MAX_ORDERS_TRACED:]


def _load(problem: Problem, occupancy: Occupancy, name: str) -> float:
    resource = problem.resources[name]
    occupations = occupancy.by_resource[name]
    worked = resource.availability.worked
    taken = 0
    for occupation in occupations:
        work = occupation.work
        taken += occupancy.units(occupation, name) * worked(max(problem.now, work.start), work.end)
    available = resource.capacity * worked(problem.now, occupations[-1].work.end)
    return min(1.0, round(taken / max(1, available), 3))
