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

#: `when_done` looks this many seconds ahead at a time.
_SEARCH_STEP = 32 * DAY


class Stretches(NamedTuple):
    """These are stretches of time in order, each with a value above zero: a rate or a capacity."""

    starts: Numbers
    ends: Numbers
    values: Numbers

    def at(self, instants: Numbers) -> Numbers:
        """Returns the value at each instant, which is 0 between the stretches."""
        index = np.searchsorted(self.ends, instants, side="right")
        # The appended entry serves the instants after the last stretch.
        has_started = np.append(self.starts, 0)[index] <= instants
        return np.where(has_started, np.append(self.values, 0)[index], 0)


class CrewMember(NamedTuple):
    """A member is one resource that a phase needs. It has no name, so that alike crews compare equal."""

    availability: Availability
    capacity: int
    units: int
    sets_rate: bool


#: A crew is all the resources that must work at once for a phase to make progress.
Crew = frozenset[CrewMember]


def crew_of(mode: Mode, phase: Phase, resources: Mapping[str, Resource]) -> Crew:
    """Returns the crew of one phase of a mode. An unknown resource is taken to work at all times."""
    members = []
    for name, units in ((mode.resource, mode.units), *(need[:2] for need in phase.needs)):
        resource = resources.get(name) or Resource(name, units, Availability())
        sets_rate = name == (phase.rate_resource or mode.resource)
        members.append(CrewMember(resource.availability, resource.capacity, units, sets_rate))
    return frozenset(members)


def working_units(availability: Availability, capacity: int, start: int, end: int) -> Stretches:
    """Returns how many of a resource's units work, within an interval."""
    return _capacities_and_rates(availability, capacity, start, end)[0]


def crew_rates(crew: Crew, start: int, end: int) -> Stretches:
    """Returns how fast a crew works within an interval. It works while every member has enough units."""
    hours = [
        (member, *_capacities_and_rates(member.availability, member.capacity, start, end)) for member in crew
    ]
    if len(hours) == 1:
        member, _, rate = hours[0]
        if member.units == 1:
            return rate
    boundaries: list[Numbers] = []
    for _, units, rate in hours:
        boundaries += (units.starts, units.ends, rate.starts, rate.ends)
    edges = np.unique(np.concatenate(boundaries))
    joint_rate = np.ones(len(edges), np.int64)
    for member, units, rate in hours:
        joint_rate *= units.at(edges) >= member.units
        if member.sets_rate:
            joint_rate *= rate.at(edges)
    return _stretches_of(edges, joint_rate)


def work_done(crew: Crew, start: int, end: int) -> float:
    """Returns the seconds of work, at the standard speed, that a crew does within an interval."""
    availability, _, units, _ = next(iter(crew))
    if len(crew) == 1 and units == 1 and not availability.has_rates:
        return availability.worked(start, end)
    starts, ends, values = crew_rates(crew, start, end)
    return int((ends - starts) @ values) / FULL_RATE


def when_done(crew: Crew, start: int, work: float) -> int:
    """Returns when a crew that begins at `start` completes this much work, or the horizon if never."""
    remaining = round(work * FULL_RATE)
    if remaining <= 0:
        return start
    for step_start in range(start, start + HORIZON, _SEARCH_STEP):
        starts, ends, values = crew_rates(crew, step_start, step_start + _SEARCH_STEP)
        for since, until, rate in zip(starts.tolist(), ends.tolist(), values.tolist(), strict=True):
            if (until - since) * rate >= remaining:
                seconds = -(-remaining // rate)  # Rounded up.
                return int(since + seconds)
            remaining -= (until - since) * rate
    return start + HORIZON


@lru_cache(maxsize=256)
def _capacities_and_rates(
    availability: Availability, capacity: int, start: int, end: int
) -> tuple[Stretches, Stretches]:
    if availability.has_rates or (capacity != 1 and availability.limits_units):
        return _varying_capacities_and_rates(availability, capacity, start, end)
    starts, ends = np.array(availability.windows(start, end), np.int64).reshape(-1, 2).T
    all_units = Stretches(starts, ends, np.full_like(starts, capacity))
    full_rate = Stretches(starts, ends, np.full_like(starts, FULL_RATE))
    return all_units, full_rate


def _varying_capacities_and_rates(
    availability: Availability, capacity: int, start: int, end: int
) -> tuple[Stretches, Stretches]:
    """Takes the highest capacity and the highest rate among the shifts that cover each instant."""
    shifts = [
        (since, until, rate, min(capacity, units or capacity))
        for since, until, rate, units in availability.roster(start, end)
    ]
    roster = np.array(shifts, np.int64).reshape(-1, 4)
    intervals = roster[:, :2]
    staffings = roster[:, 2:]
    downtimes = [(down, end if up is None else up) for down, up in availability.outages]
    outages = np.array(downtimes, np.int64).reshape(-1, 2)
    edges = np.unique(np.concatenate([intervals, outages]))
    is_up = ~_is_covered(outages, edges)
    highest_units = np.zeros_like(edges)
    highest_rate = np.zeros_like(edges)
    for rate, units in {shift[2:] for shift in shifts}:
        has_this_staffing = (staffings == (rate, units)).all(axis=1)
        is_working = _is_covered(intervals[has_this_staffing], edges) & is_up
        highest_rate = np.maximum(highest_rate, is_working * rate)
        highest_units = np.maximum(highest_units, is_working * units)
    return _stretches_of(edges, highest_units), _stretches_of(edges, highest_rate)


def _is_covered(intervals: Numbers, instants: Numbers) -> NDArray[np.bool_]:
    """Tells for each instant whether it lies in one of the intervals, which are rows of (start, end)."""
    started = np.searchsorted(np.sort(intervals[:, 0]), instants, side="right")
    ended = np.searchsorted(np.sort(intervals[:, 1]), instants, side="right")
    return started > ended


def _stretches_of(edges: Numbers, values: Numbers) -> Stretches:
    """Turns a step function into stretches. Each value holds from its edge to the next; the last is zero."""
    changes = np.flatnonzero(np.diff(values, prepend=0))
    firsts = changes[:-1]
    nexts = changes[1:]
    is_positive = values[firsts] > 0
    return Stretches(edges[firsts][is_positive], edges[nexts][is_positive], values[firsts][is_positive])
