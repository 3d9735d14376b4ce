"""A planner's pins: an operation's resource, start or window, kept in every replan until it is removed."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from core.errors import InputError
from core.model.problem import Pin, Problem
from core.model.work import Operation
from twin_state.lookup import known
from twin_state.messages.documents import PinDocument

#: Pins by operation. None takes an earlier pin off.
Pins = Mapping[str, PinDocument | None]


def merged(pins: Pins, changes: Pins) -> dict[str, PinDocument]:
    return {name: pin for name, pin in {**pins, **changes}.items() if pin is not None}


def unstarted(problem: Problem, name: str) -> Operation:
    """Raises `InputError` unless it is there, and can still be moved."""
    if (operation := known("open operation", name, problem.operations)).started is not None:
        raise InputError(f"{name} has started, and cannot be moved")
    return operation


def with_pins(problem: Problem, pins: Pins, missed: Collection[str] = ()) -> Problem:
    """The plant's own commitments come first. `missed` are the starts that the released plan misses."""
    if not pins:
        return problem
    operations, fixed, given_up = dict(problem.operations), dict(problem.pins), set(problem.given_up)
    for name, pin in pins.items():
        if pin is None or (operation := operations.get(name)) is None or operation.started is not None:
            continue
        start, earliest, latest = map(
            problem.time.optional, (pin.get("start"), pin.get("from"), pin.get("to"))
        )
        deadline = min((it for it in (operation.deadline, latest) if it is not None), default=None)
        operations[name] = operation._replace(
            release=max(operation.release, earliest or 0), deadline=deadline
        )
        if pin.get("resource") or start is not None:
            own = fixed.get(name, Pin())
            fixed[name] = own._replace(
                resource=own.resource or pin.get("resource"), start=start if own.start is None else own.start
            )
        if (
            start is not None
            and name in missed
            and name in problem.released
            and problem.released[name].start > start
        ):
            given_up.add(name)
    return replace(problem, operations=operations, pins=fixed, given_up=frozenset(given_up))
