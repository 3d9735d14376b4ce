"""Checks that the names and times of a plant agree with each other.

The checks in this package are generators of faults, so that validation can stop after the first few.
"""

from collections.abc import Iterator
from itertools import islice

from pydantic import ValidationError

from core.errors import Fault, InputError
from core.plant import Plant
from core.resolve.references.demand import demand_faults, predecessor_faults
from core.resolve.references.names import repeated_ids, unknown_name
from core.resolve.references.rules import rule_faults
from core.resolve.references.work import name_faults, routings_in, standalone_faults
from core.times import TimeBase
from core.validation import faults_of

_MAX_FAULTS = 50


def validate_plant(document: object) -> Plant:
    """Returns the plant that a document describes, or raises an `InputError` with what is wrong in it."""
    try:
        plant = document if isinstance(document, Plant) else Plant.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, Plant)) from None
    if faults := list(islice(_plant_faults(plant), _MAX_FAULTS)):
        raise InputError.of(faults)
    return plant


def _plant_faults(plant: Plant) -> Iterator[Fault]:
    for key in ("calendars", "resources", "materials", "workplans", "orders", "jobs"):
        yield from repeated_ids((entry.id for entry in getattr(plant, key)), (key,))
    yield from repeated_ids((extension.name for extension in plant.extensions), ("extensions",))
    capacities = {resource.id: resource.capacity for resource in plant.resources}
    yield from _calendar_faults(plant)
    yield from _interval_faults(plant)
    yield from _work_faults(plant, capacities)
    for index, workplan in enumerate(plant.workplans):
        operation_ids = dict.fromkeys(operation.id for operation in workplan.operations)
        yield from predecessor_faults(workplan.operations, operation_ids, ("workplans", index))
    yield from demand_faults(plant)
    yield from rule_faults(plant, capacities)


def _calendar_faults(plant: Plant) -> Iterator[Fault]:
    calendars = dict.fromkeys(calendar.id for calendar in plant.calendars)
    for index, resource in enumerate(plant.resources):
        for key in ("calendar", "retention_calendar"):
            yield from unknown_name(getattr(resource, key), calendars, "calendar", ("resources", index, key))


def _interval_faults(plant: Plant) -> Iterator[Fault]:
    """Finds the outages and periods that end before they begin."""
    time = TimeBase.of(plant.origin, plant.timezone, default_origin=0)
    for section, key in (("resources", "unavailable"), ("calendars", "periods")):
        for index, owner in enumerate(getattr(plant, section)):
            for position, interval in enumerate(getattr(owner, key)):
                if interval.end is None:
                    continue
                # Without an origin, a date cannot be compared with seconds.
                is_comparable = plant.origin or isinstance(interval.start, str) == isinstance(
                    interval.end, str
                )
                if is_comparable and time.resolve(interval.end) < time.resolve(interval.start):
                    yield Fault((section, index, key, position, "to"), 'should not be before "from"')


def _work_faults(plant: Plant, capacities: dict[str, int]) -> Iterator[Fault]:
    """Checks each workplan, order and job by itself, and the resources and materials that it names."""
    materials = dict.fromkeys(material.id for material in plant.materials)
    for section in ("workplans", "orders", "jobs"):
        for index, owner in enumerate(getattr(plant, section)):
            yield from standalone_faults(owner, (section, index))
            for routing, path in routings_in(owner, (section, index)):
                for position, operation in enumerate(routing.operations or ()):
                    yield from name_faults(operation, capacities, materials, (*path, "operations", position))
