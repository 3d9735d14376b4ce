"""Applies a planner's pins, which fix an operation's resource, start or window until they are removed."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from core.errors import InputError
from core.model.problem import Pin, Problem
from core.model.work import Operation
from twin_state.lookup import look_up
from twin_state.messages.documents import PinDocument

#: Pins by operation. None takes an earlier pin off.
Pins = Mapping[str, PinDocument | None]


def merge_pins(pins: Pins, changes: Pins) -> dict[str, PinDocument]:
    """Returns the pins that are in force after these changes."""
    return {name: pin for name, pin in {**pins, **changes}.items() if pin is not None}


def movable_operation(problem: Problem, name: str) -> Operation:
    """Returns an operation that has not started. Raises `InputError` if it has, or if it is not open."""
    operation = look_up("open operation", name, problem.operations)
    if operation.started is not None:
        raise InputError(f"{name} has started, and cannot be moved")
    return operation


def with_pins(problem: Problem, pins: Pins, missed_starts: Collection[str] = ()) -> Problem:
    """Returns the problem with a planner's pins. The plant's own commitments take precedence over them.

    `missed_starts` names the operations whose pinned start the released plan misses.
    """
    if not pins:
        return problem
    operations = dict(problem.operations)
    all_pins = dict(problem.pins)
    missed_pins = set(problem.missed_pins)
    for name, pin in pins.items():
        operation = operations.get(name)
        if pin is None or operation is None or operation.started is not None:
            continue
        start = problem.time.resolve_optional(pin.get("start"))
        earliest = problem.time.resolve_optional(pin.get("from"))
        latest = problem.time.resolve_optional(pin.get("to"))
        operations[name] = _within_window(operation, earliest, latest)
        if pin.get("resource") or start is not None:
            committed = all_pins.get(name, Pin())
            all_pins[name] = committed._replace(
                resource=committed.resource or pin.get("resource"),
                start=start if committed.start is None else committed.start,
            )
        if start is not None and name in missed_starts:
            released = problem.released.get(name)
            if released is not None and released.start > start:
                missed_pins.add(name)
    return replace(problem, operations=operations, pins=all_pins, missed_pins=frozenset(missed_pins))


def _within_window(operation: Operation, earliest: int | None, latest: int | None) -> Operation:
    deadlines = [limit for limit in (operation.deadline, latest) if limit is not None]
    return operation._replace(
        release=max(operation.release, earliest or 0), deadline=min(deadlines, default=None)
    )
