"""Working time as windows, and capacity as tracks."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from core.compilation.tables import TableBuilder, numbered
from core.kernels import layout
from core.kernels.layout import NEVER
from core.model.calendars import Availability
from core.model.problem import Problem, Resource
from core.model.units import FULL_RATE
from core.model.working_time import Crew, CrewMember, Stretches, capacities, rates


class Hours(NamedTuple):
    """A run of windows, and whether all have the full rate."""

    first: int
    last: int
    steady: bool


class Timetable:
    """Weekly shifts are laid out for `span` seconds from now, and all else up to the horizon."""

    def __init__(self, problem: Problem, span: int) -> None:
        self._problem, self._span = problem, min(span, problem.horizon)
        self.windows, self.tracks, self.limits = (
            TableBuilder(layout.WINDOW),
            TableBuilder(layout.TRACK),
            TableBuilder(layout.LIMIT),
        )
        self._runs: dict[Crew | Availability, Hours] = {}
        #: A resource's number is also that of the track of its held units.
        self.numbers = numbered(problem.resources)
        for resource in problem.resources.values():
            self._add_track(resource, resource.retention)
        #: For the resources whose shifts differ in capacity, the track of their working units.
        self.working_tracks = {
            name: self._add_track(resource, resource.availability)
            for name, resource in problem.resources.items()
            if resource.capacity > 1 and resource.availability.limits_units
        }

    def of_crew(self, crew: Crew) -> Hours:
        """Crews that work the same hours share their windows."""
        if crew not in self._runs:
            until = self._until(member.availability for member in crew)
            self._runs[crew] = self._add_windows(rates(crew, self._problem.now, until))
        return self._runs[crew]

    def of_plain_work(self, resource: Resource) -> Hours:
        return self.of_crew(frozenset([CrewMember(resource.availability, resource.capacity, 1, True)]))

    def of_resource(self, resource: Resource) -> Hours:
        """Its working time, whatever its rate."""
        availability = resource.availability
        if not availability.has_rates:
            return self.of_plain_work(resource)
        if availability not in self._runs:
            hours = capacities(availability, 1, self._problem.now, self._until([availability]))
            self._runs[availability] = self._add_windows(hours._replace(values=hours.values * FULL_RATE))
        return self._runs[availability]

    def _until(self, availabilities: Iterable[Availability]) -> int:
        is_weekly = any(it.is_weekly for it in availabilities)
        return self._problem.now + (self._span if is_weekly else self._problem.horizon)

    def _add_windows(self, hours: Stretches) -> Hours:
        windows, work = np.zeros(len(hours.starts), layout.WINDOW), (hours.ends - hours.starts) * hours.values
        windows["start"], windows["end"], windows["rate"] = hours
        windows["worked"] = np.cumsum(work) - work
        return Hours(*self.windows.append_table(windows), bool((hours.values == FULL_RATE).all()))

    def _add_track(self, resource: Resource, limited_by: Availability | None) -> int:
        first, last = self.limits.extend(self._limits(resource, limited_by) if limited_by else ())
        return self.tracks.add(capacity=resource.capacity, first_limit=first, last_limit=last)

    def _limits(self, resource: Resource, availability: Availability) -> Iterator[tuple[int, int, int]]:
        since = -NEVER
        hours = capacities(availability, resource.capacity, self._problem.now, self._until([availability]))
        for start, end, capacity in zip(*(it.tolist() for it in hours), strict=True):
            if since < start:
                yield since, start, 0
            yield start, end, capacity
            since = end
        yield since, NEVER, 0
