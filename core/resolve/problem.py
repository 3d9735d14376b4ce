"""From the plant file's words to a `Problem`. The twin builds its problems from the same parts."""

from collections.abc import Mapping

from core import plant as file
from core.errors import InputError
from core.model.problem import ActiveExtension, Material, Problem, Receipt, Resource
from core.model.routes import narrowed, through
from core.model.work import Operation, mode_number, to_units
from core.resolve.demand import resolve_demand
from core.resolve.execution import bypass, mode_on, spread, stated_by_phase, under_way, worked_off
from core.resolve.expansion import jobs_of
from core.resolve.references.once import dates_in, start_faults
from core.resolve.resources import resources_of
from core.resolve.rules import commitments_of, common_order_of, objectives_of, policies_of
from core.times import TimeBase, whole_seconds


def problem_of(plant: file.Plant, extensions: tuple[ActiveExtension, ...] = ()) -> Problem:
    """The problem of planning a validated plant once, from its origin."""
    time = TimeBase.of(plant.origin, plant.timezone)
    if plant.origin is None and (fault := next(dates_in(plant), None)):
        raise InputError.of([fault])
    resources, commitments = resources_of(plant, time), commitments_of(plant, time)
    workplans = {workplan.id: workplan for workplan in plant.workplans}
    expanded = [(demand, jobs_of(demand, workplans)) for demand in plant.orders + plant.jobs]
    parts = [resolve_demand(demand, jobs, time, time.zero) for demand, jobs in expanded]
    running = {
        listed.id: (listed, job.quantity)
        for _, jobs in expanded
        for job in jobs
        for listed in job.operations or ()
        if listed.running
    }
    operations = {name: it for part in parts for name, it in part.operations.items()}
    choices = {name: it for part in parts for name, it in part.choices.items()}
    if faults := list(start_faults(plant, operations, choices, running.keys(), time)):
        raise InputError.of(faults)

    choices = through(commitments.with_routes(choices), operations, running)
    operations = bypass(narrowed(operations, choices, running), running)
    for name, (listed, quantity) in running.items():
        operations[name] = _running(operations[name], listed, quantity, resources, time)
    common_order = common_order_of(plant)
    begun = sorted((operations[name].started, name) for name in running)
    leading = (
        operations[name].job for _, name in begun if operations[name].modes[0].resource in common_order
    )
    return Problem(
        time,
        time.zero,
        resources,
        {material.id: _material(material, time) for material in plant.materials},
        {name: job for part in parts for name, job in part.jobs.items()},
        operations,
        objectives_of(plant),
        orders={part.order.id: part.order for part in parts if part.order},
        choices=choices,
        horizon=whole_seconds(plant.horizon),
        pins=commitments.pins_among(operations),
        sequences=commitments.sequences_among(operations, running),
        common_order=common_order,
        leading_jobs=tuple(dict.fromkeys(leading)),
        policies=policies_of(plant),
        extensions=extensions,
    )


def _running(
    operation: Operation,
    listed: file.OperationSpec,
    quantity: float,
    resources: Mapping[str, Resource],
    time: TimeBase,
) -> Operation:
    report = listed.running
    assert report is not None
    mode = mode_on(operation, report.resource, mode_number(operation.modes, report.mode or ""))
    start, stated = time.resolve(report.start), report.remaining_work
    if isinstance(stated, tuple):
        number = next((number for number, it in enumerate(operation.modes) if it is mode), 0)
        left = stated_by_phase(listed.modes[number], mode, quantity, stated)
    elif stated is None:
        left = worked_off(mode, spread(mode, mode.work), start, time.zero, resources)
    else:
        left = spread(mode, stated)
    held_until = time.optional(report.held_until)
    started = under_way(operation, mode, start, left, report.paused or held_until is not None)
    return started._replace(held_until=held_until)


def _material(material: file.MaterialSpec, time: TimeBase) -> Material:
    receipts = (
        Receipt(time.resolve(it.at), to_units(it.quantity), it.delivery or "") for it in material.receipts
    )
    return Material(material.id, to_units(material.stock), tuple(sorted(receipts)))
