"""Lists the released work under `sequence` execution, with the times that the observed state leads to."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from core.model.plan import Placement, Plan, PlannedActivity
from core.model.problem import Problem
from core.model.work import Operation
from twin_state.queries.dispatch_list import DispatchRow
from twin_state.queries.readiness import readiness_of

_AFTER_MAIN_WORK = ("follow_up", "cleanup")


class Ordered(NamedTuple):
    """The order to which an operation belongs, and the operation's quantity."""

    order: str
    quantity: float | None


class _Task(NamedTuple):
    """An operation's main work or one of its activities. A time that cannot be foreseen is None."""

    activity: str
    participants: tuple[str, ...]
    released_start: int
    start: int | None
    end: int | None
    follows_main_work: bool = False


def live_rows(problem: Problem, expected: Plan, ordered: Mapping[str, Ordered]) -> list[DispatchRow]:
    """Returns each resource's rows: the work that has started, and then the rest in its released order.

    `problem` comes from `only_released`, and `expected` is its projection.
    """

    def local(instant: int | None) -> datetime | None:
        return None if instant is None else problem.time.local(instant)

    readiness = readiness_of(problem, expected)
    ranked = []
    for name, released in problem.released.items():
        operation = problem.operations.get(name)
        if operation is None or name not in ordered:
            continue
        order, quantity = ordered[name]
        waits_for, is_next = readiness.get(name, ("", False))
        for task in _tasks(operation, released, expected.placements.get(name)):
            status = "pending" if task.activity else _status(operation)
            if task.follows_main_work and operation.ended is None:
                waits_for = f"operation {name}"
            for resource in task.participants:
                others = ", ".join(other for other in task.participants if other != resource)
                row = DispatchRow(
                    resource=resource,
                    start=local(task.start),
                    end=local(task.end),
                    order=order,
                    operation=name,
                    activity=task.activity,
                    quantity=quantity,
                    together_with=others,
                    status=status,
                    ready=status == "pending" and not waits_for,
                    waits_for=waits_for,
                    next=is_next and resource == released.resource,
                )
                ranked.append((_rank(row, operation, released, task), row))
            # Of an operation's rows on its own machine, only the first is next.
            is_next = is_next and released.resource not in task.participants
    ranked.sort(key=lambda entry: entry[0])
    return [row for _, row in ranked]


def _rank(row: DispatchRow, operation: Operation, released: Placement, task: _Task) -> tuple[str, bool, int]:
    """On its own machine an operation's tasks stay together. On another list each has its own place."""
    is_on_its_machine = row.resource == released.resource
    is_under_way = operation.started is not None and (is_on_its_machine or not row.waits_for)
    return row.resource, not is_under_way, released.start if is_on_its_machine else task.released_start


def _status(operation: Operation) -> str:
    if operation.started is None:
        return "pending"
    return "paused" if operation.paused else "running"


def _tasks(operation: Operation, released: Placement, expected: Placement | None) -> Iterator[_Task]:
    """Yields what is left of an operation, in the order in which it is done."""
    activities = [
        _activity(activity, released, bool(expected)) for activity in (expected or released).activities
    ]
    if expected or operation.started is None:
        yield from (task for task in activities if not task.follows_main_work)
    if operation.ended is None:
        yield _main_work(operation, released, expected)
    yield from (task for task in activities if task.follows_main_work)


def _main_work(operation: Operation, released: Placement, expected: Placement | None) -> _Task:
    if expected:
        return _Task("", (expected.resource, *expected.needs), released.start, expected.start, expected.end)
    is_started = operation.started is not None and bool(operation.modes)
    participants = operation.modes[0].resources() if is_started else (released.resource, *released.needs)
    return _Task("", tuple(dict.fromkeys(participants)), released.start, operation.started, None)


def _activity(activity: PlannedActivity, released: Placement, has_times: bool) -> _Task:
    """An activity that only other resources than the released ones could do stays with those, untimed."""
    follows = activity.kind in _AFTER_MAIN_WORK
    unforeseen = activity._replace(start=released.end if follows else released.start)
    same = (other for other in released.activities if (other.id, other.kind) == (activity.id, activity.kind))
    as_released = next(same, unforeseen)
    has_begun = activity.work is not None
    shown = activity if has_begun else as_released
    participants = (shown.resource, *shown.needs)
    if has_times and participants == (activity.resource, *activity.needs):
        return _Task(activity.id, participants, as_released.start, activity.start, activity.end, follows)
    return _Task(activity.id, participants, as_released.start, None, None, follows)
