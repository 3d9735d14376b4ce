"""From the plant file's words to a `Problem`. The twin builds its problems from the same parts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from core import plant as file
from core.calendars import Availability
from core.errors import Fault, FieldPath, InputError, suggest
from core.limits import MAX_SECONDS
from core.problem import Job, Material, Mode, Operation, Pin, Problem, Resource, to_units
from core.references import operations_of, predecessors_in
from core.times import TimeBase, whole_seconds
from core.validation import Strict

#: In millionths, more than this would not fit the kernels' integers.
_MOST_NEEDED = 1e12
_INSTANT_FIELDS = ("release", "due", "deadline", "start", "end", "at")


def problem_of(plant: file.Plant) -> Problem:
    """The problem of planning a validated plant once, from its origin."""
    time = TimeBase.of(plant.origin, plant.timezone)
    if plant.origin is None and (fault := next(_dates_in(plant, ()), None)):
        raise InputError.of([fault])
    resources = resources_of(plant, time)
    workplans = {workplan.id: workplan.operations for workplan in plant.workplans}
    jobs: dict[str, Job] = {}
    operations: dict[str, Operation] = {}
    running: dict[str, file.Running] = {}
    for job in plant.jobs:
        routing = operations_of(job, workplans)
        jobs[job.id] = job_of(job, time, time.zero)
        operations |= {
            operation.id: operation for operation in resolve_routing(job, routing, time, time.zero)
        }
        running |= {operation.id: operation.running for operation in routing if operation.running}
    operations = bypass(operations, running.keys())
    for name, report in running.items():
        operations[name] = _running(operations[name], report, resources[report.resource], time)
    if faults := list(_start_faults(plant, operations, time)):
        raise InputError.of(faults)
    materials = {material.id: _material(material, time) for material in plant.materials}
    pins = {name: pin for name, pin in pins_of(plant, time).items() if name not in running}
    return Problem(time, time.zero, resources, materials, jobs, operations, plant.objectives, pins)


def resources_of(plant: file.Plant, time: TimeBase) -> dict[str, Resource]:
    calendars = {calendar.id: calendar for calendar in plant.calendars}
    return {
        resource.id: Resource(
            resource.id,
            resource.capacity,
            Availability(
                calendars.get(resource.calendar or ""),
                time.zone,
                tuple((time.resolve(out.start), time.optional(out.end)) for out in resource.unavailable),
            ),
        )
        for resource in plant.resources
    }


def pins_of(plant: file.Plant, time: TimeBase) -> dict[str, Pin]:
    pins: dict[str, Pin] = {}
    for commitment in plant.commitments:
        resource, start = pins.get(commitment.operation, (None, None))
        start = time.optional(commitment.start) if start is None else start
        pins[commitment.operation] = Pin(resource or commitment.resource, start)
    return pins


def job_of(job: file.Job, time: TimeBase, known_since: int) -> Job:
    release = known_since if job.release is None else time.resolve(job.release)
    return Job(job.id, release, time.optional(job.due), job.priority)


def resolve_routing(
    job: file.Job,
    routing: Sequence[file.Operation],
    time: TimeBase,
    known_since: int,
    quantities: Mapping[str, float] | None = None,
) -> Iterator[Operation]:
    """A job's operations as if none had started. `quantities` has those that scrap has lowered."""
    predecessors = predecessors_in(routing)
    followed = {name for names in predecessors.values() for name in names}
    release, job_deadline = job_of(job, time, known_since).release, time.optional(job.deadline)
    for operation in routing:
        quantity = quantities.get(operation.id, job.quantity) if quantities else job.quantity
        deadline = time.optional(operation.deadline)
        if job_deadline is not None and operation.id not in followed:
            deadline = job_deadline if deadline is None else min(deadline, job_deadline)
        yield Operation(
            operation.id,
            job.id,
            tuple(Mode(mode.resource, work_of(mode, quantity), mode.cost) for mode in operation.modes),
            predecessors[operation.id],
            release if operation.release is None else max(release, time.resolve(operation.release)),
            operation.interruptible,
            time.optional(operation.due),
            deadline,
            job.priority if operation.priority is None else operation.priority,
            consumption_of(operation, quantity),
        )


