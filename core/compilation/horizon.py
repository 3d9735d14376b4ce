"""How far ahead weekly shifts are laid out. It must be as far as the work reaches."""

from datetime import date

from core.kernels.layout import MAKESPAN, NEVER, NONE, Model
from core.kernels.schedule import NO_ROOM, Schedule
from core.limits import YEAR
from core.model.calendars import DAY
from core.model.problem import Problem

#: Room for work is looked for as if one hour in a week might be all that there is.
_SPARSEST = 168


def first(problem: Problem) -> int:
    instants = [placed.end for placed in problem.released.values()]
    instants += [operation.release for operation in problem.operations.values()]
    instants += [pin.start for pin in problem.pins.values() if pin.start is not None]
    return min(problem.horizon, 2 * (max([problem.now, *instants]) - problem.now) + 28 * DAY)


def longer(problem: Problem, span: int, model: Model, schedule: Schedule) -> int | None:
    """The span to try next; None if the schedule fills less than half of this, and more would not help."""
    hours = (
        it for resource in problem.resources.values() for it in (resource.availability, resource.retention)
    )
    if span >= problem.horizon or not any(it and it.is_weekly for it in hours):
        return None
    slots, makespan = schedule.slots, int(schedule.measures[MAKESPAN])
    lacks_room = (
        (slots["end"] == NEVER)
        & (slots["mode"] != NONE)
        & (schedule.details["obstacle"][: len(slots)] == NO_ROOM)
    )
    needed = 2 * makespan + 1
    if lacks_room.any() or schedule.details["neglected"].any():
        longest = int(model.modes["work"][slots["mode"][lacks_room]].max(initial=0))
        needed = max(needed, max(makespan, _last_news(problem)) + 2 * YEAR + _SPARSEST * longest)
    return min(problem.horizon, max(4 * span, 3 * makespan)) if span < needed else None


def _last_news(problem: Problem) -> int:
    """Seconds until the last instant that the problem names. From then on, each year's hours are alike."""
    instants = [it.at for material in problem.materials.values() for it in material.receipts]
    for hours in (
        it
        for resource in problem.resources.values()
        for it in (resource.availability, resource.retention)
        if it
    ):
        instants += [up or down for down, up in hours.outages] + [it.end for it in hours.periods]
        instants += [
            (day - date(1970, 1, 1)).days * DAY for day in (hours.calendar.holidays if hours.calendar else ())
        ]
    instants += [problem.now + link.min_lag for it in problem.operations.values() for link in it.links]
    return max(first(problem), max(instants, default=0) - problem.now)
