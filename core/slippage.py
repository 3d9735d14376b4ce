"""How far a small delay pushes each task of a plan, if every shared resource keeps its order.

The decoder places an operation with all its tasks at once. A task that is a minute late can so take the
place of one that was planned just before it and belongs to a later operation, which then loses far more than a
minute. To wait for this estimate prevents that. It ignores calendars, so it is used for small delays only.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from core.plan import Placement
from core.problem import Problem
from core.resolve.execution import done_at
from core.work import Operation

_MOST = 3_600


class Part(NamedTuple):
    """A phase of an operation's main work, or of its activity at place `task`."""

    operation: str
    task: int | None
    phase: int


class _Piece(NamedTuple):
    start: int
    end: int
    resources: tuple[str, ...]
    part: Part


def slippage(problem: Problem, operations: Mapping[str, Operation], placements: Mapping[str, Placement]) -> dict[Part, int]:
    """Seconds, for the parts that are pushed at all."""
    known = [it for it in placements.values() if it.id in operations]
    if not any(it.activities or it.needs for it in known):
        return {}
    pieces = sorted((piece for it in known for piece in _pieces(problem, operations[it.id], it)), key=lambda it: it[:2])
    #: For each unit of a resource and for each operation: (planned end, expected end) of its work so far.
    lanes = {name: [(0, 0)] * min(it.capacity, len(pieces)) for name, it in problem.resources.items()}
    behind: dict[str, list[tuple[int, int]]] = defaultdict(list)
    delays = {}
    for start, end, resources, part in pieces:
        operation, is_first = operations[part.operation], part.task is None and not part.phase
        awaited = [part.operation, *(operation.predecessors if is_first else ())]
        waits = [late for name in awaited for planned, late in behind[name] if planned <= min(start, _ready(placements, name, part))]
        units = [(own, _free_unit(own, start)) for name in resources if start < end and (own := lanes.get(name))]
        waits += [own[unit][1] for own, unit in units if own[unit][0] <= start]
        delay = min(_MOST, max([start, problem.now, *waits]) - start)
        expected = end + delay
        if operation.started is not None and part.task is None:
            delay, expected = 0, min(end + _MOST, _end_of(problem, operation))
        if delay:
            delays[part] = delay
        behind[part.operation].append((end, expected))
        for own, unit in units:
            own[unit] = max(own[unit], (end, expected))
    return delays


def _ready(placements: Mapping[str, Placement], name: str, part: Part) -> int:
    """Of another operation, only the work up to its product's readiness is waited for."""
    return 2**62 if name == part.operation or name not in placements else placements[name].ready


def _free_unit(units: list[tuple[int, int]], start: int) -> int:
    """Of those that were planned to be free by then, the one that is free first."""
    return min(range(len(units)), key=lambda unit: (units[unit][0] > start, units[unit][1]))


def _end_of(problem: Problem, operation: Operation) -> int:
    mode = operation.modes[0]
    work = [phase.work for phase in mode.phases_or(True)]
    return done_at(mode, work, problem.now, problem.resources) if operation.ended is None else operation.ended


def _pieces(problem: Problem, operation: Operation, placed: Placement) -> Iterator[_Piece]:
    mode, crew = operation.modes[0], (placed.resource, *placed.needs)
    if operation.started is not None:
        yield _Piece(min(placed.start, problem.now), placed.end, tuple(dict.fromkeys(mode.resources())), Part(placed.id, None, 0))
    else:
        yield from _phases(placed.id, None, placed.phases or ((placed.start, placed.end),), crew)
    rest = problem.resources[placed.resource].head_start if placed.resource in problem.resources else None
    left = (*rest.clearing, *rest.changeover, *rest.preparation) if rest and rest.operation == placed.id else None
    if operation.started is not None:
        left = mode.restart + mode.follow_up
    for place, task in enumerate(placed.activities):
        spans = task.phases or ((task.start, task.end),)
        if left is not None and (operation.started is not None or task.kind not in ("follow_up", "cleanup")):
            activity = next((it for it in left if it.id == task.id), None)
            if activity is None:
                continue
            if activity.begun_in is not None:  # What is left of it goes on now.
                spans = ((min(task.end, problem.now), task.end),)
        yield from _phases(placed.id, place, spans, (task.resource, *task.needs))


def _phases(name: str, task: int | None, spans: tuple[tuple[int, int], ...], crew: tuple[str, ...]) -> Iterator[_Piece]:
    return (_Piece(start, end, crew, Part(name, task, phase)) for phase, (start, end) in enumerate(spans))
