"""Every measure, computed again from a plan's times. docs/plant.md defines them."""

import math
from collections.abc import Iterator

from core.checker.audit import Audit, Violation
from core.errors import suggest
from core.plan import Plan


def compute(audit: Audit) -> dict[str, float]:
    problem = audit.problem
    job_ends: dict[str, int] = {}
    tardiness = []
    for name, placed in audit.placed.items():
        operation = problem.operations[name]
        job_ends[operation.job] = max(placed.end, job_ends.get(operation.job, placed.end))
        if operation.due is not None:
            tardiness.append(operation.priority * max(0, placed.end - operation.due))
    jobs = [(problem.jobs[name], end) for name, end in job_ends.items()]
    tardiness += [job.priority * max(0, end - job.due) for job, end in jobs if job.due is not None]
    values = {
        "makespan": max(job_ends.values(), default=problem.now) - problem.now,
        "flowtime": sum(end - job.release for job, end in jobs),
        "weighted_tardiness": math.fsum(tardiness),
        "mode_cost": math.fsum(mode.cost for mode in audit.modes.values()),
        "setup_time": 0,
        "stability": _stability(audit),
    }
    return {name: int(value) if value == int(value) else round(value, 6) for name, value in values.items()}


def _stability(audit: Audit) -> float:
    """Operations on another resource, plus breaks in a machine's order, plus hours of later starts."""
    changes, delay = 0, 0
    previous: dict[str, int] = {}
    for placed in sorted(audit.plan.operations, key=lambda placed: placed.start):
        was = audit.problem.released.get(placed.id)
        if was is None or audit.problem.operations[placed.id].started is not None:
            continue
        delay += max(0, placed.start - was.start)
        if placed.resource != was.resource:
            changes += 1
        elif placed.start < placed.end and audit.problem.resources[placed.resource].capacity == 1:
            changes += was.start < previous.get(placed.resource, was.start)
            previous[placed.resource] = was.start
    return changes + delay / 3_600


def misreported(plan: Plan, computed: dict[str, float]) -> Iterator[Violation]:
    for name, reported in plan.measures.items():
        if name not in computed:
            yield Violation("measure", name, f"is not a measure; {suggest(name, computed)}")
        elif not math.isclose(reported, computed[name], rel_tol=1e-9, abs_tol=1e-5):
            yield Violation("measure", name, f"is reported as {reported:.15g}, but is {computed[name]:.15g}")
