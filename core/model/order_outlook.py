"""When each order will be done by a plan, and how late."""

from functools import cached_property
from typing import NamedTuple

from core.model.blocking import blocked_lateness
from core.model.plan import Placement, Plan
from core.model.problem import Problem


class OrderOutlook(NamedTuple):
    """An outlook says when a plan completes one order, and how late that is."""

    #: None while some of its work is blocked.
    end: int | None
    #: The most seconds by which any of its operations misses a date.
    late_by: int
    #: The operation that is blocked, or else the one that is most late, or else the last.
    operation: str
    #: For a blocked order that has a date, the seconds that it counts as late where lateness is added up.
    counts_late_by: int = 0

    @property
    def is_late(self) -> bool:
        return self.end is None or self.late_by > 0


class OrderOutlooks:
    """Works out the outlooks of a problem's orders under any plan. A job without an order counts as one."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._order_of_job = {name: job.order or name for name, job in problem.jobs.items()}
        #: The due date of each order.
        self.due = {
            job.order or name: problem.orders[job.order].due if job.order else job.due
            for name, job in problem.jobs.items()
        }
        self._dated_operations = [
            name
            for name, operation in problem.operations.items()
            if operation.due is not None or operation.deadline is not None
        ]

    @cached_property
    def order_of(self) -> dict[str, str]:
        """The order that each operation belongs to."""
        operations = self._problem.operations
        return {name: self._order_of_job[operation.job] for name, operation in operations.items()}

    @cached_property
    def dated(self) -> set[str]:
        """The orders that can be late, because they or some of their jobs or operations have a date."""
        problem = self._problem
        dated_jobs = [name for name, job in problem.jobs.items() if job.due is not None]
        dated_jobs += [problem.operations[name].job for name in self._dated_operations]
        with_dated_work = {self._order_of_job[job] for job in dated_jobs}
        with_due_date = {name for name, due in self.due.items() if due is not None}
        return with_dated_work | with_due_date

    def outlooks(self, plan: Plan) -> dict[str, OrderOutlook]:
        """Returns each order's outlook. The plan may be older; work that is no longer open is ignored."""
        operations = self._problem.operations
        outlooks: dict[str, OrderOutlook] = {}
        for placed in self._deciding_placements(plan):
            operation = operations[placed.id]
            order = self._order_of_job[operation.job]
            ready = placed.ready
            due = self._problem.due_of(operation)
            late_by = 0 if due is None else max(0, ready - due)
            outlook = OrderOutlook(ready, late_by, placed.id)
            so_far = outlooks.get(order)
            if so_far and so_far.end is not None:
                worse = outlook if (late_by, ready) > (so_far.late_by, so_far.end) else so_far
                outlook = worse._replace(end=max(ready, so_far.end))
            outlooks[order] = outlook
        return outlooks | self._blocked_outlooks(plan, outlooks)

    def _blocked_outlooks(self, plan: Plan, planned: dict[str, OrderOutlook]) -> dict[str, OrderOutlook]:
        """Returns the outlooks of the blocked orders, given those of their planned work."""
        problem = self._problem
        outlooks: dict[str, OrderOutlook] = {}
        # In reverse, so that an order's first blocked operation is the one that is named.
        for blocked in reversed(plan.blocked):
            operation = problem.operations.get(blocked.operation)
            if operation is None:
                continue
            order = self._order_of_job[operation.job]
            planned_part = planned.get(order, OrderOutlook(problem.now, 0, ""))
            due = problem.due_of(operation)
            lateness = 0 if due is None else blocked_lateness(due, planned_part.end or problem.now)
            so_far = outlooks[order].counts_late_by if order in outlooks else planned_part.late_by
            outlooks[order] = OrderOutlook(None, 0, operation.id, max(so_far, lateness))
        return outlooks

    def _deciding_placements(self, plan: Plan) -> list[Placement]:
        """Returns the work that can decide an outlook: each job's last, and work with a date of its own."""
        operations = self._problem.operations
        placements = plan.placements
        by_end = sorted(plan.operations, key=lambda placed: placed.held_until or placed.end)
        last_of_job = {placed.job: placed for placed in by_end if placed.id in operations}
        dated = (placements[name] for name in self._dated_operations if name in placements)
        return [*last_of_job.values(), *dated]
