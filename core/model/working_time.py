"""The time in which a phase can be worked on: when all its resources work at once, and how fast."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.limits import HORIZON
from core.model.calendars import DAY, Availability
from core.model.problem import Resource
from core.model.units import FULL_RATE
from core.model.work import Mode, Phase

Numbers = NDArray[np.int64]

_SEARCHED_AT_ONCE = 32 * DAY


class Stretches(NamedTuple):
    """Stretches of time in order, each with a value above zero: a rate or a capacity."""

    starts: Numbers
    ends: Numbers
    values: Numbers

    def at(self, instants: Numbers) -> Numbers:
        """The value at each instant; 0 between the stretches."""
        index = np.searchsorted(self.ends, instants, side="right")
        return np.where(np.append(self.starts, 0)[index] <= instants, np.append(self.values, 0)[index], 0)


class CrewMember(NamedTuple):
    """One of the resources that a phase needs, without its name, so that alike crews compare equal."""

    availability: Availability
    capacity: int
    units: int
    sets_rate: bool


Crew = frozenset[CrewMember]


def crew_of(mode: Mode, phase: Phase, resources: Mapping[str, Resource]) -> Crew:
    """A resource that is not known is taken to work always."""
    members = []
    for name, units in ((mode.resource, mode.units), *(need[:2] for need in phase.needs)):
        resource = resources.get(name) or Resource(name, units, Availability())
        sets_rate = name == (phase.rate_resource or mode.resource)
        members.append(CrewMember(resource.availability, resource.capacity, units, sets_rate))
    return frozenset(members)


def capacities(availability: Availability, capacity: int, start: int, end: int) -> Stretches:
    """How many of a resource's units work, within an interval."""
    return _hours(availability, capacity, start, end)[0]


def rates(crew: Crew, start: int, end: int) -> Stretches:
    """How fast a crew works while all of it is there with enough units."""
    hours = [(it, *_hours(it.availability, it.capacity, start, end)) for it in crew]
    if len(hours) == 1 and hours[0][0].units == 1:
        return hours[0][2]
    edges = np.unique(np.concatenate([edge for _, *both in hours for it in both for edge in it[:2]]))
    joint = np.ones(len(edges), np.int64)
    for member, units, rate in hours:
        joint *= (units.at(edges) >= member.units) * (rate.at(edges) if member.sets_rate else 1)
    return _joined(edges, joint)


def work_done(crew: Crew, start: int, end: int) -> float:
    hours, _, units, _ = next(iter(crew))
    if len(crew) == units == 1 and not hours.has_rates:
        return hours.worked(start, end)
    starts, ends, values = rates(crew, start, end)
    return int((ends - starts) @ values) / FULL_RATE


def when_done(crew: Crew, start: int, work: float) -> int:
    """When this much work is done if it begins at `start`; 20 years on if it never is."""
    left = round(work * FULL_RATE)
    for begin in range(start, start + HORIZON, _SEARCHED_AT_ONCE) if left > 0 else ():
        for since, until, rate in zip(
            *(it.tolist() for it in rates(crew, begin, begin + _SEARCHED_AT_ONCE)), strict=True
        ):
            if (until - since) * rate >= left:
                return int(since - (-left // rate))
            left -= (until - since) * rate
    return start + HORIZON if left > 0 else start


@lru_cache(maxsize=256)
def _hours(availability: Availability, capacity: int, start: int, end: int) -> tuple[Stretches, Stretches]:
    """A resource's capacities and rates."""
    if not availability.has_rates and (capacity == 1 or not availability.limits_units):
        starts, ends = np.array(availability.windows(start, end), np.int64).reshape(-1, 2).T
        return Stretches(starts, ends, np.full_like(starts, capacity)), Stretches(
            starts, ends, np.full_like(starts, FULL_RATE)
        )
    shifts = [
        (a, b, rate, min(capacity, units or capacity))
        for a, b, rate, units in availability.roster(start, end)
    ]
    roster = np.array(shifts, np.int64).reshape(-1, 4)
    outages = np.array([(a, end if b is None else b) for a, b in availability.outages], np.int64).reshape(
        -1, 2
    )
    edges = np.unique(np.concatenate([roster[:, :2], outages]))
    units, rate = np.zeros_like(edges), np.zeros_like(edges)
    for kind in {shift[2:] for shift in shifts}:
        works = _covered(roster[(roster[:, 2:] == kind).all(axis=1)], edges) & ~_covered(outages, edges)
        rate, units = np.maximum(rate, works * kind[0]), np.maximum(units, works * kind[1])
    return _joined(edges, units), _joined(edges, rate)


def _covered(spans: Numbers, instants: Numbers) -> NDArray[np.bool_]:
    begun, ended = (np.searchsorted(np.sort(spans[:, side]), instants, side="right") for side in (0, 1))
    return begun > ended


def _joined(edges: Numbers, values: Numbers) -> Stretches:
    """Each value holds from its edge to the next. The last is zero."""
    changes = np.flatnonzero(np.diff(values, prepend=0))
    kept = values[changes[:-1]] > 0
    return Stretches(edges[changes[:-1]][kept], edges[changes[1:]][kept], values[changes[:-1]][kept])
