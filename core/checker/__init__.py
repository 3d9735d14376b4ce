"""The independent checker: plain Python that shares no placement code with the kernels.

It takes a plan's times as given and asks only whether they are true to the problem. A plan may block work,
break a commitment or miss a deadline, provided that it says so.
"""

from collections.abc import Iterator
from typing import NamedTuple

from core.checker import activities, honesty, measures, stock, timing
from core.checker.audit import Audit
from core.checker.blocked import blocked
from core.checker.capacity import Loads, capacity
from core.checker.coverage import coverage
from core.checker.policies import policies
from core.checker.work import pieces_of, work
from core.model.plan import Plan
from core.model.plan_activities import RequiredActivities
from core.model.problem import Problem
from core.model.violation import Violation

__all__ = ["CheckFailed", "CheckResult", "Violation", "certify", "check"]


class CheckResult(NamedTuple):
    violations: list[Violation]
    #: Computed from the plan's times; empty where the plan's operations are not the problem's.
    measures: dict[str, float]

    @property
    def valid(self) -> bool:
        return not self.violations


class CheckFailed(RuntimeError):
    """The scheduler made a plan that the checker refuses. That is a fault in plantwin, not in the input."""


def check(problem: Problem, plan: Plan) -> CheckResult:
    if unmatched := list(coverage(problem, plan)):
        return CheckResult(unmatched, {})
    audit = Audit(problem, plan)
    support = RequiredActivities(audit)
    violations, computed = list(_violations(audit, support)), measures.compute(audit, support)
    violations += measures.misreported(plan, computed)
    return CheckResult(violations, {name: computed[name] for name in problem.reported_measures})


def certify(problem: Problem, plan: Plan) -> Plan:
    if violations := check(problem, plan).violations:
        raise CheckFailed("the checker refused the plan: " + "; ".join(map(str, violations[:5])))
    return plan


def _violations(audit: Audit, support: RequiredActivities) -> Iterator[Violation]:
    pieces = pieces_of(audit, support)
    loads = Loads(audit, pieces)
    yield from support.mismatches
    yield from work(audit, pieces)
    yield from timing.readiness(audit)
    yield from capacity(audit, loads)
    for about_activities in (activities.stages, activities.product_readiness, activities.turns):
        yield from about_activities(audit, support)
    for rule in (timing.job_order, stock.balance, stock.allocation, policies):
        yield from rule(audit)
    for rule in (honesty.deadlines, honesty.commitments):
        yield from rule(audit)
    yield from honesty.rules(audit, support)
    yield from blocked(audit, loads)
