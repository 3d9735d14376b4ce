"""What stands in the way of an operation at the place that it was committed to."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.plant.replanning import Dimension


class Causes:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan, self.say = problem, plan, problem.time.say

    def of(self, name: str, resource: str | None, start: int | None, lost: tuple[Dimension, ...]) -> str:
        if (placed := self.plan.placements.get(name)) is None:
            return (
                f"it is blocked: {self._blocked[name]}"
                if name in self._blocked
                else "its route cannot be taken"
            )
        resource = resource or placed.resource
        modes = self.problem.operations[name].modes
        if resource not in self.problem.resources or all(mode.resource != resource for mode in modes):
            return f"{resource} cannot do it"
        wanted = max(self.problem.now, placed.start if start is None else start)
        if "resource" in lost:
            end = wanted + max(1, placed.end - placed.start)
            cause = self._outage(resource, wanted, end) or self._outage(resource, wanted, None)
            return cause or f"{resource} has no room for it in time"
        if "start" not in lost:
            return "the mode that it was committed to needs a resource that is not there, or not in time"
        return self._delay(placed, wanted) or f"it was not started at {self.say(start or 0)}"

    def _delay(self, placed: Placement, wanted: int) -> str | None:
        if placed.start <= wanted:
            return None
        operation = self.problem.operations[placed.id]
        ready, reason = max(
            [(operation.release, f"it is not released until {self.say(operation.release)}")]
            + [
                (
                    before.ready + link.min_lag,
                    f"it waits for {before.id}, which ends at {self.say(before.ready)}",
                )
                for link in operation.all_links()
                if (before := self.plan.placements.get(link.before))
            ]
            + [
                (task.end, f"its {task.id} on {task.resource} ends at {self.say(task.end)}")
                for task in placed.activities
                if task.end == placed.start
            ]
            + [
                (at, f"it waits for {material}, expected at {self.say(at)}")
                for at, material in self._receipts(placed)
                if at == placed.start
            ]
        )
        return (
            (reason if ready == placed.start else None)
            or self._outage(placed.resource, wanted, placed.start)
            or (reason if ready > wanted else None)
            or self._occupant(placed, wanted)
            or self._material(placed, wanted)
            or self._crew(placed, wanted)
            or f"{placed.resource} has no working time for it before {self.say(placed.start)}"
        )

    def _outage(self, resource: str, start: int, end: int | None) -> str | None:
        for down, up in reversed(self.problem.resources[resource].availability.outages):
            if (end is None or down < end) and (up is None or up > start):
                return f"{resource} is down " + (
                    "with no known end" if up is None else f"until {self.say(up)}"
                )
        return None

    def _occupant(self, placed: Placement, wanted: int) -> str | None:
        ends = self._ends[placed.resource]
        before = bisect_left(ends, (placed.start + 1, ""))
        if before and ends[before - 1][0] > wanted:
            end, other = ends[before - 1]
            return f"{placed.resource} is busy with {other} until {self.say(end)}"
        return None

    def _material(self, placed: Placement, wanted: int) -> str | None:
        for at, material in self._receipts(placed):
            if wanted < at <= placed.start:
                return f"it waits for {material}, expected at {self.say(at)}"
        return None

    def _crew(self, placed: Placement, wanted: int) -> str | None:
        outages = (self._outage(name, wanted, placed.start) for name in placed.needs)
        waits = f"it waits for {' and '.join(placed.needs)}" if placed.needs else None
        return next(filter(None, outages), waits)

    def _receipts(self, placed: Placement) -> Iterator[tuple[int, str]]:
        """When each material that it consumes is expected, latest first."""
        operation = self.problem.operations[placed.id]
        for name, _ in operation.consumed_in(operation.mode_at(placed.resource, placed.mode)):
            if material := self.problem.materials.get(name):
                yield from ((receipt.at, name) for receipt in reversed(material.receipts))

    @cached_property
    def _blocked(self) -> dict[str, str]:
        return {entry.operation: entry.reason for entry in self.plan.blocked}

    @cached_property
    def _ends(self) -> dict[str, list[tuple[int, str]]]:
        ends = defaultdict(list)
        for placed in sorted(self.plan.operations, key=lambda placed: (placed.end, placed.id)):
            if placed.start < placed.end:
                ends[placed.resource].append((placed.end, placed.id))
        return ends
