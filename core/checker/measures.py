"""Every measure, computed again from a plan's times. docs/model.md defines them."""

import math
from collections.abc import Iterator, Mapping
from operator import attrgetter, itemgetter
from typing import NamedTuple

from core.checker.audit import Audit
from core.errors import suggest
from core.model.plan import Plan
from core.model.plan_activities import OF_THE_MACHINE, RequiredActivities
from core.model.problem import Job, Order
from core.model.violation import Violation
from core.model.work import Operation

_Ends = list[tuple[Operation | Job | Order, int]]


class _Level(NamedTuple):
    """The measures of operations, of jobs or of orders."""

    flowtime: int
    tardiness: float
    late: int
    worst: int

    @classmethod
    def of(cls, ends: _Ends) -> "_Level":
        late = [(it.priority, end - it.due) for it, end in ends if it.due is not None and end > it.due]
        return cls(
            sum(end - it.release for it, end in ends),
            math.fsum(priority * seconds for priority, seconds in late),
            len(late),
            max((seconds for _, seconds in late), default=0),
        )


def compute(audit: Audit, support: RequiredActivities) -> dict[str, float]:
    problem, errands = audit.problem, support.errands
    job_ends: dict[str, int] = {}
    # Operations without a due date count only in their flowtime, which few plans report.
    ready: _Ends = []
    wants_all = "operation_flowtime" in (*problem.reported_measures, *audit.plan.measures)
    for placed, operation, _, _ in audit.operations:
        end = placed.end if placed.held_until is None else placed.held_until
        if end >= job_ends.get(operation.job, end):
            job_ends[operation.job] = end
        if wants_all or operation.due is not None:
            ready.append((operation, end))
    group_ends = (
        {
            order: end
            for name, end in sorted(job_ends.items(), key=itemgetter(1))
            if (order := problem.jobs[name].order)
        }
        if problem.orders
        else {}
    )
    groups: _Ends = [(problem.orders[name], end) for name, end in group_ends.items()]
    operations, jobs = (
        _Level.of(ready),
        _Level.of([(problem.jobs[name], end) for name, end in job_ends.items()]),
    )
    alone: _Ends = [
        (problem.jobs[name], end) for name, end in job_ends.items() if not problem.jobs[name].order
    ]
    orders = _Level.of(groups + alone) if groups else jobs
    values = {
        "makespan": audit.last - 1 - problem.now,
        "flowtime": jobs.flowtime,
        "weighted_tardiness": operations.tardiness + jobs.tardiness + _Level.of(groups).tardiness,
        "mode_cost": math.fsum([it.mode.cost for it in audit.operations] + [it.mode.cost for it in errands]),
        "setup_time": sum(it.mode.work for it in errands if it.task.kind in OF_THE_MACHINE),
        "stability": _stability(audit),
        "transition_cost": math.fsum(support.charges),
        "operation_flowtime": operations.flowtime,
        "order_flowtime": orders.flowtime,
        "max_tardiness": max(operations.worst, jobs.worst, orders.worst),
    }
    for name, level in (("operation", operations), ("job", jobs), ("order", orders)):
        values |= {f"{name}_tardiness": level.tardiness, f"late_{name}s": level.late}
    for judgement in audit.extension_verdicts.values():
        values |= judgement.measures
    return {name: int(value) if value == int(value) else round(value, 6) for name, value in values.items()}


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
    unstarted = [entry.placed for entry in audit.operations if entry.operation.started is None]
    for placed in sorted(unstarted, key=attrgetter("start")):
        if (was := released.get(placed.id)) is None:
            continue
        resource, start, end = placed.resource, placed.start, placed.end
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
