"""Checks that the names and times of a plant agree with each other."""

from collections import ChainMap
from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from pydantic import ValidationError

from core.errors import Fault, FieldPath, InputError
from core.limits import MAX_OPERATIONS
from core.plant import OperationSpec, Plant, Workplan
from core.resolve.expansion import Workplans, count_operations, is_group, jobs_of
from core.resolve.precedence import links_in, predecessors_in
from core.resolve.references.names import cycle, repeats, unknown
from core.resolve.references.rules import rule_faults
from core.resolve.references.work import Owner, name_faults, own_faults, routings_in
from core.times import TimeBase
from core.validation import faults_of

_MOST_FAULTS = 50


def validate_plant(document: object) -> Plant:
    """A plant from its document, or an `InputError` with what is wrong in it."""
    try:
        plant = document if isinstance(document, Plant) else Plant.model_validate(document)
    except ValidationError as error:
        raise InputError.of(faults_of(error, Plant)) from None
    if faults := list(islice(_faults(plant), _MOST_FAULTS)):
        raise InputError.of(faults)
    return plant


def _faults(plant: Plant) -> Iterator[Fault]:
    for key in ("calendars", "resources", "materials", "workplans", "orders", "jobs"):
        yield from repeats((item.id for item in getattr(plant, key)), (key,))
    yield from repeats((extension.name for extension in plant.extensions), ("extensions",))
    capacities = {resource.id: resource.capacity for resource in plant.resources}
    materials = dict.fromkeys(material.id for material in plant.materials)
    yield from _calendar_faults(plant)
    for key in ("workplans", "orders", "jobs"):
        for index, owner in enumerate(getattr(plant, key)):
            yield from own_faults(owner, (key, index))
            for it, path in routings_in(owner, (key, index)):
                for place, operation in enumerate(it.operations or ()):
                    yield from name_faults(operation, capacities, materials, (*path, "operations", place))
    for index, workplan in enumerate(plant.workplans):
        own = dict.fromkeys(operation.id for operation in workplan.operations)
        yield from _unknown_predecessors(workplan.operations, own, ("workplans", index))
    yield from _demand_faults(plant)
    yield from rule_faults(plant, capacities)


def _calendar_faults(plant: Plant) -> Iterator[Fault]:
    calendars = dict.fromkeys(calendar.id for calendar in plant.calendars)
    for index, resource in enumerate(plant.resources):
        for key in ("calendar", "retention_calendar"):
            yield from unknown(getattr(resource, key), calendars, "calendar", ("resources", index, key))
    time = TimeBase.of(plant.origin, plant.timezone, default_origin=0)
    for owners, key in (("resources", "unavailable"), ("calendars", "periods")):
        for index, owner in enumerate(getattr(plant, owners)):
            for place, span in enumerate(getattr(owner, key)):
                comparable = plant.origin or isinstance(span.start, str) == isinstance(span.end, str)
                if comparable and span.end is not None and time.resolve(span.end) < time.resolve(span.start):
                    yield Fault((owners, index, key, place, "to"), 'should not be before "from"')


def _demand_faults(plant: Plant) -> Iterator[Fault]:
    workplans = {workplan.id: workplan for workplan in plant.workplans}
    demands = [
        (it, (key, index)) for key in ("orders", "jobs") for index, it in enumerate(getattr(plant, key))
    ]
    if (count := sum(count_operations(demand, workplans) for demand, _ in demands)) > MAX_OPERATIONS:
        yield Fault(("jobs",), f"have {count:,} operations; the limit is {MAX_OPERATIONS:,}")
        return
    graph: dict[str, tuple[str, ...]] = {}
    owners: dict[str, FieldPath] = {}
    is_linked = False
    for demand, path in demands:
        jobs = jobs_of(demand, workplans)
        for name in [demand.id] * is_group(demand) + [job.id for job in jobs]:
            if (first := owners.setdefault(name, path)) != path and (
                first[0] != path[0] or name != demand.id
            ):
                yield Fault(path, f"the id {name!r} is also that of another order or job; each needs its own")
        for job in jobs:
            own = predecessors_in(links_in(job.operations or (), job.routes))
            for name in filter(graph.__contains__, own):
                yield Fault(path, f"operation id {name!r} is also in an earlier job; each needs its own")
            is_linked = is_linked or any(name not in own for names in own.values() for name in names)
            graph |= own
    for demand, path in demands:
        for owner, where in routings_in(demand, path):
            yield from _workplan_faults(owner, workplans, where)
            listed = owner.operations or ()
            known = (
                ChainMap[str, tuple[str, ...]](graph, {it.id: () for it in listed})
                if demand.max_lot
                else graph
            )
            yield from _unknown_predecessors(listed, known, where)
    if is_linked:
        yield from cycle(graph, ("jobs",))


def _workplan_faults(job: Owner, workplans: Workplans, path: FieldPath) -> Iterator[Fault]:
    if isinstance(job, Workplan):
        return
    yield from unknown(job.workplan, workplans, "workplan", (*path, "workplan"))
    for name in job.workplans or ():
        yield from unknown(name, workplans, "workplan", (*path, "workplans"))
        if name in workplans and workplans[name].routes and len(set(job.workplans or ())) > 1:
            yield Fault((*path, "workplans"), f"{name} has routes of its own, so it cannot be one of several")


def _unknown_predecessors(
    operations: Sequence[OperationSpec], known: Collection[str], path: FieldPath
) -> Iterator[Fault]:
    for index, operation in enumerate(operations):
        for it in operation.predecessors or ():
            yield from unknown(it.id, known, "operation", (*path, "operations", index, "predecessors"))
