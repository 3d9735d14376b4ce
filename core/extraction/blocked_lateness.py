"""Adds the lateness of blocked work to a plan's measures. The kernels measure only placed work."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from core.model.blocking import blocked_lateness
from core.model.plan import Blocked, Placement
from core.model.problem import Job, Order, Problem
from core.model.work import Operation


class _Unfinished(NamedTuple):
    """An operation, a job or an order that has blocked work."""

    level: Literal["operation", "job", "order"]
    work: Operation | Job | Order
    #: When the planned part of it ends, or None if nothing of it is planned.
    end: int | None


def add_blocked_lateness(
    measures: dict[str, float], problem: Problem, placed: Sequence[Placement], blocked: Sequence[Blocked]
) -> None:
    """Changes the measures of lateness in place, so that each due date of blocked work counts as missed."""
    for level, work, end in _unfinished(problem, placed, blocked):
        if work.due is None:
            continue
        measured = 0 if end is None else max(0, end - work.due)
        lateness = blocked_lateness(work.due, problem.now if end is None else end)
        weighted = work.priority * (lateness - measured)
        measures[f"{level}_tardiness"] += weighted
        measures[f"late_{level}s"] += not measured
        measures["max_tardiness"] = max(measures["max_tardiness"], float(lateness))
        # A job that is an order by itself comes on both levels, and counts once in the sum.
        if level != "order" or isinstance(work, Order):
            measures["weighted_tardiness"] += weighted


def _unfinished(
    problem: Problem, placed: Sequence[Placement], blocked: Sequence[Blocked]
) -> Iterator[_Unfinished]:
    by_end = sorted(placed, key=lambda placement: placement.ready)
    job_ends = {placement.job: placement.ready for placement in by_end}
    order_ends = {problem.jobs[placement.job].order: placement.ready for placement in by_end}
    operations = [problem.operations[entry.operation] for entry in blocked]
    jobs = [problem.jobs[name] for name in dict.fromkeys(operation.job for operation in operations)]
    for operation in operations:
        yield _Unfinished("operation", operation, None)
    for job in jobs:
        yield _Unfinished("job", job, job_ends.get(job.id))
        if not job.order:
            yield _Unfinished("order", job, job_ends.get(job.id))
    for name in dict.fromkeys(job.order for job in jobs if job.order):
        yield _Unfinished("order", problem.orders[name], order_ends.get(name))
