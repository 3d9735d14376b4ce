"""Every measure, computed again from a plan's times. docs/plant.md defines them."""

import math
from collections.abc import Iterator
from operator import attrgetter

from core.checker.audit import Audit, Violation
from core.errors import suggest
from core.plan import Plan


def compute(audit: Audit) -> dict[str, float]:
    problem = audit.problem
    job_ends: dict[str, int] = {}
    tardiness = []
    for placed, operation, _, _, _, _ in audit.entries:
        if placed.end >= job_ends.get(operation.job, placed.end):
            job_ends[operation.job] = placed.end
        if operation.due is not None:
            tardiness.append(operation.priority * max(0, placed.end - operation.due))
    jobs = [(problem.jobs[name], end) for name, end in job_ends.items()]
    tardiness += [job.priority * max(0, end - job.due) for job, end in jobs if job.due is not None]
    values = {
        "makespan": max(job_ends.values(), default=problem.now) - problem.now,
        "flowtime": sum(end - job.release for job, end in jobs),
        "weighted_tardiness": math.fsum(tardiness),
        "mode_cost": math.fsum(entry.mode.cost for entry in audit.entries),
        "setup_time": 0,
        "stability": _stability(audit),
    }
    return {name: int(value) if value == int(value) else round(value, 6) for name, value in values.items()}


def _stability(audit: Audit) -> float:
    """Operations on another resource, plus breaks in a machine's order, plus hours of later starts."""
    changes, delay = 0, 0
    previous: dict[str, int] = {}
    released = audit.problem.released
    single = {name for name, resource in audit.problem.resources.items() if resource.capacity == 1}
    unstarted = [entry.placed for entry in audit.entries if entry.operation.started is None]
    for name, _, resource, start, end, _, _ in sorted(unstarted, key=attrgetter("start")):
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


def misreported(plan: Plan, computed: dict[str, float]) -> Iterator[Violation]:
    for name, reported in plan.measures.items():
        if name not in computed:
            yield Violation("measure", name, f"is not a measure; {suggest(name, computed)}")
        elif not math.isclose(reported, computed[name], rel_tol=1e-9, abs_tol=1e-5):
            yield Violation("measure", name, f"is reported as {reported:.15g}, but is {computed[name]:.15g}")
