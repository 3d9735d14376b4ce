"""The independent checker, in plain Python that shares no placement code with the kernels.

It takes a plan's times as given and asks only whether they are true to the problem. A plan may block work,
break a commitment or miss a deadline, provided that it says so.
"""

from collections.abc import Iterator
from typing import NamedTuple

from core.checker.activities import check_machine_handovers, check_product_readiness, check_stages
from core.checker.audit import Audit
from core.checker.blocked import check_blocked_work
from core.checker.capacity import Loads, check_capacity
from core.checker.coverage import check_coverage
from core.checker.measures import check_reported_measures, compute_measures
from core.checker.policies import check_policies
from core.checker.shortfalls import check_broken_commitments, check_broken_rules, check_missed_deadlines
from core.checker.stock import check_allocations, check_stock_levels
from core.checker.timing import check_common_job_order, check_start_times
from core.checker.work import check_work, pieces_to_examine
from core.model.plan import Plan
from core.model.plan_activities import RequiredActivities
from core.model.problem import Problem
from core.model.violation import Violation

__all__ = ["CheckFailed", "CheckResult", "Violation", "certify", "check", "measure"]

_MOST_VIOLATIONS_IN_ERROR = 5


class CheckResult(NamedTuple):
    """The violations that the checker found in a plan, and the plan's true measures."""

    violations: list[Violation]
    #: These are computed from the plan's times. There are none if its operations are not the problem's.
    measures: dict[str, float]

    @property
    def valid(self) -> bool:
        return not self.violations


class CheckFailed(RuntimeError):
    """The scheduler made a plan that the checker refuses. That is a fault in plantwin, not in the input."""


def check(problem: Problem, plan: Plan) -> CheckResult:
    """Checks a plan against every rule of its problem, and computes its measures."""
    # The other rules can be checked only once each placement is known to have an operation and a mode.
    if coverage_violations := list(check_coverage(problem, plan)):
        return CheckResult(coverage_violations, {})
    audit = Audit(problem, plan)
    activities = RequiredActivities(audit)
    violations = list(_check_rules(audit, activities))
    measures = compute_measures(audit, activities)
    violations += _check_measures(audit, activities, measures)
    return CheckResult(violations, {name: measures[name] for name in problem.reported_measures})


def measure(problem: Problem, plan: Plan) -> dict[str, float]:
    """Computes the measures that a plan would report, without checking the plan."""
    audit = Audit(problem, plan)
    measures = compute_measures(audit, RequiredActivities(audit))
    return {name: measures[name] for name in problem.reported_measures}


def certify(problem: Problem, plan: Plan) -> Plan:
    """Returns the plan if it is valid, and raises `CheckFailed` if it is not."""
    if violations := check(problem, plan).violations:
        summary = "; ".join(map(str, violations[:_MOST_VIOLATIONS_IN_ERROR]))
        raise CheckFailed(f"the checker refused the plan: {summary}")
    return plan


def _check_measures(
    audit: Audit, activities: RequiredActivities, measures: dict[str, float]
) -> list[Violation]:
    """A plan from elsewhere or from an earlier release may leave blocked work out of all its measures."""
    violations = list(check_reported_measures(audit.plan, measures))
    if violations and audit.plan.blocked:
        of_planned_work = compute_measures(audit, activities, counts_blocked=False)
        if not any(check_reported_measures(audit.plan, of_planned_work)):
            return []
    return violations


def _check_rules(audit: Audit, activities: RequiredActivities) -> Iterator[Violation]:
    pieces = pieces_to_examine(audit, activities)
    loads = Loads(audit, pieces)
    yield from activities.mismatches
    yield from check_work(audit, pieces)
    yield from check_start_times(audit)
    yield from check_capacity(audit, loads)
    yield from check_stages(audit, activities)
    yield from check_product_readiness(audit, activities)
    yield from check_machine_handovers(audit, activities)
    yield from check_common_job_order(audit)
    yield from check_stock_levels(audit)
    yield from check_allocations(audit)
    yield from check_policies(audit)
    yield from check_missed_deadlines(audit)
    yield from check_broken_commitments(audit)
    yield from check_broken_rules(audit, activities)
    yield from check_blocked_work(audit, loads)
