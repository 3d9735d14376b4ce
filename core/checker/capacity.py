"""Checks that no resource holds more than it may retain, or works on more than its shift has units for.

Running work may exceed a capacity, since it is a fact. Nothing that is planned may add to a full resource.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from core.checker.audit import Audit
from core.checker.timeline import availability_profile
from core.checker.work import WorkPiece
from core.model.calendars import Availability
from core.model.problem import Resource
from core.model.violation import Violation

#: The ranks of loads. A load must leave room for those of its own rank and lower. In order, they are:
#: what running work needs in the phases that are under way; what it needs later on; its primary resource;
#: paused work once it resumes; the primary resource of paused work until then; and unstarted work.
RUNNING_NOW, RUNNING_NEXT, RUNNING_MACHINE, RESUMED, HELD, UNSTARTED = range(6)
#: Loads of these ranks are facts, so they are never at fault.
_FACTS = frozenset({RUNNING_NOW, RUNNING_MACHINE, HELD})

#: The kinds of edge in a sweep over time, in the order in which those of one instant are applied.
_LOAD_EDGE, _LIMIT_END, _LIMIT_START = range(3)


class Load(NamedTuple):
    """The units of a resource that an operation or an activity takes for an interval."""

    start: int
    end: int
    units: int
    rank: int
    subject: str


class Loads:
    """All the loads of a plan, by resource."""

    def __init__(self, audit: Audit, pieces: list[WorkPiece]) -> None:
        self._audit = audit
        #: The units that are taken, whether or not work is being done.
        self.held: dict[str, list[Load]] = defaultdict(list)
        #: The units that are working. They are listed only for resources whose shifts differ in capacity.
        self.working: dict[str, list[Load]] = defaultdict(list)
        self._limited_by_shift = {
            resource.id
            for resource in audit.problem.resources.values()
            if resource.capacity > 1 and resource.availability.limits_units
        }
        operations_with_pieces = {piece.subject for piece in pieces if piece.kind is None}
        for placed, operation, _, begins in audit.operations:
            if placed.id not in operations_with_pieces and operation.ended is None:
                # This skips the named tuple's own constructor, which is slow for thousands of operations.
                load = tuple.__new__(Load, (begins, placed.end, 1, UNSTARTED, placed.id))
                self.held[placed.resource].append(load)
                if placed.resource in self._limited_by_shift:
                    self.working[placed.resource].append(load)
        for piece in pieces:
            self._add_piece(piece)

    def _add_piece(self, piece: WorkPiece) -> None:
        operation = piece.owner.operation
        mode = piece.mode
        if operation.started is None or piece.kind == "cleanup":
            rank = UNSTARTED
        elif operation.paused:
            rank = RESUMED
        else:
            rank = RUNNING_NEXT
        primary_rank = RUNNING_MACHINE if piece.phases_under_way else rank
        self.held[mode.resource].append(Load(piece.start, piece.end, mode.units, primary_rank, piece.subject))
        for number, (phase, _) in enumerate(zip(piece.phases, piece.phase_times, strict=False)):
            if phase.needs or mode.resource in self._limited_by_shift:
                self._add_phase(piece, number, RUNNING_NOW if number < piece.phases_under_way else rank)
        if operation.paused and piece.kind is None:
            self._hold_until_resumed(piece)

    def _add_phase(self, piece: WorkPiece, number: int, rank: int) -> None:
        """Adds a phase's loads. A needed resource is let go while work pauses, unless it is retained."""
        mode = piece.mode
        phase = piece.phases[number]
        start, end = piece.phase_times[number]
        stretches = list(self._audit.timeline_of(mode, phase).stretches_within(start, end))
        uses = [(mode.resource, mode.units)]
        for name, units, retained in phase.needs:
            if name != mode.resource:
                intervals = [(start, end)] if retained else stretches
                self.held[name] += [Load(*interval, units, rank, piece.subject) for interval in intervals]
                uses.append((name, units))
        for name, units in uses:
            if name in self._limited_by_shift:
                self.working[name] += [Load(*stretch, units, rank, piece.subject) for stretch in stretches]

    def _hold_until_resumed(self, piece: WorkPiece) -> None:
        """Holds the primary resource of paused work, except during its restart, which has its own load."""
        placed = piece.owner.placed
        restarts = sorted(
            (activity.start, activity.end)
            for activity in placed.activities
            if activity.kind == "restart" and activity.resource == placed.resource
        )
        loads = self.held[placed.resource]
        since = self._audit.problem.now
        for restart_start, restart_end in restarts:
            loads.append(Load(since, restart_start, piece.mode.units, HELD, placed.id))
            since = max(since, restart_end)
        loads.append(Load(since, piece.start, piece.mode.units, HELD, placed.id))


