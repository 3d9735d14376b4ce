"""Chooses the planning horizon, which is how many seconds ahead weekly shifts are laid out.

It must reach as far as the work does, but a long one is slow to compile. So it begins short and is extended
as needed, up to `Problem.horizon`.
"""

from collections.abc import Iterator
from datetime import date

from core.kernels.layout import MAKESPAN, NEVER, NONE, Model
from core.kernels.schedule import NO_ROOM, Schedule
from core.limits import YEAR
from core.model.calendars import DAY, Availability
from core.model.problem import Problem

#: The search for room assumes that a resource may work as little as one hour in a week.
_HOURS_PER_WEEK = 168
_EPOCH = date(1970, 1, 1)


def initial(problem: Problem) -> int:
    """Returns the first horizon: twice the reach of the released plan, releases and pins, plus 4 weeks."""
    instants = [placement.end for placement in problem.released.values()]
    instants += [operation.release for operation in problem.operations.values()]
    instants += [pin.start for pin in problem.pins.values() if pin.start is not None]
    reach = max([problem.now, *instants]) - problem.now
    return min(problem.horizon, 2 * reach + 28 * DAY)


def extended(problem: Problem, planning_horizon: int, model: Model, schedule: Schedule) -> int | None:
    """Returns the next horizon to try, or None if the schedule fills under half and more would not help."""
    if planning_horizon >= problem.horizon:
        return None
    if not any(availability.is_weekly for availability in _availabilities(problem)):
        return None
    slots = schedule.slots
    makespan = int(schedule.measures[MAKESPAN])
    is_unplaced = (slots["end"] == NEVER) & (slots["mode"] != NONE)
    lacks_room = is_unplaced & (schedule.details["obstacle"][: len(slots)] == NO_ROOM)
    needed = 2 * makespan + 1
    if lacks_room.any() or schedule.details["cleanup_failed"].any():
        longest_work = int(model.modes["work"][slots["mode"][lacks_room]].max(initial=0))
        periodic_from = max(makespan, _seconds_to_last_named_instant(problem))
        needed = max(needed, periodic_from + 2 * YEAR + _HOURS_PER_WEEK * longest_work)
    if planning_horizon >= needed:
        return None
    return min(problem.horizon, max(4 * planning_horizon, 3 * makespan))


def _availabilities(problem: Problem) -> Iterator[Availability]:
    for resource in problem.resources.values():
        yield resource.availability
        if resource.retention:
            yield resource.retention


def _seconds_to_last_named_instant(problem: Problem) -> int:
    """Returns how far ahead the problem names any instant. From then on, each year's hours are alike."""
    instants = [receipt.at for material in problem.materials.values() for receipt in material.receipts]
    for availability in _availabilities(problem):
        instants += [up or down for down, up in availability.outages]
        instants += [period.end for period in availability.periods]
        if availability.calendar:
            instants += [(holiday - _EPOCH).days * DAY for holiday in availability.calendar.holidays]
    operations = problem.operations.values()
    instants += [problem.now + link.min_lag for operation in operations for link in operation.links]
    return max(initial(problem), max(instants, default=0) - problem.now)
