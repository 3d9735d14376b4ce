"""How far a small delay pushes each task of a plan, if every shared resource keeps its order.

The decoder places an operation with all its tasks at once. A task that is a minute late can so take the
place of one that was planned just before it and belongs to a later operation, which then loses far more than
a minute. To wait for this estimate prevents that. It ignores calendars, so it is for small delays only.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.model.plan import Placement, PlannedActivity
from core.model.problem import Problem
from core.model.work import Activity, Mode, Operation
from core.resolve.execution import completion_time

_MOST = 3_600


class PhaseKey(NamedTuple):
    """A phase of an operation's main work, or of its activity at place `task`."""

    operation: str
    task: int | None
    phase: int


class _Piece(NamedTuple):
    start: int
    end: int
    resources: tuple[str, ...]
    part: PhaseKey
    #: When it will end, if it is under way.
    expected: int | None


def slippage(
    problem: Problem, operations: Mapping[str, Operation], placements: Mapping[str, Placement]
) -> dict[PhaseKey, int]:
    """Seconds, for the parts that are pushed at all."""
    known = [it for it in placements.values() if it.id in operations]
    if not any(it.activities or it.needs for it in known):
        return {}
    pieces = sorted(
        (piece for it in known for piece in _pieces(problem, operations[it.id], it)), key=lambda it: it[:2]
    )
    #: For each unit of a resource and for each operation: (planned end, expected end) of its work so far.
    lanes = {name: [(0, 0)] * min(it.capacity, len(pieces)) for name, it in problem.resources.items()}
    behind: dict[str, list[tuple[int, int]]] = defaultdict(list)
    delays = {}
    for start, end, resources, part, expected in pieces:
        operation, is_first = operations[part.operation], part.task is None and not part.phase
        awaited = [part.operation, *(operation.predecessors if is_first else ())]
        waits = [
            late
            for name in awaited
            for planned, late in behind[name]
            if planned <= min(start, _ready(placements, name, part))
        ]
        units = [
            (own, _free_unit(own, start))
            for name in resources
            if (start < end or expected) and (own := lanes.get(name))
        ]
        waits += [own[unit][1] for own, unit in units if own[unit][0] <= start]
        if expected is None:
            expected = end + min(_MOST, max([start, problem.now, *waits]) - start)
            if expected > end:
                delays[part] = expected - end
        behind[part.operation].append((end, expected))
        for own, unit in units:
            own[unit] = max(own[unit], (end, expected))
    return delays


def _ready(placements: Mapping[str, Placement], name: str, part: PhaseKey) -> int:
    """Of another operation, only the work up to its product's readiness is waited for."""
    return 2**62 if name == part.operation or name not in placements else placements[name].ready


def _free_unit(units: list[tuple[int, int]], start: int) -> int:
    """Of those that were planned to be free by then, the one that is free first."""
    return min(range(len(units)), key=lambda unit: (units[unit][0] > start, units[unit][1]))


def _pieces(problem: Problem, operation: Operation, placed: Placement) -> Iterator[_Piece]:
    def under_way(mode: Mode, end: int, task: int | None) -> _Piece:
        expected = completion_time(
            mode, [phase.work for phase in mode.phases_or(True)], problem.now, problem.resources
        )
        crew = tuple(dict.fromkeys(mode.resources()))
        return _Piece(
            min(end, problem.now), end, crew, PhaseKey(placed.id, task, 0), min(expected, end + _MOST)
        )

    def planned(work: Placement | PlannedActivity, task: int | None) -> Iterator[_Piece]:
        for phase, span in enumerate(work.phases or ((work.start, work.end),)):
            yield _Piece(*span, (work.resource, *work.needs), PhaseKey(placed.id, task, phase), None)

    if operation.started is None:
        yield from planned(placed, None)
    elif operation.ended is None:
        yield under_way(operation.modes[0], placed.end, None)
    left = _activities_left(problem, operation, placed)
    for place, task in enumerate(placed.activities):
        if left is None or (operation.started is None and task.kind in ("follow_up", "cleanup")):
            yield from planned(task, place)
        elif (activity := left.get(task.id)) and activity.started_mode is not None:
            yield under_way(activity.modes[activity.started_mode], task.end, place)
        elif activity:
            yield from planned(task, place)


def _activities_left(problem: Problem, operation: Operation, placed: Placement) -> dict[str, Activity] | None:
    """None where none has begun."""
    if operation.started is not None:
        return {it.id: it for it in operation.modes[0].restart + operation.modes[0].follow_up}
    rest = problem.resources[placed.resource].head_start if placed.resource in problem.resources else None
    if rest is None or rest.operation != placed.id:
        return None
    return {it.id: it for it in rest.clearing + rest.changeover + rest.preparation}
