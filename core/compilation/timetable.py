"""Compiles working time into windows, and capacity into profiles and their limits."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from core.compilation.tables import TableBuilder, numbered
from core.kernels import layout
from core.kernels.layout import NEVER
from core.model.calendars import Availability
from core.model.problem import Problem, Resource
from core.model.units import FULL_RATE
from core.model.working_time import Crew, CrewMember, Stretches, crew_rates, working_units


class WindowRun(NamedTuple):
    """A run of windows, and whether all of them have the full rate."""

    first: int
    last: int
    is_full_rate: bool


class Timetable:
    """Builds the tables of windows, capacity profiles and limits.

    Weekly shifts are laid out for `planning_horizon` seconds from now, and all else up to `Problem.horizon`.
    """

    def __init__(self, problem: Problem, planning_horizon: int) -> None:
        self._problem = problem
        self._planning_horizon = min(planning_horizon, problem.horizon)
        self._window_runs: dict[Crew | Availability, WindowRun] = {}
        self.windows = TableBuilder(layout.WINDOW)
        self.profiles = TableBuilder(layout.PROFILE)
        self.limits = TableBuilder(layout.LIMIT)
        #: A resource's number is also that of the profile of its held units.
        self.resource_numbers = numbered(problem.resources)
        for resource in problem.resources.values():
            self._add_profile(resource, resource.retention)
        #: For each resource whose shifts differ in capacity, the profile of its working units.
        self.working_profiles = {
            name: self._add_profile(resource, resource.availability)
            for name, resource in problem.resources.items()
            if resource.capacity > 1 and resource.availability.limits_units
        }

    def crew_windows(self, crew: Crew) -> WindowRun:
        """Returns the time in which all of a crew can work. Crews with the same hours share their windows."""
        if crew not in self._window_runs:
            until = self._laid_out_until(member.availability for member in crew)
            self._window_runs[crew] = self._add_windows(crew_rates(crew, self._problem.now, until))
        return self._window_runs[crew]

    def plain_work_windows(self, resource: Resource) -> WindowRun:
        """Returns the time for work that needs one unit of this resource and nothing else."""
        return self.crew_windows(frozenset([CrewMember(resource.availability, resource.capacity, 1, True)]))

    def resource_windows(self, resource: Resource) -> WindowRun:
        """Returns a resource's working time, as if it always had the full rate."""
        availability = resource.availability
        if not availability.has_rates:
            return self.plain_work_windows(resource)
        if availability not in self._window_runs:
            stretches = working_units(
                availability, 1, self._problem.now, self._laid_out_until([availability])
            )
            at_full_rate = stretches._replace(values=stretches.values * FULL_RATE)
            self._window_runs[availability] = self._add_windows(at_full_rate)
        return self._window_runs[availability]

    def _laid_out_until(self, availabilities: Iterable[Availability]) -> int:
        is_weekly = any(availability.is_weekly for availability in availabilities)
        return self._problem.now + (self._planning_horizon if is_weekly else self._problem.horizon)

    def _add_windows(self, stretches: Stretches) -> WindowRun:
        """Adds a window for each stretch, whose value is its rate."""
        windows = np.zeros(len(stretches.starts), layout.WINDOW)
        windows["start"], windows["end"], windows["rate"] = stretches
        work = (stretches.ends - stretches.starts) * stretches.values
        windows["worked"] = np.cumsum(work) - work
        first, last = self.windows.append_table(windows)
        return WindowRun(first, last, bool((stretches.values == FULL_RATE).all()))

    def _add_profile(self, resource: Resource, limited_by: Availability | None) -> int:
        first, last = self.limits.extend(self._limit_rows(resource, limited_by) if limited_by else ())
        return self.profiles.add(capacity=resource.capacity, first_limit=first, last_limit=last)

    def _limit_rows(self, resource: Resource, availability: Availability) -> Iterator[tuple[int, int, int]]:
        """Yields limits that cover all time, with no capacity between the stretches of the availability."""
        until = self._laid_out_until([availability])
        stretches = working_units(availability, resource.capacity, self._problem.now, until)
        covered_until = -NEVER
        for start, end, capacity in zip(*(column.tolist() for column in stretches), strict=True):
            if covered_until < start:
                yield covered_until, start, 0
            yield start, end, capacity
            covered_until = end
        yield covered_until, NEVER, 0
