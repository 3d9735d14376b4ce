"""Checks that the names and times of a plant agree with each other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from pydantic import ValidationError

from core.errors import Fault, FieldPath, InputError, suggest
from core.limits import MAX_OPERATIONS
from core.plant import Job, Operation, Plant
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


def operations_of(job: Job, workplans: Mapping[str, Sequence[Operation]]) -> Sequence[Operation]:
    """A job's own operations, or its workplan's under the ids `<job>-<operation>`."""
    if job.workplan is None:
        return job.operations or ()
    template = workplans.get(job.workplan, ())
    names = {operation.id: f"{job.id}-{operation.id}" for operation in template}
    return [
        operation.model_copy(
            update={
                "id": names[operation.id],
                "predecessors": operation.predecessors
                and tuple(names.get(name, name) for name in operation.predecessors),
            }
        )
        for operation in template
    ]


def predecessors_in(operations: Sequence[Operation]) -> dict[str, tuple[str, ...]]:
    """Each operation follows the one listed before it, unless it names its predecessors."""
    return {
        operation.id: tuple(dict.fromkeys(operation.predecessors))
        if operation.predecessors is not None
        else (operations[index - 1].id,) * (index > 0)
        for index, operation in enumerate(operations)
    }


def routing_faults(operations: Sequence[Operation], path: FieldPath) -> Iterator[Fault]:
    """What is wrong within one list of operations, whatever the plant."""
    if repeats := list(_repeats((operation.id for operation in operations), path)):
        yield from repeats
    elif any(operation.predecessors for operation in operations):
        yield from _cycle(predecessors_in(operations), path)


def _faults(plant: Plant) -> Iterator[Fault]:
    for key in ("calendars", "resources", "materials", "workplans", "jobs"):
        yield from _repeats((item.id for item in getattr(plant, key)), (key,))
    resources = dict.fromkeys(resource.id for resource in plant.resources)
    materials = dict.fromkeys(material.id for material in plant.materials)
    yield from _resource_faults(plant)
    for name in plant.replanning.freeze_by_resource:
        yield from _unknown(name, resources, "resource", ("replanning", "freeze_by_resource", name))
    for key in ("workplans", "jobs"):
        for index, owner in enumerate(getattr(plant, key)):
            yield from routing_faults(owner.operations or (), (key, index, "operations"))
            for place, operation in enumerate(owner.operations or ()):
                yield from _operation_faults(
                    operation, resources, materials, (key, index, "operations", place)
                )
    for index, workplan in enumerate(plant.workplans):
        own = predecessors_in(workplan.operations)
        yield from _unknown_predecessors(workplan.operations, own, ("workplans", index, "operations"))
    yield from _job_faults(plant)
    for index, commitment in enumerate(plant.commitments):
        yield from _unknown(commitment.resource, resources, "resource", ("commitments", index, "resource"))
    yield from _commitment_faults(plant)


def _resource_faults(plant: Plant) -> Iterator[Fault]:
    calendars = dict.fromkeys(calendar.id for calendar in plant.calendars)
    time = TimeBase.of(plant.origin, plant.timezone, default_origin=0)
    for index, resource in enumerate(plant.resources):
        yield from _unknown(resource.calendar, calendars, "calendar", ("resources", index, "calendar"))
        for place, outage in enumerate(resource.unavailable):
            comparable = plant.origin or isinstance(outage.start, str) == isinstance(outage.end, str)
            if (
                comparable
                and outage.end is not None
                and time.resolve(outage.end) < time.resolve(outage.start)
            ):
                yield Fault(("resources", index, "unavailable", place, "to"), 'should not be before "from"')


def _operation_faults(
    operation: Operation, resources: Mapping[str, None], materials: Mapping[str, None], path: FieldPath
) -> Iterator[Fault]:
    for index, mode in enumerate(operation.modes):
        yield from _unknown(mode.resource, resources, "resource", (*path, "modes", index, "resource"))
    for key in ("consumes", "consumes_per_unit"):
        for name in getattr(operation, key):
            yield from _unknown(name, materials, "material", (*path, key, name))
    if operation.running:
        yield from _unknown(operation.running.resource, resources, "resource", (*path, "running", "resource"))


def _job_faults(plant: Plant) -> Iterator[Fault]:
    workplans = {workplan.id: workplan.operations for workplan in plant.workplans}
    count = sum(len(job.operations or workplans.get(job.workplan or "", ())) for job in plant.jobs)
    if count > MAX_OPERATIONS:
        yield Fault(("jobs",), f"have {count:,} operations; the limit is {MAX_OPERATIONS:,}")
        return
    graph: dict[str, tuple[str, ...]] = {}
    for index, job in enumerate(plant.jobs):
        yield from _unknown(job.workplan, workplans, "workplan", ("jobs", index, "workplan"))
        own = predecessors_in(operations_of(job, workplans))
        for name in filter(graph.__contains__, own):
            yield Fault(
                ("jobs", index), f"operation id {name!r} is also in an earlier job; each needs its own"
            )
        graph |= own
    linked = False
    for index, job in enumerate(plant.jobs):
        yield from _unknown_predecessors(job.operations or (), graph, ("jobs", index, "operations"))
        named = {name for operation in job.operations or () for name in operation.predecessors or ()}
        linked = linked or bool(named - {operation.id for operation in job.operations or ()})
    if linked:
        yield from _cycle(graph, ("jobs",))


def _commitment_faults(plant: Plant) -> Iterator[Fault]:
    seen: dict[tuple[str, str], object] = {}
    for index, commitment in enumerate(plant.commitments):
        for key, value in (("resource", commitment.resource), ("start", commitment.start)):
            if value is not None and seen.setdefault((commitment.operation, key), value) != value:
                message = f"{commitment.operation} is already committed to another {key}"
                yield Fault(("commitments", index, key), message)


def _unknown_predecessors(
    operations: Sequence[Operation], known: Mapping[str, object], path: FieldPath
) -> Iterator[Fault]:
    for index, operation in enumerate(operations):
        for name in operation.predecessors or ():
            yield from _unknown(name, known, "operation", (*path, index, "predecessors"))


def _unknown(name: str | None, known: Mapping[str, object], kind: str, path: FieldPath) -> Iterator[Fault]:
    if name is not None and name not in known:
        yield Fault(path, f"unknown {kind} {name!r}; {suggest(name, known)}")


def _repeats(names: Iterable[str], path: FieldPath) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, name in enumerate(names):
        if first.setdefault(name, index) != index:
            yield Fault((*path, index, "id"), f"{name!r} is already the id of entry {first[name]}")


def _cycle(graph: Mapping[str, tuple[str, ...]], path: FieldPath) -> Iterator[Fault]:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield Fault(path, "predecessors form a cycle: " + " -> ".join(error.args[1][:12]))
