"""Takes a second look at a plan: what the checker says of it, and how it differs from another plan."""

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

#: The keys under which a plan lists what it does not achieve.
CONCERNS = ("blocked", "broken_commitments", "missed_deadlines", "broken_rules")
#: It stands in for an order that one of two plans lacks.
_ABSENT = OrderOutlook(None, 0, "")
_BLOCKED_WORK_DIFFERS = (
    "The plans block different work. A figure that is lower because work is left undone is no gain, "
    "so compare blocked_cost first."
)


class ProblemAndPlan(NamedTuple):
    """A plan with the problem that it is for."""

    problem: Problem
    plan: Plan


def concerns(problem: Problem, plan: Plan) -> Document:
    """Returns what the plan admits that it does not achieve."""
    outcome = write_outcome(replace(plan, allocations=(), construction=()), problem.time)
    return {key: outcome.get(key, []) for key in CONCERNS}


def checker_report(problem: Problem, plan: Plan) -> Document:
    """Has the independent checker judge a plan. Returns its findings with the plan's own concerns."""
    report = check(problem, replace(plan, allocations=allocate(problem, plan.operations)))
    return {
        "valid": report.valid,
        "violations": [violation._asdict() for violation in report.violations],
        "measures": report.measures,
        **concerns(problem, plan),
    }


def compare_plans(subject: ProblemAndPlan, other: ProblemAndPlan) -> Document:
    """Compares two plans by their figures, their orders and their operations.

    Each difference is `subject` less `other`. Both makespans count from where `subject` begins.
    """
    outlooks = OrderOutlooks(subject.problem).outlooks(subject.plan)
    other_outlooks = OrderOutlooks(other.problem).outlooks(other.plan)
    subject_figures = figures(*subject, outlooks)
    other_figures = figures(*other, other_outlooks)
    if other.plan.operations:
        makespan = other.plan.measures["makespan"] + other.problem.now - subject.problem.now
        other_figures["measures"] = other.plan.measures | {"makespan": makespan}
    difference = _subtract(subject_figures, other_figures)
    difference["measures"] = _subtract(subject_figures["measures"], other_figures["measures"])
    comparison: Document = {
        "figures": {"plan": subject_figures, "against": other_figures, "difference": difference},
        "orders": _differing_orders(subject.problem, outlooks, other_outlooks),
        "operations": _differing_operations(subject, other.plan),
    }
    if _blocked(subject.plan) != _blocked(other.plan):
        comparison["caveat"] = _BLOCKED_WORK_DIFFERS
    return comparison


def _blocked(plan: Plan) -> set[str]:
    return {entry.operation for entry in plan.blocked}


def _subtract(first: Mapping[str, Any], second: Mapping[str, Any]) -> Document:
    """Returns the differences of the numbers that both have."""
    return {
        key: round(value - second[key], 6)
        for key, value in first.items()
        if isinstance(value, int | float) and key in second
    }


def _differing_orders(
    problem: Problem, outlooks: dict[str, OrderOutlook], other_outlooks: dict[str, OrderOutlook]
) -> list[Document]:
    """Lists the orders that end differently. A side is null if its plan lacks the order.

    Orders that only one plan blocks come first, then the greatest changes in lateness, then those in the end.
    """

    def side(outlook: OrderOutlook | None) -> Document | None:
        return outlook and {"end": outlook.end and problem.time.show(outlook.end), "late_by": outlook.late_by}

    def rank(name: str) -> tuple[bool, int, int, str]:
        first = outlooks.get(name, _ABSENT)
        second = other_outlooks.get(name, _ABSENT)
        lateness_change = abs(first.late_by - second.late_by)
        end_change = abs((first.end or 0) - (second.end or 0))
        is_in_both = name in outlooks and name in other_outlooks
        is_blocked_in_one = is_in_both and (first.end is None) != (second.end is None)
        return not is_blocked_in_one, -lateness_change, -end_change, name

    rows = (
        {"order": name, "plan": side(outlooks.get(name)), "against": side(other_outlooks.get(name))}
        for name in sorted(outlooks.keys() | other_outlooks.keys(), key=rank)
    )
    return [row for row in rows if row["plan"] != row["against"]]


def _differing_operations(subject: ProblemAndPlan, other: Plan) -> list[ChangeDocument]:
    """Lists the changes as if `other` were the released plan, without moves of a few seconds."""
    before = other.placements
    after = subject.plan.placements
    removed = frozenset(before.keys() - after.keys())
    changes = changes_between(replace(subject.problem, released=before), subject.plan, removed)
    return [
        change
        for change in changes
        if change["change"] != "moved" or has_moved(before[change["operation"]], after[change["operation"]])
    ]
