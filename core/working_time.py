"""The time in which a phase can be worked on: when all its resources work at once, and how fast."""

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from itertools import groupby
from typing import NamedTuple

from core.calendars import DAY, FULL_RATE, Availability, Interval, Shift
from core.limits import HORIZON
from core.problem import Resource
from core.work import Mode, Phase

_SEARCHED_AT_ONCE = 32 * DAY


class Stretch(NamedTuple):
    """Working time at one rate and capacity."""

    start: int
    end: int
    rate: int
    capacity: int


class Member(NamedTuple):
    """One of the resources that a phase needs, without its name, so that alike crews compare equal."""

    availability: Availability
    capacity: int
    units: int
    sets_rate: bool


Crew = frozenset[Member]


def crew_of(mode: Mode, phase: Phase, resources: Mapping[str, Resource]) -> Crew:
    """A resource that is not known is taken to work always."""
    members = []
    for name, units in ((mode.resource, mode.units), *(need[:2] for need in phase.needs)):
        resource = resources.get(name) or Resource(name, units, Availability())
        sets_rate = name == (phase.rate_resource or mode.resource)
        members.append(Member(resource.availability, resource.capacity, units, sets_rate))
    return frozenset(members)


def stretches(availability: Availability, capacity: int, start: int, end: int) -> list[Stretch]:
    """A resource's working time in an interval, in order."""
    roster = availability.roster(start, end)
    if len(kinds := {shift[2:] for shift in roster}) == 1:
        rate, units = kinds.pop()
        return [
            Stretch(*it, rate, min(capacity, units or capacity)) for it in availability.windows(start, end)
        ]
    working = [Stretch(*window, 0, capacity) for window in availability.windows(start, end)]
    return list(_overlap(list(_flattened(roster, capacity)), working))


def crew_stretches(crew: Crew, start: int, end: int) -> list[Stretch]:
    """When all of a crew work with enough units, and at a rate above zero."""
    if not any(it.availability.has_rates or it.units > 1 for it in crew):
        windows = reduce(_common, (it.availability.windows(start, end) for it in crew))
        return [Stretch(since, until, FULL_RATE, 1) for since, until in windows]
    joint = [Stretch(start, end, 0, 1)]
    for availability, capacity, units, sets_rate in crew:
        own = [
            Stretch(it.start, it.end, it.rate if sets_rate else 0, 1)
            for it in stretches(availability, capacity, start, end)
            if it.capacity >= units
        ]
        joint = list(_overlap(joint, own))
    return list(_joined(it for it in joint if it.rate))


def work_done(crew: Crew, start: int, end: int) -> float:
    return sum((it.end - it.start) * it.rate for it in crew_stretches(crew, start, end)) / FULL_RATE


def when_done(crew: Crew, start: int, work: float) -> int:
    """When this much work is done if it begins at `start`; 20 years on if it never is."""
    left = round(work * FULL_RATE)
    for begin in range(start, start + HORIZON, _SEARCHED_AT_ONCE) if left > 0 else ():
        for it in crew_stretches(crew, begin, begin + _SEARCHED_AT_ONCE):
            if (it.end - it.start) * it.rate >= left:
                return it.start - (-left // it.rate)
            left -= (it.end - it.start) * it.rate
    return start + HORIZON if left > 0 else start


def _common(these: list[Interval], those: list[Interval]) -> list[Interval]:
    sides = ([Stretch(*it, 0, 1) for it in windows] for windows in (these, those))
    return these if these == those else [it[:2] for it in _overlap(*sides)]


def _flattened(roster: list[Shift], capacity: int) -> Iterator[Stretch]:
    edges = sorted((at, number) for number, shift in enumerate(roster) for at in shift[:2])
    running: set[int] = set()
    since = 0
    for at, changes in groupby(edges, key=lambda edge: edge[0]):
        if running:
            rate = max(roster[number].rate for number in running)
            units = max(roster[number].capacity or capacity for number in running)
            yield Stretch(since, at, rate, min(units, capacity))
        running ^= {number for _, number in changes}
        since = at


def _overlap(these: list[Stretch], those: list[Stretch]) -> Iterator[Stretch]:
    """Where both work: at the higher rate, with the lower capacity."""
    first = 0
    for this in these:
        while first < len(those) and those[first].end <= this.start:
            first += 1
        for index in range(first, len(those)):
            if (that := those[index]).start >= this.end:
                break
            span = max(this.start, that.start), min(this.end, that.end)
            yield Stretch(*span, max(this.rate, that.rate), min(this.capacity, that.capacity))


def _joined(pieces: Iterable[Stretch]) -> Iterator[Stretch]:
    last = None
    for piece in pieces:
        if last and last.end == piece.start and last.rate == piece.rate:
            last = last._replace(end=piece.end)
            continue
        if last:
            yield last
        last = piece
    if last:
        yield last