def check_capacity(audit: Audit, loads: Loads) -> Iterator[Violation]:
    """Checks the held units against capacity and retention, and the working units against the shifts."""
    for name, held in loads.held.items():
        resource = audit.problem.resources[name]
        if resource.retention or not _always_fits(held, resource):
            yield from _overloads(audit, resource, held, resource.retention)
    for name, working in loads.working.items():
        resource = audit.problem.resources[name]
        for overload in _overloads(audit, resource, working, resource.availability):
            # Any other overload exceeds the whole capacity, and so has been found among the held units.
            if overload.rule == "retention":
                message = overload.message.replace("may hold", "has a shift of")
                yield Violation("capacity", overload.subject, message)


def _always_fits(loads: list[Load], resource: Resource) -> bool:
    """Tells whether each load finds enough free units at its start. That usual case is quick to see."""
    unit_free_times = [-math.inf] * resource.capacity
    for start, end, units, _, _ in sorted(loads):
        if start < end:
            for _ in range(units):
                if heapq.heapreplace(unit_free_times, end) > start:
                    return False
    return True


def _overloads(
    audit: Audit, resource: Resource, loads: list[Load], limit: Availability | None
) -> Iterator[Violation]:
    """Sweeps over time to find loads that exceed the calendar `limit`, or the capacity if there is none.

    Each operation or activity is reported at most once.
    """
    allowed = 0 if limit else resource.capacity
    units_by_rank = [0] * (UNSTARTED + 1)
    active: dict[int, Load] = {}
    reported: set[str] = set()
    for at, edges in groupby(_sorted_edges(audit, resource, loads, limit), key=itemgetter(0)):
        for _, kind, value in edges:
            if kind != _LOAD_EDGE:
                allowed = value
            elif ended := active.pop(value, None):
                units_by_rank[ended.rank] -= ended.units
            else:
                started = active[value] = loads[value]
                units_by_rank[started.rank] += started.units
        if sum(units_by_rank) <= allowed:
            continue
        # The load that started last is blamed, among those that are no facts and that leave too little room.
        for load in reversed(active.values()):
            used = sum(units_by_rank[: load.rank + 1])
            if load.rank in _FACTS or used <= allowed:
                continue
            if load.subject not in reported:
                reported.add(load.subject)
                others = [other for other in active.values() if other is not load]
                yield _describe_overload(audit, resource, at, load, others, used, allowed)
            break


def _sorted_edges(
    audit: Audit, resource: Resource, loads: list[Load], limit: Availability | None
) -> list[tuple[int, int, int]]:
    """Returns (time, kind, value) for each edge. The value is a load's index, or the units now allowed."""
    edges = []
    for index, load in enumerate(loads):
        if load.start < load.end:
            edges += [(load.start, _LOAD_EDGE, index), (load.end, _LOAD_EDGE, index)]
    if limit:
        profile = availability_profile(limit, resource.capacity, audit.problem.now, audit.last)
        for start, end, _, units in profile:
            edges += [(start, _LIMIT_START, units), (end, _LIMIT_END, 0)]
    edges.sort()
    return edges


def _describe_overload(
    audit: Audit, resource: Resource, at: int, load: Load, others: list[Load], used: int, allowed: int
) -> Violation:
    verb = "starts" if load.start == at else "goes on"
    when = f"{verb} at {audit.say(at)}, when {resource.id}"
    if used <= resource.capacity:
        return Violation("retention", load.subject, f"{when} may hold {allowed}, not {used}")
    if holders := [other.subject for other in others if other.rank == HELD]:
        return Violation("hold", load.subject, f"{when} is held for {holders[0]}")
    if others:
        return Violation("capacity", load.subject, f"{when} is busy with {others[0].subject}")
    return Violation("capacity", load.subject, f"{when} has only {resource.capacity} units")
