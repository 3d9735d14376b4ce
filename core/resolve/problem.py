"""Turns a plant file into a `Problem`. A live twin builds its problems from the same parts."""

from collections.abc import Iterable, Mapping

from core.errors import InputError
from core.model.problem import ActiveExtension, Material, Problem, Receipt, Resource
from core.model.routes import keep_started_routes, narrow_to_routes
from core.model.work import Operation, mode_number, to_units
from core.plant import MaterialSpec, OperationSpec, Plant
from core.resolve.demand import resolve_demand
from core.resolve.execution import (
    as_started,
    link_skipped_predecessors,
    observed_mode,
    split_over_phases,
    stated_work_by_phase,
    work_left_after,
)
from core.resolve.expansion import Demand, jobs_of
from core.resolve.references.planning_once import date_faults, initial_state_faults
from core.resolve.resources import resources_of
from core.resolve.rules import commitments_of, common_order_of, objectives_of, policies_of
from core.times import TimeBase, whole_seconds


def problem_of(plant: Plant, extensions: tuple[ActiveExtension, ...] = ()) -> Problem:
    """Returns the problem of planning a validated plant once, from its origin."""
    time = TimeBase.of(plant.origin, plant.timezone)
    if plant.origin is None and (fault := next(date_faults(plant), None)):
        raise InputError.of([fault])
    resources = resources_of(plant, time)
    commitments = commitments_of(plant, time)
    workplans = {workplan.id: workplan for workplan in plant.workplans}
    expanded = [(demand, jobs_of(demand, workplans)) for demand in plant.orders + plant.jobs]
    demands = [resolve_demand(demand, jobs, time, time.zero) for demand, jobs in expanded]
    running = _running_specs(job for _, jobs in expanded for job in jobs)
    operations = {name: operation for demand in demands for name, operation in demand.operations.items()}
    choices = {name: choice for demand in demands for name, choice in demand.choices.items()}
    if faults := list(initial_state_faults(plant, operations, choices, running.keys(), time)):
        raise InputError.of(faults)

    # Running work decides its routes, and is then reduced to what is left of it.
    choices = keep_started_routes(commitments.with_routes(choices), operations, running)
    operations = narrow_to_routes(operations, choices, running)
    operations = link_skipped_predecessors(operations, running)
    for name, (spec, quantity) in running.items():
        operations[name] = _running_operation(operations[name], spec, quantity, resources, time)

    common_order = common_order_of(plant)
    return Problem(
        time=time,
        now=time.zero,
        resources=resources,
        materials={material.id: _material(material, time) for material in plant.materials},
        jobs={name: job for demand in demands for name, job in demand.jobs.items()},
        operations=operations,
        objectives=objectives_of(plant),
        orders={demand.order.id: demand.order for demand in demands if demand.order},
        choices=choices,
        horizon=whole_seconds(plant.horizon),
        pins=commitments.pins_among(operations),
        sequences=commitments.sequences_among(operations, running),
        common_order=common_order,
        leading_jobs=_leading_jobs([operations[name] for name in running], common_order),
        policies=policies_of(plant),
        extensions=extensions,
    )


def _running_specs(jobs: Iterable[Demand]) -> dict[str, tuple[OperationSpec, float]]:
    """Returns the operations that are under way by their ids, each with its job's quantity."""
    return {spec.id: (spec, job.quantity) for job in jobs for spec in job.operations or () if spec.running}


def _running_operation(
    operation: Operation,
    spec: OperationSpec,
    quantity: float,
    resources: Mapping[str, Resource],
    time: TimeBase,
) -> Operation:
    """Returns an operation as started work, with what its `running` key says is left of it."""
    running = spec.running
    assert running is not None
    mode = observed_mode(operation, running.resource, mode_number(operation.modes, running.mode or ""))
    start = time.resolve(running.start)
    stated = running.remaining_work
    if isinstance(stated, tuple):
        number = next((number for number, candidate in enumerate(operation.modes) if candidate is mode), 0)
        left = stated_work_by_phase(spec.modes[number], mode, quantity, stated)
    elif stated is None:
        left = work_left_after(mode, split_over_phases(mode, mode.work), start, time.zero, resources)
    else:
        left = split_over_phases(mode, stated)
    held_until = time.resolve_optional(running.held_until)
    is_paused = running.paused or held_until is not None
    return as_started(operation, mode, start, left, is_paused)._replace(held_until=held_until)


def _leading_jobs(running: Iterable[Operation], common_order: frozenset[str]) -> tuple[str, ...]:
    """Returns the jobs that are running on the machines with a common job order, in order of start."""
    by_start = sorted(running, key=lambda operation: (operation.started, operation.id))
    jobs = (operation.job for operation in by_start if operation.modes[0].resource in common_order)
    return tuple(dict.fromkeys(jobs))


def _material(spec: MaterialSpec, time: TimeBase) -> Material:
    receipts = (
        Receipt(time.resolve(receipt.at), to_units(receipt.quantity), receipt.delivery or "")
        for receipt in spec.receipts
    )
    return Material(spec.id, to_units(spec.stock), tuple(sorted(receipts)))
