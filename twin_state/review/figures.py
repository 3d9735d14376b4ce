"""A plan in a planner's terms: its late orders and its changes, beside other plans and in a sentence."""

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
)
from twin_state.problem.causes import Cause

#: A cause that begins with one of these does not begin with a name, whose case must be kept.
_WORDS = ("the", "a", "no", "order", "delivery", "event")


def has_moved(was: Placement, placed: Placement, least: float = 60) -> bool:
    """Seconds come and go with each re-timing, and are no move."""
    return was.resource != placed.resource or abs(was.start - placed.start) >= least


def figures(problem: Problem, plan: Plan, outlooks: Mapping[str, OrderOutlook]) -> PlanFigures:
    """What plans are compared by. An order that is blocked counts as late."""
    released, operations = problem.released, problem.operations
    others = (
        () if plan.placements is released else (it for it in plan.operations if it != released.get(it.id, it))
    )
    moved = sum(has_moved(released[it.id], it) and operations[it.id].started is None for it in others)
    finish = max((it.end for it in outlooks.values() if it.end is not None), default=None)
    return {
        "late_orders": sum(it.is_late for it in outlooks.values()),
        "lateness": sum(it.late_by for it in outlooks.values()),
        "finish": None if finish is None else problem.time.show(finish),
        "moved": moved,
        "blocked": len(plan.blocked),
        "broken_commitments": len(plan.broken_commitments),
        "missed_deadlines": len(plan.missed_deadlines),
        "measures": plan.measures,
    }


def compare(plans: Mapping[ComparedPlan, tuple[Problem, Plan]]) -> ComparisonDocument:
    """Each plan's figures, and the orders that are late in any of them."""
    orders = {id(problem): problem for problem, _ in plans.values()}
    known = {key: OrderOutlooks(problem) for key, problem in orders.items()}
    outlooks = {name: known[id(problem)].outlooks(plan) for name, (problem, plan) in plans.items()}
    dues = {name: due for it in known.values() for name, due in it.due.items()}
    show = next(iter(orders.values())).time.show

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

    late = sorted({order for own in outlooks.values() for order, outlook in own.items() if outlook.is_late})
    return {
        "comparison": {name: figures(*plans[name], own) for name, own in outlooks.items()},
        "late_orders": [late_order(order) for order in late],
    }


def summary(
    causes: Sequence[Cause], comparison: Mapping[ComparedPlan, PlanFigures], changes: Sequence[ChangeDocument]
) -> str:
    """What happened, what doing nothing costs, and what this changes."""
    text = causes[0].message
    if causes[0].kind == "request" and len(causes) > 1 and "." in causes[1].kind:
        text += f", and {causes[1].message}"
    text = text[0].upper() + text[1:] if text.split(" ")[0] in _WORDS else text
    own, added = comparison["proposal"], sum(it["change"] == "added" for it in changes)
    if "released" not in comparison:
        return f"{text}. This first plan places {_count(added, 'operation')} and leaves {_lateness(own)}."
    moves = f"moves {_count(own['moved'], 'operation')}" + (f", adds {added:,}" if added else "")
    otherwise = _lateness(comparison["projection"])
    return f"{text}. Doing nothing leaves {otherwise}; this plan {moves} and leaves {_lateness(own)}."


def _lateness(figures: PlanFigures) -> str:
    if not (count := figures["late_orders"]):
        return "no order late"
    by = f" by {say_duration(figures['lateness'])}{' in all' * (count > 1)}" if figures["lateness"] else ""
    return f"{_count(count, 'order')} {'blocked or late' if figures['blocked'] else 'late'}{by}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}" if number else f"no {noun}"
