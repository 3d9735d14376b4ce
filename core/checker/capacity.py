"""No resource holds more than it may retain, or works on more than its calendar has units for.

Running work may exceed a capacity, since it is a fact. Nothing that is planned may add to a full resource.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from core.checker.audit import Audit
from core.checker.hours import profile
from core.checker.work import WorkPiece
from core.model.calendars import Availability
from core.model.problem import Resource
from core.model.violation import Violation

#: A load must leave room for those of its own rank and lower. The even ranks are facts, which need not.
RUNNING_NOW, RUNNING_NEXT, RUNNING_MACHINE, RESUMED, HELD, UNSTARTED = range(6)


class Load(NamedTuple):
    start: int
    end: int
    units: int
    rank: int
    subject: str


class Loads:
    """By resource: what is held of it; and, where its shifts differ in capacity, what is working."""

    def __init__(self, audit: Audit, pieces: list[WorkPiece]) -> None:
        self._audit = audit
        self.held: dict[str, list[Load]] = defaultdict(list)
        self.working: dict[str, list[Load]] = defaultdict(list)
        resources = audit.problem.resources.values()
        self._staffed = {it.id for it in resources if it.capacity > 1 and it.availability.limits_units}
        examined = {piece.subject for piece in pieces if piece.kind is None}
        for placed, operation, _, begins in audit.operations:
            if placed.id not in examined and operation.ended is None:
                load = tuple.__new__(Load, (begins, placed.end, 1, UNSTARTED, placed.id))
                self.held[placed.resource].append(load)
                if placed.resource in self._staffed:
                    self.working[placed.resource].append(load)
        for piece in pieces:
            self._add(piece)

    def _add(self, piece: WorkPiece) -> None:
        operation, mode = piece.entry.operation, piece.mode
        rank = UNSTARTED if operation.started is None else RESUMED if operation.paused else RUNNING_NEXT
        if piece.kind == "cleanup":
            rank = UNSTARTED
        self.held[mode.resource].append(
            Load(piece.start, piece.end, mode.units, RUNNING_MACHINE if piece.facts else rank, piece.subject)
        )
        for number, (phase, (start, end)) in enumerate(zip(piece.phases, piece.spans, strict=False)):
            if not (phase.needs or mode.resource in self._staffed):
                continue
            own = RUNNING_NOW if number < piece.facts else rank
            segments = list(self._audit.timeline_of(mode, phase).within(start, end))
            needs = [need for need in phase.needs if need.resource != mode.resource]
            for name, units, retained in needs:
                self.held[name] += (
                    Load(*it, units, own, piece.subject) for it in ([(start, end)] if retained else segments)
                )
            for name, units in ((mode.resource, mode.units), *(need[:2] for need in needs)):
                if name in self._staffed:
                    self.working[name] += (Load(*it, units, own, piece.subject) for it in segments)
        if operation.paused and piece.kind is None:
            self._hold(piece)

    def _hold(self, piece: WorkPiece) -> None:
        """Paused work keeps its primary resource until it resumes, but not twice during its restart."""
        placed, since = piece.entry.placed, self._audit.problem.now
        restarts = sorted(
            (it.start, it.end)
            for it in placed.activities
            if it.kind == "restart" and it.resource == placed.resource
        )
        for until, then in (*restarts, (piece.start, piece.start)):
            self.held[placed.resource].append(Load(since, until, piece.mode.units, HELD, placed.id))
            since = max(since, then)


def capacity(audit: Audit, loads: Loads) -> Iterator[Violation]:
    for name, own in loads.held.items():
        resource = audit.problem.resources[name]
        if resource.retention or not _always_fits(own, resource):
            yield from _excesses(audit, resource, own, resource.retention)
    for name, own in loads.working.items():
        resource = audit.problem.resources[name]
        for excess in _excesses(audit, resource, own, resource.availability):
            # An excess over the whole capacity has been found among the held units.
            if excess.rule == "retention":
                yield excess._replace(
                    rule="capacity", message=excess.message.replace("may hold", "has a shift of")
                )


def _always_fits(loads: list[Load], resource: Resource) -> bool:
    """The usual case, which is quick to see: each load finds units that have been left by then."""
    free = [-math.inf] * resource.capacity
    for start, end, units, _, _ in sorted(loads):
        for _ in range(units if start < end else 0):
            if heapq.heapreplace(free, end) > start:
                return False
    return True


def _excesses(
    audit: Audit, resource: Resource, loads: list[Load], limit: Availability | None
) -> Iterator[Violation]:
    """A sweep, which names each load once."""
    limits = profile(limit, resource.capacity, audit.problem.now, audit.last) if limit else []
    edges = [(at, 0, place) for place, load in enumerate(loads) if load.start < load.end for at in load[:2]]
    edges += [edge for start, end, _, units in limits for edge in ((start, 2, units), (end, 1, 0))]
    allowed, totals = 0 if limit else resource.capacity, [0] * (UNSTARTED + 1)
    active: dict[int, Load] = {}
    named: set[str] = set()
    for at, changes in groupby(sorted(edges), key=lambda edge: edge[0]):
        for _, is_limit, value in changes:
            if is_limit:
                allowed = value
            elif load := active.pop(value, None):
                totals[load.rank] -= load.units
            else:
                active[value] = loads[value]
                totals[loads[value].rank] += loads[value].units
        for load in reversed(active.values()) if sum(totals) > allowed else ():
            if load.rank % 2 and (used := sum(totals[: load.rank + 1])) > allowed:
                if load.subject not in named:
                    named.add(load.subject)
                    yield _excess(
                        audit,
                        resource,
                        at,
                        load,
                        [it for it in active.values() if it is not load],
                        used,
                        allowed,
                    )
                break


def _excess(
    audit: Audit, resource: Resource, at: int, load: Load, others: list[Load], used: int, allowed: int
) -> Violation:
    when = f"{'starts' if load.start == at else 'goes on'} at {audit.say(at)}, when {resource.id}"
    if used <= resource.capacity:
        return Violation("retention", load.subject, f"{when} may hold {allowed}, not {used}")
    if holders := [it.subject for it in others if it.rank == HELD]:
        return Violation("hold", load.subject, f"{when} is held for {holders[0]}")
    busy = f"is busy with {others[0].subject}" if others else f"has only {resource.capacity} units"
    return Violation("capacity", load.subject, f"{when} {busy}")
