"""When each order will be done by a plan, and how late."""

from functools import cached_property
from typing import NamedTuple

from core.model.plan import Plan
from core.model.problem import Problem


class OrderOutlook(NamedTuple):
    #: None while some of its work is blocked.
    end: int | None
    #: The most seconds by which any of its work misses a date; and that work, or else its last.
    late_by: int
    operation: str

    @property
    def is_late(self) -> bool:
        return self.end is None or self.late_by > 0


class OrderOutlooks:
    """The orders of one problem. A job without an order counts as one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._owners = {name: job.order or name for name, job in problem.jobs.items()}
        self.due = {
            job.order or name: problem.orders[job.order].due if job.order else job.due
            for name, job in problem.jobs.items()
        }
        self._dated = [
            name for name, it in problem.operations.items() if it.due is not None or it.deadline is not None
        ]

    @cached_property
    def of(self) -> dict[str, str]:
        """By operation."""
        return {name: self._owners[it.job] for name, it in self._problem.operations.items()}

    @cached_property
    def dated(self) -> set[str]:
        """The orders that can be late."""
        problem = self._problem
        jobs = [name for name, job in problem.jobs.items() if job.due is not None]
        jobs += [problem.operations[name].job for name in self._dated]
        return {self._owners[job] for job in jobs} | {
            name for name, due in self.due.items() if due is not None
        }

    def outlooks(self, plan: Plan) -> dict[str, OrderOutlook]:
        """The plan may be an older one; its work that is no longer open is passed over."""
        operations, placements = self._problem.operations, plan.placements
        # Only a job's last work, and work with a date of its own, can be what makes it latest.
        by_end = sorted(plan.operations, key=lambda it: it.held_until or it.end)
        last = {it.job: it for it in by_end if it.id in operations}
        found: dict[str, OrderOutlook] = {}
        for placed in (*last.values(), *(placements[it] for it in self._dated if it in placements)):
            operation, ready = operations[placed.id], placed.ready
            order, due = self._owners[operation.job], self._problem.due_of(operation)
            own = OrderOutlook(ready, 0 if due is None else max(0, ready - due), placed.id)
            if (other := found.get(order)) and other.end is not None:
                worse = own if (own.late_by, ready) > (other.late_by, other.end) else other
                own = worse._replace(end=max(ready, other.end))
            found[order] = own
        blocked = (it.operation for it in reversed(plan.blocked) if it.operation in operations)
        return found | {self._owners[operations[name].job]: OrderOutlook(None, 0, name) for name in blocked}
