"""Narrows a problem to what has been released, so that re-timing it can decide nothing anew."""

from dataclasses import replace

from core.model.plan import Placement
from core.model.problem import Problem
from core.model.routes import narrow_to_routes, take_routes
from core.model.sequence_rules import SequenceRules
from core.model.work import Operation


def only_released(problem: Problem) -> Problem:
    """Returns the problem in which unstarted work has only its released route and mode.

    Work that is not released has an obstacle, so it takes no time or material, and its successors wait.
    """
    routes = {
        name: min(choice.routes, key=lambda route: route != choice.released)
        for name, choice in problem.choices.items()
    }
    started = {name for name, operation in problem.operations.items() if operation.started is not None}
    on_routes = narrow_to_routes(problem.operations, take_routes(problem.choices, routes), started)
    operations = {name: operation._replace(choice=None) for name, operation in on_routes.items()}
    released = problem.released
    pins = {
        name: pin._replace(resource=released[name].resource, mode=None)
        for name, pin in problem.pins.items()
        if name in released and name in operations and pin.start in (None, released[name].start)
    }
    narrowed = replace(problem, operations=operations, choices={}, pins=pins)
    rules = SequenceRules(narrowed)
    return replace(
        narrowed,
        operations={
            name: _as_released(operation, released.get(name), rules) for name, operation in operations.items()
        },
        released={name: placed._replace(mode=None) for name, placed in released.items()},
        resources={
            name: resource._replace(head_start=resource.head_start._replace(mode=0))
            if resource.head_start
            else resource
            for name, resource in problem.resources.items()
        },
    )


def _as_released(operation: Operation, placed: Placement | None, rules: SequenceRules) -> Operation:
    if operation.started is not None or operation.obstacle:
        return operation
    if placed is None:
        return operation._replace(obstacle="it is not released")
    modes = operation.modes if placed.mode is None else operation.modes[placed.mode : placed.mode + 1]
    mode = next((mode for mode in modes if mode.resource == placed.resource), None)
    if mode is None:
        return operation._replace(obstacle=f"it can no longer run on {placed.resource} as it was released")
    release = max(operation.release, placed.start) if rules.keeps_its_start(placed) else operation.release
    return operation._replace(modes=(mode,), release=release)
