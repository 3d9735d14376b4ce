"""Finds what is a fault only when a plant is planned once.

A live twin always knows the date, and its commitments may name orders that are still to come.
"""

from collections.abc import Collection, Iterator, Mapping

from core.errors import Fault, FieldPath, suggest
from core.model.problem import Choice
from core.model.work import Activity, Operation, mode_number
from core.plant import Commitment, Plant
from core.resolve.references.names import unknown_name
from core.resolve.references.work import routings_in
from core.times import TimeBase
from core.validation import StrictModel

_INSTANT_FIELDS = ("release", "due", "deadline", "start", "end", "at", "held_until")
#: Nothing under these fields is an instant. A shift's `start` and `end` are times of day.
_UNDATED_FIELDS = ("shifts", "modes", "transitions", "predecessors")


def date_faults(plant: Plant) -> Iterator[Fault]:
    """Finds the fields that have no meaning in a plant without an origin: weekly shifts and dates."""
    weekly = {calendar.id for calendar in plant.calendars if calendar.shifts}
    for index, resource in enumerate(plant.resources):
        for key in ("calendar", "retention_calendar"):
            if getattr(resource, key) in weekly:
                yield Fault(("resources", index, key), 'shifts fall on dates, so the plant needs an "origin"')
    yield from _dates_under(plant, ())


def _dates_under(spec: StrictModel, path: FieldPath) -> Iterator[Fault]:
    fields = type(spec).model_fields
    for name in sorted(spec.model_fields_set.difference(_UNDATED_FIELDS)):
        value = getattr(spec, name)
        key = fields[name].alias or name
        if isinstance(value, str) and name in _INSTANT_FIELDS:
            yield Fault((*path, key), 'is a date, so the plant needs an "origin"; or write it in seconds')
        elif isinstance(value, StrictModel):
            yield from _dates_under(value, (*path, key))
        elif isinstance(value, tuple):
            for index, entry in enumerate(value):
                if isinstance(entry, StrictModel):
                    yield from _dates_under(entry, (*path, key, index))


def initial_state_faults(
    plant: Plant,
    operations: Mapping[str, Operation],
    choices: Mapping[str, Choice],
    running: Collection[str],
    time: TimeBase,
) -> Iterator[Fault]:
    """Checks the state that the plan begins in: the running work, and the commitments against the work."""
    if running:
        yield from _future_start_faults(plant, time)
    for index, commitment in enumerate(plant.commitments):
        path = ("commitments", index)
        if commitment.job:
            yield from _route_faults(commitment, choices, path)
        key = "sequence" if commitment.sequence else "operation"
        for name in commitment.pinned_operations:
            yield from unknown_name(name, operations, "operation", (*path, key))
            if name in operations and name not in running:
                yield from _pin_faults(commitment, operations[name], path)


def _future_start_faults(plant: Plant, time: TimeBase) -> Iterator[Fault]:
    for section in ("orders", "jobs"):
        for index, demand in enumerate(getattr(plant, section)):
            for job, path in routings_in(demand, (section, index)):
                for position, operation in enumerate(job.operations or ()):
                    if operation.running and time.resolve(operation.running.start) > time.zero:
                        field = (*path, "operations", position, "running", "start")
                        yield Fault(field, "should not be after the origin, where the plan begins")


def _route_faults(commitment: Commitment, choices: Mapping[str, Choice], path: FieldPath) -> Iterator[Fault]:
    name = commitment.choice_name
    if name in choices:
        yield from unknown_name(commitment.route, choices[name].routes, "route", (*path, "route"))
    else:
        message = f"there is no choice of routes {name!r} in any job; {suggest(name, choices)}"
        yield Fault((*path, "job"), message)


def _pin_faults(commitment: Commitment, operation: Operation, path: FieldPath) -> Iterator[Fault]:
    """Checks that the operation has the mode, the resource and the activity modes that are pinned."""
    modes = operation.modes
    if commitment.mode is not None:
        number = mode_number(modes, commitment.mode)
        if number is None:
            yield from unknown_name(commitment.mode, _mode_names(operation), "mode", (*path, "mode"))
        else:
            modes = (modes[number],)
    resources = [mode.resource for mode in modes]
    if commitment.resource and commitment.resource not in resources:
        message = (
            f"{operation.id} has no mode on {commitment.resource!r}; expected one of {', '.join(resources)}"
        )
        yield Fault((*path, "resource"), message)
    activities = [activity for mode in modes for activity in mode.preparation + mode.follow_up]
    for name, mode_name in (commitment.activities or {}).items():
        activity_ids = dict.fromkeys(activity.id for activity in activities)
        yield from unknown_name(name, activity_ids, "activity", (*path, "activities"))
        # Several modes of the operation may each have an activity with this id.
        matches = [activity for activity in activities if activity.id == name]
        if matches and all(mode_number(activity.modes, mode_name) is None for activity in matches):
            yield from unknown_name(mode_name, _mode_names(matches[0]), "mode", (*path, "activities", name))


def _mode_names(work: Operation | Activity) -> list[str]:
    return [mode.id or str(number) for number, mode in enumerate(work.modes)]
