"""Explains why an operation is not where it was committed to be."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.plant.replanning import Dimension


class CauseFinder:
    """Finds the likeliest cause of each broken commitment in one plan, and puts it into words."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        self._plan = plan
        self._say = problem.time.say

    def explain(self, name: str, resource: str | None, start: int | None, lost: tuple[Dimension, ...]) -> str:
        """Says why an operation has lost these dimensions of its commitment to a resource and a start."""
        placement = self._plan.placements.get(name)
        if placement is None:
            if name in self._blocked_reasons:
                return f"it is blocked: {self._blocked_reasons[name]}"
            return "its route cannot be taken"
        resource = resource or placement.resource
        modes = self._problem.operations[name].modes
        if resource not in self._problem.resources or all(mode.resource != resource for mode in modes):
            return f"{resource} cannot do it"
        wanted_start = max(self._problem.now, placement.start if start is None else start)
        if "resource" in lost:
            wanted_end = wanted_start + max(1, placement.end - placement.start)
            return (
                self._outage(resource, wanted_start, wanted_end)
                or self._outage(resource, wanted_start, None)
                or f"{resource} has no room for it in time"
            )
        if "start" not in lost:
            return "the mode that it was committed to needs a resource that is not there, or not in time"
        return self._delay(placement, wanted_start) or f"it was not started at {self._say(start or 0)}"

    def _delay(self, placement: Placement, wanted_start: int) -> str | None:
        """Says why an operation starts later than is wanted. Returns None if it does not."""
        if placement.start <= wanted_start:
            return None
        ready, last_wait = max(self._waits(placement))
        if ready == placement.start:
            return last_wait
        if outage := self._outage(placement.resource, wanted_start, placement.start):
            return outage
        if ready > wanted_start:
            return last_wait
        return (
            self._busy_resource(placement, wanted_start)
            or self._late_material(placement, wanted_start)
            or self._missing_crew(placement, wanted_start)
            or f"{placement.resource} has no working time for it before {self._say(placement.start)}"
        )

    def _waits(self, placement: Placement) -> Iterator[tuple[int, str]]:
        """Yields what an operation waits for apart from its resources: when each wait ends, and its words."""
        operation = self._problem.operations[placement.id]
        yield operation.release, f"it is not released until {self._say(operation.release)}"
        for link in operation.all_links():
            if predecessor := self._plan.placements.get(link.before):
                reason = f"it waits for {predecessor.id}, which ends at {self._say(predecessor.ready)}"
                yield predecessor.ready + link.min_lag, reason
        for activity in placement.activities:
            if activity.end == placement.start:
                yield (
                    activity.end,
                    f"its {activity.id} on {activity.resource} ends at {self._say(activity.end)}",
                )
        for arrival, material in self._receipts(placement):
            if arrival == placement.start:
                yield arrival, f"it waits for {material}, expected at {self._say(arrival)}"

    def _outage(self, resource: str, start: int, end: int | None) -> str | None:
        """Describes the resource's last outage between `start` and `end`, if it has one."""
        for down, up in reversed(self._problem.resources[resource].availability.outages):
            if end is not None and down >= end:
                continue
            if up is None:
                return f"{resource} is down with no known end"
            if up > start:
                return f"{resource} is down until {self._say(up)}"
        return None

    def _busy_resource(self, placement: Placement, wanted_start: int) -> str | None:
        ends = self._ends_by_resource[placement.resource]
        ended_count = bisect_left(ends, (placement.start + 1, ""))
        if not ended_count:
            return None
        end, other = ends[ended_count - 1]
        if end > wanted_start:
            return f"{placement.resource} is busy with {other} until {self._say(end)}"
        return None

    def _late_material(self, placement: Placement, wanted_start: int) -> str | None:
        for arrival, material in self._receipts(placement):
            if wanted_start < arrival <= placement.start:
                return f"it waits for {material}, expected at {self._say(arrival)}"
        return None

    def _missing_crew(self, placement: Placement, wanted_start: int) -> str | None:
        for resource in placement.needs:
            if outage := self._outage(resource, wanted_start, placement.start):
                return outage
        return f"it waits for {' and '.join(placement.needs)}" if placement.needs else None

    def _receipts(self, placement: Placement) -> Iterator[tuple[int, str]]:
        """Yields the receipts of each material that the operation consumes, latest first."""
        operation = self._problem.operations[placement.id]
        mode = operation.mode_at(placement.resource, placement.mode)
        for name, _ in operation.consumed_in(mode):
            if material := self._problem.materials.get(name):
                yield from ((receipt.at, name) for receipt in reversed(material.receipts))

    @cached_property
    def _blocked_reasons(self) -> dict[str, str]:
        return {blocked.operation: blocked.reason for blocked in self._plan.blocked}

    @cached_property
    def _ends_by_resource(self) -> dict[str, list[tuple[int, str]]]:
        """For each resource, the end and the id of each operation that takes time on it, sorted."""
        ends = defaultdict(list)
        for placement in sorted(self._plan.operations, key=lambda placement: (placement.end, placement.id)):
            if placement.start < placement.end:
                ends[placement.resource].append((placement.end, placement.id))
        return ends
