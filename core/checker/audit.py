"""A plan under examination, and the checker's own arithmetic of working time."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from core.calendars import Availability
from core.plan import Placement, Plan
from core.problem import Mode, Operation, Problem


class Violation(NamedTuple):
    rule: str
    subject: str
    message: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}"


class Timeline:
    """The stretches in which a resource works, between two instants."""

    def __init__(self, availability: Availability, start: int, end: int) -> None:
        # A sweep: a shift counts one up and an outage one down, so work needs a sum of one.
        edges = [(at, step) for a, b in availability.shifts(start, end) for at, step in ((a, 1), (b, -1))]
        for down, up in availability.outages:
            if up is None or down < up:
                edges += [(down, -1), (max(down, end) if up is None else up, 1)]
        edges.sort(key=lambda edge: edge[0])
        self.starts: list[int] = []
        self.ends: list[int] = []
        for (at, _), (until, _), level in zip(
            edges, edges[1:], accumulate(s for _, s in edges), strict=False
        ):
            if level == 1 and at < until:
                if self.ends and self.ends[-1] == at:
                    self.ends[-1] = until
                else:
                    self.starts.append(at)
                    self.ends.append(until)
        self.lengths = [b - a for a, b in zip(self.starts, self.ends, strict=True)]
        self._before = list(accumulate(self.lengths, initial=0))

    def works_at(self, instant: int) -> bool:
        return self.covers(instant, instant + 1)

    def covers(self, start: int, end: int) -> bool:
        index = bisect_right(self.starts, start) - 1
        return index >= 0 and start < end <= self.ends[index]

    def worked(self, start: int, end: int) -> int:
        return self._until(end) - self._until(start)

    def _until(self, instant: int) -> int:
        index = bisect_right(self.starts, instant) - 1
        return self._before[index] + min(instant, self.ends[index]) - self.starts[index] if index >= 0 else 0


class Entry(NamedTuple):
    """A planned operation with all that the rules ask about it."""

    placed: Placement
    operation: Operation
    mode: Mode
    #: From when it holds its resource, as far as the plan can say: not before now.
    begins: int
    worked: int
    #: Whether it lies within one stretch of working time.
    unbroken: bool


class Audit:
    """Holds a plan whose operations are all the problem's, each on a resource that it has a mode for."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.say = problem, plan, problem.time.say
        self.placed = plan.placements
        last = max([problem.now, *(placed.end for placed in plan.operations)]) + 1
        used = {placed.resource for placed in plan.operations}
        hours = {problem.resources[name].availability for name in used}
        timelines = {availability: Timeline(availability, problem.now, last) for availability in hours}
        self.timelines = {name: timelines[problem.resources[name].availability] for name in used}
        self.entries = [self._entry(placed) for placed in plan.operations]

    def _entry(self, placed: Placement) -> Entry:
        name, _, resource, begins, end, resume, number = placed
        operation, timeline = self.problem.operations[name], self.timelines[resource]
        if operation.started is not None:
            begins = resume if operation.paused and resume is not None else self.problem.now
        unbroken = timeline.covers(begins, end)
        worked = end - begins if unbroken else timeline.worked(begins, end)
        # The mode that the plan names, else the cheapest on the resource that has the work planned.
        here = (
            [it for it in operation.modes if it.resource == resource]
            if number is None
            else [operation.modes[number]]
        )
        mode = here[0] if len(here) == 1 else min(here, key=lambda mode: (mode.work != worked, mode.cost))
        return Entry(placed, operation, mode, begins, worked, unbroken)
