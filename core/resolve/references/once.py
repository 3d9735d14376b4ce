"""What is a fault only when planning once. Live, there is always a date, and orders may be still to come."""

from collections.abc import Collection, Iterator, Mapping

from core import plant as file
from core.errors import Fault, FieldPath, suggest
from core.model.problem import Choice
from core.model.work import Activity, Operation, mode_number
from core.resolve.references.names import unknown
from core.resolve.references.work import routings_in
from core.times import TimeBase
from core.validation import Strict

_INSTANT_FIELDS = ("release", "due", "deadline", "start", "end", "at", "held_until")
_UNDATED_FIELDS = ("shifts", "modes", "transitions", "predecessors")


def dates_in(plant: file.Plant) -> Iterator[Fault]:
    """The fields that have no meaning without an origin."""
    weekly = {calendar.id for calendar in plant.calendars if calendar.shifts}
    for index, resource in enumerate(plant.resources):
        for key in ("calendar", "retention_calendar"):
            if getattr(resource, key) in weekly:
                yield Fault(("resources", index, key), 'shifts fall on dates, so the plant needs an "origin"')
    yield from _dates(plant, ())


def _dates(part: Strict, path: FieldPath) -> Iterator[Fault]:
    fields = type(part).model_fields
    for name in sorted(part.model_fields_set.difference(_UNDATED_FIELDS)):
        value, key = getattr(part, name), fields[name].alias or name
        if isinstance(value, str) and name in _INSTANT_FIELDS:
            yield Fault((*path, key), 'is a date, so the plant needs an "origin"; or write it in seconds')
        elif isinstance(value, Strict):
            yield from _dates(value, (*path, key))
        elif isinstance(value, tuple):
            for index, item in enumerate(value):
                if isinstance(item, Strict):
                    yield from _dates(item, (*path, key, index))


def start_faults(
    plant: file.Plant,
    operations: Mapping[str, Operation],
    choices: Mapping[str, Choice],
    running: Collection[str],
    time: TimeBase,
) -> Iterator[Fault]:
    for key in ("orders", "jobs") if running else ():
        for index, demand in enumerate(getattr(plant, key)):
            for job, path in routings_in(demand, (key, index)):
                for place, listed in enumerate(job.operations or ()):
                    if listed.running and time.resolve(listed.running.start) > time.zero:
                        where = (*path, "operations", place, "running", "start")
                        yield Fault(where, "should not be after the origin, where the plan begins")
    for index, commitment in enumerate(plant.commitments):
        path = ("commitments", index)
        if commitment.job:
            yield from _route_faults(commitment, choices, path)
        key = "sequence" if commitment.sequence else "operation"
        for name in commitment.sequence or filter(None, [commitment.operation]):
            yield from unknown(name, operations, "operation", (*path, key))
            if name in operations and name not in running:
                yield from _pin_faults(commitment, operations[name], path)


def _route_faults(
    commitment: file.Commitment, choices: Mapping[str, Choice], path: FieldPath
) -> Iterator[Fault]:
    name = f"{commitment.job}/{commitment.choice}" if commitment.choice else str(commitment.job)
    if name not in choices:
        yield Fault(
            (*path, "job"), f"there is no choice of routes {name!r} in any job; {suggest(name, choices)}"
        )
    else:
        yield from unknown(commitment.route, choices[name].routes, "route", (*path, "route"))


def _pin_faults(commitment: file.Commitment, operation: Operation, path: FieldPath) -> Iterator[Fault]:
    modes, resource = operation.modes, commitment.resource
    if commitment.mode is not None:
        if (number := mode_number(modes, commitment.mode)) is None:
            yield from unknown(commitment.mode, _names(operation), "mode", (*path, "mode"))
        else:
            modes = modes[number : number + 1]
    if resource and resource not in (able := [mode.resource for mode in modes]):
        message = f"{operation.id} has no mode on {resource!r}; expected one of {', '.join(able)}"
        yield Fault((*path, "resource"), message)
    activities = [it for mode in modes for it in mode.preparation + mode.follow_up]
    for name, mode in (commitment.activities or {}).items():
        yield from unknown(name, dict.fromkeys(it.id for it in activities), "activity", (*path, "activities"))
        named = [it for it in activities if it.id == name]
        if named and all(mode_number(it.modes, mode) is None for it in named):
            yield from unknown(mode, _names(named[0]), "mode", (*path, "activities", name))


def _names(work: Operation | Activity) -> list[str]:
    return [mode.id or str(number) for number, mode in enumerate(work.modes)]
