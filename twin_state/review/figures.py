"""Describes a plan in a planner's terms: in figures, and beside other plans."""

from collections.abc import Mapping

from core.model.blocking import POINTS_PER_ORDER, blocked_cost
from core.model.order_outlook import OrderOutlook, OrderOutlooks
from core.model.plan import Placement, Plan
from core.model.problem import Problem
from twin_state.messages.documents import (
    ComparedPlan,
    ComparisonDocument,
    LateOrder,
    OrderEnd,
    PlanFigures,
    ProposalDocument,
)

#: A few seconds come and go with each re-timing, so a shift of fewer seconds than this is no move.
MIN_MOVE = 60


def has_moved(before: Placement, placed: Placement, least: float = MIN_MOVE) -> bool:
    """Tells whether an operation has another resource, or a start that differs by at least `least`."""
    return before.resource != placed.resource or abs(before.start - placed.start) >= least


def count_moved(problem: Problem, plan: Plan) -> int:
    """Counts the unstarted operations that have moved from where they were released."""
    released = problem.released
    if plan.placements is released:
        return 0
    changed = (placed for placed in plan.operations if placed != released.get(placed.id, placed))
    return sum(
        has_moved(released[placed.id], placed) and problem.operations[placed.id].started is None
        for placed in changed
    )


def figures(problem: Problem, plan: Plan, outlooks: Mapping[str, OrderOutlook]) -> PlanFigures:
    """Returns the figures by which plans are compared. An order that is blocked counts as late."""
    finish = max((outlook.end for outlook in outlooks.values() if outlook.end is not None), default=None)
    return {
        "late_orders": sum(outlook.is_late for outlook in outlooks.values()),
        "lateness": sum(outlook.late_by + outlook.counts_late_by for outlook in outlooks.values()),
        "finish": None if finish is None else problem.time.show(finish),
        "moved": count_moved(problem, plan),
        "blocked": len(plan.blocked),
        "blocked_orders": sum(outlook.end is None for outlook in outlooks.values()),
        "blocked_cost": round(blocked_cost(problem, plan) / POINTS_PER_ORDER, 4),
        "broken_commitments": len(plan.broken_commitments),
        "missed_deadlines": len(plan.missed_deadlines),
        "measures": plan.measures,
    }


def is_later_than_shown(proposal: ProposalDocument, problem: Problem, plan: Plan) -> bool:
    """Tells whether more orders are late in this re-timed plan than its proposal shows."""
    shown = proposal.get("comparison", {}).get("proposal")
    current = figures(problem, plan, OrderOutlooks(problem).outlooks(plan))
    return shown is not None and current["late_orders"] > shown["late_orders"]


def compare(plans: Mapping[ComparedPlan, tuple[Problem, Plan]]) -> ComparisonDocument:
    """Returns each plan's figures, and the orders that are late in any of the plans."""
    # Plans often share a problem, whose orders are then worked out only once.
    problems = {id(problem): problem for problem, _ in plans.values()}
    orders_by_problem = {key: OrderOutlooks(problem) for key, problem in problems.items()}
    outlooks = {
        name: orders_by_problem[id(problem)].outlooks(plan) for name, (problem, plan) in plans.items()
    }
    dues = {order: due for orders in orders_by_problem.values() for order, due in orders.due.items()}
    show = next(iter(problems.values())).time.show

    def end_of(outlook: OrderOutlook | None) -> OrderEnd | None:
        if outlook is None:
            return None
        return {"end": None if outlook.end is None else show(outlook.end), "late_by": outlook.late_by}

    def late_order(order: str) -> LateOrder:
        due = dues[order]
        row: LateOrder = {"order": order, "due": None if due is None else show(due)}
        for name, by_order in outlooks.items():
            row[name] = end_of(by_order.get(order))
        return row

    late = sorted(
        {order for by_order in outlooks.values() for order, outlook in by_order.items() if outlook.is_late}
    )
    return {
        "comparison": {name: figures(*plans[name], by_order) for name, by_order in outlooks.items()},
        "late_orders": [late_order(order) for order in late],
    }
