"""When each order will be done by a plan, and how late."""

import math
from typing import NamedTuple

from core.plan import Plan
from core.problem import Problem


class Outlook(NamedTuple):
    #: None while some of its work is blocked.
    end: int | None
    #: The most seconds by which any of its work misses a date; and that work, or else its last.
    late_by: int
    operation: str

    @property
    def is_late(self) -> bool:
        return self.end is None or self.late_by > 0


class Orders:
    """The orders of one problem. A job without an order counts as one."""

    def __init__(self, problem: Problem) -> None:
        owners = {name: job.order or name for name, job in problem.jobs.items()}
        self.due = {
            owners[name]: problem.orders[job.order].due if job.order else job.due
            for name, job in problem.jobs.items()
        }
        self.of = {name: owners[it.job] for name, it in problem.operations.items()}
        self._dues = {name: problem.due_of(it) for name, it in problem.operations.items()}

    def outlooks(self, plan: Plan) -> dict[str, Outlook]:
        """The plan may be an older one; its work that is no longer open is passed over."""
        ends: dict[str, int] = {}
        worst: dict[str, tuple[int, int, str]] = {}
        for placed in plan.operations:
            if (order := self.of.get(placed.id)) is not None:
                ready, due = placed.ready, self._dues[placed.id]
                own = 0 if due is None or ready <= due else ready - due, ready, placed.id
                if order not in worst or own > worst[order]:
                    worst[order] = own
                if ready > ends.get(order, -math.inf):
                    ends[order] = ready
        found = {order: Outlook(ends[order], late_by, name) for order, (late_by, _, name) in worst.items()}
        blocked = (it.operation for it in reversed(plan.blocked) if it.operation in self.of)
        return found | {self.of[name]: Outlook(None, 0, name) for name in blocked}
