"""A plan under examination, and the checker's own arithmetic of working time."""

from bisect import bisect_right
from itertools import accumulate
from typing import NamedTuple

from core.calendars import Availability
from core.plan import Placement, Plan
from core.problem import Mode, Problem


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
        index = bisect_right(self.starts, instant) - 1
        return index >= 0 and instant < self.ends[index]

    def worked(self, start: int, end: int) -> int:
        return self._until(end) - self._until(start)

    def _until(self, instant: int) -> int:
        index = bisect_right(self.starts, instant) - 1
        return self._before[index] + min(instant, self.ends[index]) - self.starts[index] if index >= 0 else 0


class Audit:
    """Holds a plan whose operations are all the problem's, each on a resource that it has a mode for."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.say = problem, plan, problem.time.say
        self.placed = plan.placements
        last = max((placed.end for placed in plan.operations), default=problem.now) + 1
        used = {placed.resource for placed in plan.operations}
        hours = {problem.resources[name].availability for name in used}
        timelines = {availability: Timeline(availability, problem.now, last) for availability in hours}
        self.timelines = {name: timelines[problem.resources[name].availability] for name in used}
        #: From when each operation holds its resource, as far as the plan can say: not before now.
        self.begins = {name: self._begins(placed) for name, placed in self.placed.items()}
        self.worked = {
            name: self.timelines[placed.resource].worked(self.begins[name], placed.end)
            for name, placed in self.placed.items()
        }
        self.modes = {name: self._mode(placed) for name, placed in self.placed.items()}

    def _begins(self, placed: Placement) -> int:
        operation = self.problem.operations[placed.id]
        if operation.started is None:
            return placed.start
        return placed.resume if operation.paused and placed.resume is not None else self.problem.now

    def _mode(self, placed: Placement) -> Mode:
        """The mode that the plan names, else the cheapest on the resource that has the work planned."""
        modes = self.problem.operations[placed.id].modes
        if placed.mode is not None:
            return modes[placed.mode]
        here = [mode for mode in modes if mode.resource == placed.resource]
        if len(here) == 1:
            return here[0]
        return min(here, key=lambda mode: (mode.work != self.worked[placed.id], mode.cost))