def work_of(mode: file.Mode, quantity: float) -> int:
    return min(whole_seconds(mode.work + mode.work_per_unit * quantity), MAX_SECONDS)


def consumption_of(operation: file.Operation, quantity: float) -> tuple[tuple[str, int], ...]:
    total, per_unit = operation.consumes, operation.consumes_per_unit
    needs = (
        (name, to_units(min(total.get(name, 0) + per_unit.get(name, 0) * quantity, _MOST_NEEDED)))
        for name in total | per_unit
    )
    return tuple(need for need in needs if need[1])


def mode_on(operation: Operation, resource: str) -> Mode:
    """The mode of work seen on a resource. Where the resource is not listed, the first mode stands in."""
    listed = (mode for mode in operation.modes if mode.resource == resource)
    return next(listed, operation.modes[0]._replace(resource=resource))


def under_way(
    operation: Operation, mode: Mode, start: int, remaining: int, paused: bool = False
) -> Operation:
    """Started work waits for nothing, has had its material, and has at least a second to go."""
    modes = (mode._replace(work=max(1, remaining)),)
    return operation._replace(modes=modes, predecessors=(), consumes=(), started=start, paused=paused)


def bypass(operations: Mapping[str, Operation], begun: Iterable[str]) -> dict[str, Operation]:
    """Work that began out of turn excuses only itself: what follows it still waits for what it skipped."""
    begun = set(begun)
    result = dict(operations)
    for name, operation in operations.items():
        if name in begun or begun.isdisjoint(operation.predecessors):
            continue
        found = list(operation.predecessors)
        seen = {name, *found}
        for before in found:
            if before in begun and before in operations:
                found += [earlier for earlier in operations[before].predecessors if earlier not in seen]
                seen.update(operations[before].predecessors)
        result[name] = operation._replace(predecessors=tuple(found))
    return result


def _running(operation: Operation, report: file.Running, resource: Resource, time: TimeBase) -> Operation:
    mode, start = mode_on(operation, report.resource), time.resolve(report.start)
    if report.remaining_work is not None:
        return under_way(operation, mode, start, whole_seconds(report.remaining_work))
    return under_way(operation, mode, start, mode.work - resource.availability.worked(start, time.zero))


def _material(material: file.Material, time: TimeBase) -> Material:
    receipts = sorted((time.resolve(receipt.at), to_units(receipt.quantity)) for receipt in material.receipts)
    return Material(material.id, to_units(material.stock), tuple(receipts))


def _start_faults(plant: file.Plant, operations: Mapping[str, Operation], time: TimeBase) -> Iterator[Fault]:
    """Faults only when planning once; a live plant may commit work whose order is still to come."""
    for index, job in enumerate(plant.jobs):
        for place, listed in enumerate(job.operations or ()):
            if listed.running and time.resolve(listed.running.start) > time.zero:
                path = ("jobs", index, "operations", place, "running", "start")
                yield Fault(path, "should not be after the origin, where the plan begins")
    for index, commitment in enumerate(plant.commitments):
        name, resource = commitment.operation, commitment.resource
        if name not in operations:
            message = f"unknown operation {name!r}; {suggest(name, operations)}"
            yield Fault(("commitments", index, "operation"), message)
            continue
        able = [mode.resource for mode in operations[name].modes]
        if resource and resource not in able and operations[name].started is None:
            message = f"{name} has no mode on {resource!r}; expected one of {', '.join(able)}"
            yield Fault(("commitments", index, "resource"), message)


def _dates_in(part: Strict, path: FieldPath) -> Iterator[Fault]:
    """The fields that have no meaning without an origin."""
    for name, field in type(part).model_fields.items():
        value, key = getattr(part, name), field.alias or name
        if isinstance(value, str) and name in _INSTANT_FIELDS:
            yield Fault((*path, key), 'is a date, so the plant needs an "origin"; or write it in seconds')
        elif isinstance(value, str) and name == "calendar":
            yield Fault((*path, key), 'shifts fall on dates, so the plant needs an "origin"')
        elif isinstance(value, Strict):
            yield from _dates_in(value, (*path, key))
        elif isinstance(value, tuple) and name not in ("calendars", "modes"):
            for index, item in enumerate(value):
                if isinstance(item, Strict):
                    yield from _dates_in(item, (*path, key, index))
