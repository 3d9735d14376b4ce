"""What a plan puts on each resource."""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from core.model.plan import Placement, Plan, PlannedActivity
from core.model.problem import Problem


class Occupation(NamedTuple):
    """An operation's main work, or one of its activities."""

    placed: Placement
    task: PlannedActivity | None = None

    @property
    def work(self) -> Placement | PlannedActivity:
        return self.task or self.placed

    @property
    def resources(self) -> tuple[str, ...]:
        return self.work.resource, *self.work.needs

    @property
    def name(self) -> str:
        return f"{self.task.id} for {self.placed.id}" if self.task else self.placed.id


class Occupancy:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        #: By resource, in order of end.
        self.on: defaultdict[str, list[Occupation]] = defaultdict(list)
        pieces = (
            Occupation(placed, task) for placed in plan.operations for task in (None, *placed.activities)
        )
        for piece in sorted(pieces, key=lambda piece: piece.work.end):
            for resource in piece.resources if piece.work.start < piece.work.end else ():
                self.on[resource].append(piece)

    def last_in_the_way(self, resource: str, piece: Occupation) -> Occupation | None:
        """The last that left the resource before this began, unless there was room beside it."""
        pieces, capacity = self.on[resource], self._problem.resources[resource].capacity
        if not (count := bisect_right(pieces, piece.work.start, key=lambda it: it.work.end)):
            return None
        last = pieces[count - 1]
        if capacity == 1:
            return last
        instant = last.work.end - 1
        first = bisect_right(pieces, instant, key=lambda it: it.work.end)
        used = sum(self.units(it, resource) for it in pieces[first:] if it.work.start <= instant)
        return last if used + self.units(piece, resource) > capacity else None

    def units(self, piece: Occupation, resource: str) -> int:
        """An activity is taken to need one."""
        if piece.task or piece.placed.id not in self._problem.operations:
            return 1
        modes = self._problem.operations[piece.placed.id].modes
        mode = next((it for it in modes if it.resource == piece.placed.resource), modes[0])
        needs = (need.units for phase in mode.phases for need in phase.needs if need.resource == resource)
        return mode.units if resource == mode.resource else max(needs, default=1)
