"""Computes every measure again from a plan's times. docs/model.md defines them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter, itemgetter
from typing import NamedTuple

from core.checker.audit import Audit
from core.errors import suggest
from core.model.blocking import BLOCKED_DELAY
from core.model.plan import Blocked, Plan
from core.model.plan_activities import CHANGEOVER_KINDS, RequiredActivities
from core.model.problem import Job, Order, Problem
from core.model.violation import Violation
from core.model.work import Operation

_Work = Operation | Job | Order
#: Operations, jobs or orders, each with the time at which it is complete.
_Completions = list[tuple[_Work, int]]

_HOUR = 3_600


class _Totals(NamedTuple):
    """The measures of operations, of jobs or of orders."""

    flowtime: int
    weighted_tardiness: float
    late_count: int
    max_tardiness: int

    @classmethod
    def of(cls, completions: _Completions, blocked: Sequence[_Work], now: int) -> "_Totals":
        """`blocked` are those of them that have blocked work, whether or not any of them is planned."""
        delays = _delays(completions, blocked, now)
        return cls(
            flowtime=sum(end - work.release for work, end in completions),
            weighted_tardiness=math.fsum(priority * seconds for priority, seconds in delays),
            late_count=len(delays),
            max_tardiness=max((seconds for _, seconds in delays), default=0),
        )


def _delays(completions: _Completions, blocked: Sequence[_Work], now: int) -> list[tuple[float, int]]:
    """Returns the priority and the seconds of lateness of all that is late. Blocked work with a date is."""
    if blocked:
        # A job and an order may have the same id, so the type is part of the key.
        ends = {(type(work), work.id): (work, end) for work, end in completions}
        for work in blocked:
            if work.due is not None:
                _, reached = ends.get((type(work), work.id), (work, now))
                ends[type(work), work.id] = work, max(reached, work.due) + BLOCKED_DELAY
        completions = list(ends.values())
    return [
        (work.priority, end - work.due)
        for work, end in completions
        if work.due is not None and end > work.due
    ]


def compute_measures(
    audit: Audit, activities: RequiredActivities, counts_blocked: bool = True
) -> dict[str, float]:
    """Returns the built-in measures and those of the extensions."""
    problem = audit.problem
    blocked = audit.plan.blocked if counts_blocked else ()
    operations, jobs, declared_orders, orders = _totals(audit, blocked)

    mode_costs = [planned.mode.cost for planned in audit.operations]
    mode_costs += [required.mode.cost for required in activities.matched]
    setups = (required for required in activities.matched if required.planned.kind in CHANGEOVER_KINDS)
    tardiness = operations.weighted_tardiness + jobs.weighted_tardiness + declared_orders.weighted_tardiness
    measures = {
        "makespan": audit.last - 1 - problem.now,
        "flowtime": jobs.flowtime,
        "weighted_tardiness": tardiness,
        "mode_cost": math.fsum(mode_costs),
        "setup_time": sum(setup.mode.work for setup in setups),
        "stability": _stability(audit),
        "transition_cost": math.fsum(activities.changeover_costs),
        "operation_flowtime": operations.flowtime,
        "order_flowtime": orders.flowtime,
        "max_tardiness": max(operations.max_tardiness, jobs.max_tardiness, orders.max_tardiness),
    }
    for level, totals in (("operation", operations), ("job", jobs), ("order", orders)):
        measures[f"{level}_tardiness"] = totals.weighted_tardiness
        measures[f"late_{level}s"] = totals.late_count
    for verdict in audit.extension_verdicts.values():
        measures |= verdict.measures
    return {name: _rounded(value) for name, value in measures.items()}


def check_reported_measures(plan: Plan, measures: Mapping[str, float]) -> Iterator[Violation]:
    """Checks the measures that a plan reports against those that the checker has computed."""
    for name, reported in plan.measures.items():
        if name not in measures:
            yield Violation("measure", name, f"is not a measure; {suggest(name, measures)}")
        elif not math.isclose(reported, measures[name], rel_tol=1e-9, abs_tol=1e-5):
            yield Violation("measure", name, f"is reported as {reported:.15g}, but is {measures[name]:.15g}")


def _totals(audit: Audit, blocked: Sequence[Blocked]) -> tuple[_Totals, _Totals, _Totals, _Totals]:
    """Returns the totals of the operations, of the jobs, of the declared orders, and of all orders."""
    problem = audit.problem
    now = problem.now
    blocked_operations = [problem.operations[entry.operation] for entry in blocked]
    blocked_jobs = list(dict.fromkeys(problem.jobs[operation.job] for operation in blocked_operations))
    blocked_orders = list(dict.fromkeys(problem.orders[job.order] for job in blocked_jobs if job.order))

    operation_completions, job_ends = _completions_and_job_ends(audit)
    job_completions: _Completions = [(problem.jobs[name], end) for name, end in job_ends.items()]
    order_completions = _order_completions(problem, job_ends)
    operations = _Totals.of(operation_completions, blocked_operations, now)
    jobs = _Totals.of(job_completions, blocked_jobs, now)
    declared_orders = _Totals.of(order_completions, blocked_orders, now)
    if not problem.orders:
        return operations, jobs, declared_orders, jobs
    # A job that belongs to no order counts as an order by itself.
    lone_jobs = [(problem.jobs[name], end) for name, end in job_ends.items() if not problem.jobs[name].order]
    blocked_lone_jobs = [job for job in blocked_jobs if not job.order]
    orders = _Totals.of([*order_completions, *lone_jobs], [*blocked_orders, *blocked_lone_jobs], now)
    return operations, jobs, declared_orders, orders


def _completions_and_job_ends(audit: Audit) -> tuple[_Completions, dict[str, int]]:
    """Returns the completions of the operations that count in some measure, and the end of each job."""
    completions: _Completions = []
    job_ends: dict[str, int] = {}
    # Operations without a due date count only in their flowtime, which few plans report.
    needs_all = "operation_flowtime" in (*audit.problem.reported_measures, *audit.plan.measures)
    for placed, operation, _, _ in audit.operations:
        end = placed.end if placed.held_until is None else placed.held_until
        if end >= job_ends.get(operation.job, end):
            job_ends[operation.job] = end
        if needs_all or operation.due is not None:
            completions.append((operation, end))
    return completions, job_ends


def _order_completions(problem: Problem, job_ends: Mapping[str, int]) -> _Completions:
    """Returns each order that the problem declares with the end of its last job."""
    if not problem.orders:
        return []
    order_ends = {}
    for name, end in sorted(job_ends.items(), key=itemgetter(1)):
        if order := problem.jobs[name].order:
            order_ends[order] = end
    return [(problem.orders[name], end) for name, end in order_ends.items()]


def _stability(audit: Audit) -> float:
    """Adds up the operations on another resource or route, the breaks in order, and the hours of delay."""
    problem = audit.problem
    released_plan = problem.released
    if not released_plan:
        return 0
    changes = 0
    if problem.choices:
        off_route = problem.operations.keys() - audit.present.keys()
        changes = len(released_plan.keys() & off_route)
    delay = 0
    previous_released_start: dict[str, int] = {}
    machines = {name for name, resource in problem.resources.items() if resource.capacity == 1}
    unstarted = [planned.placed for planned in audit.operations if planned.operation.started is None]
    for placed in sorted(unstarted, key=attrgetter("start")):
        released = released_plan.get(placed.id)
        if released is None:
            continue
        resource = placed.resource
        start = placed.start
        if start > released.start:
            delay += start - released.start
        if resource != released.resource:
            changes += 1
        elif start < placed.end and resource in machines:
            if released.start < previous_released_start.get(resource, released.start):
                changes += 1
            previous_released_start[resource] = released.start
    return changes + delay / _HOUR


def _rounded(value: float) -> float:
    """Returns a whole number as an int, and any other to six decimals."""
    return int(value) if value == int(value) else round(value, 6)
