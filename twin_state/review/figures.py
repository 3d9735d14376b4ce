"""Describes a plan in a planner's terms: in figures, beside other plans, and in a sentence."""

from collections.abc import Mapping, Sequence

from core.model.order_outlook import OrderOutlook, OrderOutlooks
from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.times import say_duration
from twin_state.messages.documents import (
    ChangeDocument,
    ComparedPlan,
    ComparisonDocument,
    LateOrder,
    OrderEnd,
    PlanFigures,
    ProposalDocument,
)
from twin_state.problem.causes import Cause

#: A cause that begins with one of these does not begin with a name, whose case must be kept.
_PLAIN_WORDS = ("the", "a", "no", "order", "delivery", "event")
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
        "lateness": sum(outlook.late_by for outlook in outlooks.values()),
        "finish": None if finish is None else problem.time.show(finish),
        "moved": count_moved(problem, plan),
        "blocked": len(plan.blocked),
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


def summary(
    causes: Sequence[Cause], comparison: Mapping[ComparedPlan, PlanFigures], changes: Sequence[ChangeDocument]
) -> str:
    """Says what happened, what doing nothing costs, and what the proposal changes."""
    headline = _headline(causes)
    proposal = comparison["proposal"]
    outcome = _say_lateness(proposal)
    added = sum(change["change"] == "added" for change in changes)
    if "released" not in comparison:
        return f"{headline}. This first plan places {_say_count(added, 'operation')} and leaves {outcome}."
    moves = f"moves {_say_count(proposal['moved'], 'operation')}"
    if added:
        moves += f", adds {added:,}"
    otherwise = _say_lateness(comparison["projection"])
    return f"{headline}. Doing nothing leaves {otherwise}; this plan {moves} and leaves {outcome}."


def _headline(causes: Sequence[Cause]) -> str:
    """Tells the first cause. After a request it also tells the second, if that is an event."""
    text = causes[0].message
    if causes[0].kind == "request" and len(causes) > 1 and "." in causes[1].kind:
        text += f", and {causes[1].message}"
    if text.split(" ")[0] in _PLAIN_WORDS:
        return text[0].upper() + text[1:]
    return text


def _say_lateness(plan_figures: PlanFigures) -> str:
    count = plan_figures["late_orders"]
    if not count:
        return "no order late"
    state = "blocked or late" if plan_figures["blocked"] else "late"
    text = f"{_say_count(count, 'order')} {state}"
    if plan_figures["lateness"]:
        text += f" by {say_duration(plan_figures['lateness'])}"
        if count > 1:
            text += " in all"
    return text


def _say_count(number: int, noun: str) -> str:
    if not number:
        return f"no {noun}"
    plural = "" if number == 1 else "s"
    return f"{number:,} {noun}{plural}"
