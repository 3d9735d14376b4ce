"""A second look at a plan: the checker's verdict on it, and how it differs from another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from core.checker import check
from core.extraction.allocation import allocate
from core.model.order_outlook import OrderOutlook, OrderOutlooks
from core.model.plan import Document, Plan
from core.model.plan_document import write_outcome
from core.model.problem import Problem
from twin_state.messages.documents import ChangeDocument
from twin_state.review.changes import changes_between
from twin_state.review.figures import figures, has_moved

CONCERNS = ("blocked", "broken_commitments", "missed_deadlines", "broken_rules")
_ABSENT = OrderOutlook(None, 0, "")


class ProblemAndPlan(NamedTuple):
    """A plan with the problem that it is for."""

    problem: Problem
    plan: Plan


def concerns(problem: Problem, plan: Plan) -> Document:
    """What the plan admits that it does not achieve."""
    written = write_outcome(replace(plan, allocations=(), construction=()), problem.time)
    return {key: written.get(key, []) for key in CONCERNS}


def verdict(problem: Problem, plan: Plan) -> Document:
    found = check(problem, replace(plan, allocations=allocate(problem, plan.operations)))
    violations = [it._asdict() for it in found.violations]
    return {"valid": found.valid, "violations": violations, "measures": found.measures} | concerns(
        problem, plan
    )


def contrast(own: ProblemAndPlan, other: ProblemAndPlan) -> Document:
    """Each difference is `own` less `other`. Both makespans count from where `own` begins."""
    mine, theirs = (OrderOutlooks(it.problem).outlooks(it.plan) for it in (own, other))
    first, second = figures(*own, mine), figures(*other, theirs)
    if other.plan.operations:
        makespan = other.plan.measures["makespan"] + other.problem.now - own.problem.now
        second["measures"] = other.plan.measures | {"makespan": makespan}
    difference = _less(first, second) | {"measures": _less(first["measures"], second["measures"])}
    return {
        "figures": {"plan": first, "against": second, "difference": difference},
        "orders": _other_ends(own.problem, mine, theirs),
        "operations": _other_places(own, other.plan),
    }


def _less(first: Mapping[str, Any], second: Mapping[str, Any]) -> Document:
    numbers = (key for key, it in first.items() if isinstance(it, int | float) and key in second)
    return {key: round(first[key] - second[key], 6) for key in numbers}


def _other_ends(
    problem: Problem, mine: dict[str, OrderOutlook], theirs: dict[str, OrderOutlook]
) -> list[Document]:
    """The greatest change in lateness comes first, then in the end. A side is null if it lacks the order."""

    def side(outlook: OrderOutlook | None) -> Document | None:
        return outlook and {"end": outlook.end and problem.time.show(outlook.end), "late_by": outlook.late_by}

    def change(name: str) -> tuple[int, int]:
        first, second = mine.get(name, _ABSENT), theirs.get(name, _ABSENT)
        return -abs(first.late_by - second.late_by), -abs((first.end or 0) - (second.end or 0))

    rows = (
        {"order": name, "plan": side(mine.get(name)), "against": side(theirs.get(name))}
        for name in sorted(sorted(mine.keys() | theirs.keys()), key=change)
    )
    return [it for it in rows if it["plan"] != it["against"]]


def _other_places(own: ProblemAndPlan, other: Plan) -> list[ChangeDocument]:
    was, placed = other.placements, own.plan.placements
    changes = changes_between(
        replace(own.problem, released=was), own.plan, frozenset(was.keys() - placed.keys())
    )
    return [
        it
        for it in changes
        if it["change"] != "moved" or has_moved(was[it["operation"]], placed[it["operation"]])
    ]
