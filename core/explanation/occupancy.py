"""What a plan puts on each resource."""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from core.model.plan import Placement, Plan, PlannedActivity
from core.model.problem import Problem


class Occupation(NamedTuple):
    """An occupation is one piece of planned work: an operation's main work, or one of its activities."""

    placed: Placement
    #: None for the main work.
    activity: PlannedActivity | None = None

    @property
    def work(self) -> Placement | PlannedActivity:
        return self.activity or self.placed

    @property
    def resources(self) -> tuple[str, ...]:
        return self.work.resource, *self.work.needs

    @property
    def name(self) -> str:
        """What a message calls it."""
        return f"{self.activity.id} for {self.placed.id}" if self.activity else self.placed.id


def occupations_of(placed: Placement) -> list[Occupation]:
    """Returns an operation's main work and then its activities."""
    return [Occupation(placed, activity) for activity in (None, *placed.activities)]


class Occupancy:
    """Indexes a plan's work by the resources that it occupies."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        #: Each list is in order of end. Work that takes no time occupies nothing.
        self.by_resource: defaultdict[str, list[Occupation]] = defaultdict(list)
        occupations = (occupation for placed in plan.operations for occupation in occupations_of(placed))
        for occupation in sorted(occupations, key=_end_of):
            if occupation.work.start < occupation.work.end:
                for resource in occupation.resources:
                    self.by_resource[resource].append(occupation)

    def last_in_the_way(self, resource: str, occupation: Occupation) -> Occupation | None:
        """Returns the last work to leave a resource before this began, unless there was room beside it."""
        others = self.by_resource[resource]
        capacity = self._problem.resources[resource].capacity
        ended_count = bisect_right(others, occupation.work.start, key=_end_of)
        if not ended_count:
            return None
        last = others[ended_count - 1]
        if capacity == 1:
            return last
        last_second = last.work.end - 1
        not_ended = others[bisect_right(others, last_second, key=_end_of) :]
        used = sum(self.units(other, resource) for other in not_ended if other.work.start <= last_second)
        return last if used + self.units(occupation, resource) > capacity else None

    def units(self, occupation: Occupation, resource: str) -> int:
        """Returns how many of a resource's units the work takes. An activity is taken to need one."""
        placed = occupation.placed
        if occupation.activity or placed.id not in self._problem.operations:
            return 1
        modes = self._problem.operations[placed.id].modes
        mode = next((mode for mode in modes if mode.resource == placed.resource), modes[0])
        if resource == mode.resource:
            return mode.units
        needed = (need.units for phase in mode.phases for need in phase.needs if need.resource == resource)
        return max(needed, default=1)


def _end_of(occupation: Occupation) -> int:
    return occupation.work.end
