"""Every measure, computed again from a plan's times. docs/model.md defines them."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.checker.activities import OF_THE_MACHINE, Support
from core.checker.audit import Audit, Violation
from core.errors import suggest
from core.plan import Plan
from core.problem import Job, Order
from core.work import Operation


class _Level(NamedTuple):
    """The measures of operations, of jobs or of orders."""

    flowtime: int
    tardiness: float
    late: int
    worst: int

    @classmethod
    def of(cls, ends: list[tuple[Operation | Job | Order, int]]) -> "_Level":
        late = [(it.priority, end - it.due) for it, end in ends if it.due is not None and end > it.due]
        return cls(
            sum(end - it.release for it, end in ends),
            math.fsum(priority * seconds for priority, seconds in late),
            len(late),
            max((seconds for _, seconds in late), default=0),
        )


def compute(audit: Audit, support: Support) -> dict[str, float]:
    problem, errands = audit.problem, support.errands
    ready: list[tuple[Operation | Job | Order, int]] = [
        (it.operation, it.placed.ready) for it in audit.entries
    ]
    job_ends = _latest((it.operation.job, it.placed.ready) for it in audit.entries)
    group_ends = _latest(
        (order, end) for name, end in job_ends.items() if (order := problem.jobs[name].order)
    )
    groups: list[tuple[Operation | Job | Order, int]] = [
        (problem.orders[name], end) for name, end in group_ends.items()
    ]
    operations, jobs = (
        _Level.of(ready),
        _Level.of([(problem.jobs[name], end) for name, end in job_ends.items()]),
    )
    orders = _Level.of(
        groups + [(problem.jobs[name], end) for name, end in job_ends.items() if not problem.jobs[name].order]
    )
    values = {
        "makespan": audit.last - 1 - problem.now,
        "flowtime": jobs.flowtime,
        "weighted_tardiness": operations.tardiness + jobs.tardiness + _Level.of(groups).tardiness,
        "mode_cost": math.fsum([*(it.mode.cost for it in audit.entries), *(it.mode.cost for it in errands)]),
        "setup_time": sum(it.mode.work for it in errands if it.task.kind in OF_THE_MACHINE),
        "stability": _stability(audit),
        "transition_cost": math.fsum(support.charges),
        "operation_flowtime": operations.flowtime,
        "order_flowtime": orders.flowtime,
        "max_tardiness": max(operations.worst, jobs.worst, orders.worst),
    }
    for name, level in (("operation", operations), ("job", jobs), ("order", orders)):
        values |= {f"{name}_tardiness": level.tardiness, f"late_{name}s": level.late}
    for judgement in audit.judgements.values():
        values |= judgement.measures
    return {name: int(value) if value == int(value) else round(value, 6) for name, value in values.items()}


def _latest(ends: Iterator[tuple[str, int]]) -> dict[str, int]:
    latest: dict[str, int] = {}
    for name, end in ends:
        if end >= latest.get(name, end):
            latest[name] = end
    return latest


def _stability(audit: Audit) -> float:
    """Operations on another resource or route, plus breaks in order, plus hours of later starts."""
    released, operations = audit.problem.released, audit.problem.operations
    if not released:
        return 0
    changes, delay = (
        len(released.keys() & operations.keys() - audit.present.keys()) if audit.problem.choices else 0,
        0,
    )
    previous: dict[str, int] = {}
    single = {name for name, resource in audit.problem.resources.items() if resource.capacity == 1}
    unstarted = [entry.placed for entry in audit.entries if entry.operation.started is None]
    for placed in sorted(unstarted, key=lambda it: it.start):
        name, _, resource, start, end = placed[:5]
        if (was := released.get(name)) is None:
            continue
        if start > was.start:
            delay += start - was.start
        if resource != was.resource:
            changes += 1
        elif start < end and resource in single:
            changes += was.start < previous.get(resource, was.start)
            previous[resource] = was.start
    return changes + delay / 3_600


def misreported(plan: Plan, computed: Mapping[str, float]) -> Iterator[Violation]:
    for name, reported in plan.measures.items():
        if name not in computed:
            yield Violation("measure", name, f"is not a measure; {suggest(name, computed)}")
        elif not math.isclose(reported, computed[name], rel_tol=1e-9, abs_tol=1e-5):
            yield Violation("measure", name, f"is reported as {reported:.15g}, but is {computed[name]:.15g}")
