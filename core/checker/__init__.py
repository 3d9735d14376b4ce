"""The independent checker: plain Python that shares no placement code with the kernels.

It takes a plan's times as given and asks only whether they are true to the problem. A plan may block work,
break a commitment or miss a deadline, provided that it says so.
"""

from collections.abc import Iterator
from typing import NamedTuple

from core.checker import honesty, measures, rules
from core.checker.audit import Audit, Violation
from core.plan import Plan
from core.problem import Problem

__all__ = ["CheckFailed", "Verdict", "Violation", "certify", "check"]


class Verdict(NamedTuple):
    violations: list[Violation]
    #: Computed from the plan's times; empty where the plan's operations are not the problem's.
    measures: dict[str, float]

    @property
    def valid(self) -> bool:
        return not self.violations


class CheckFailed(RuntimeError):
    """The scheduler made a plan that the checker refuses. That is a fault in plantwin, not in the input."""


def check(problem: Problem, plan: Plan) -> Verdict:
    if unmatched := list(rules.coverage(problem, plan)):
        return Verdict(unmatched, {})
    audit = Audit(problem, plan)
    violations = list(_violations(audit))
    computed = measures.compute(audit)
    return Verdict(violations + list(measures.misreported(plan, computed)), computed)


def certify(problem: Problem, plan: Plan) -> Plan:
    if violations := check(problem, plan).violations:
        raise CheckFailed("the checker refused the plan: " + "; ".join(map(str, violations[:5])))
    return plan


def _violations(audit: Audit) -> Iterator[Violation]:
    for rule in (rules.work, rules.readiness, rules.capacity, rules.stock):
        yield from rule(audit)
    for rule in (honesty.deadlines, honesty.commitments, honesty.blocked):
        yield from rule(audit)
