"""A plan lists exactly what it fails to do, and blocks nothing that it could have added at its end."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from core.checker.audit import Audit, Timeline, Violation
from core.limits import HORIZON
from core.problem import Operation


def deadlines(audit: Audit) -> Iterator[Violation]:
    missed = {
        name: f"misses its deadline of {audit.say(operation.deadline)}"
        for name, operation in audit.problem.operations.items()
        if operation.deadline is not None
        and (name not in audit.placed or audit.placed[name].end > operation.deadline)
    }
    yield from _compare("deadline", missed, audit.plan.missed_deadlines, "missed_deadlines")


def commitments(audit: Audit) -> Iterator[Violation]:
    problem, kept = audit.problem, audit.problem.freeze.dimensions
    promises = [(name, *pin) for name, pin in problem.pins.items() if name in problem.operations]
    promises += [
        (name, was.resource if "resource" in kept else None, was.start if "start" in kept else None)
        for name, was in problem.frozen.items()
    ]
    broken = dict.fromkeys(_out_of_turn(audit) if "order" in kept else (), "loses its frozen turn")
    for name, resource, start in promises:
        placed = audit.placed.get(name)
        if resource is not None and (not placed or placed.resource != resource):
            broken[name] = f"is committed to {resource}"
        if start is not None and (not placed or placed.start != start):
            broken[name] = f"is committed to start at {audit.say(start)}"
    yield from _compare("commitment", broken, audit.plan.broken_commitments, "broken_commitments")


def _out_of_turn(audit: Audit) -> Iterator[str]:
    """Frozen operations that now start after one that was released to follow them on the same machine."""
    latest_turn: dict[str, int] = {}
    for name in sorted(
        filter(audit.placed.__contains__, audit.problem.frozen), key=lambda it: audit.placed[it].start
    ):
        was, placed = audit.problem.frozen[name], audit.placed[name]
        single = placed.resource == was.resource and audit.problem.resources[was.resource].capacity == 1
        if single and placed.start < placed.end and was.start < was.end:
            if latest_turn.setdefault(was.resource, was.start) > was.start:
                yield name
            latest_turn[was.resource] = max(latest_turn[was.resource], was.start)


def _compare(
    rule: str, actual: dict[str, str], listed: Iterable[tuple[object, ...]], key: str
) -> Iterator[Violation]:
    names = dict.fromkeys(str(entry[0]) for entry in listed)
    for name, fault in actual.items():
        if name not in names:
            yield Violation(rule, name, f"{fault}, and is not listed under {key}")
    for name in names:
        if name not in actual:
            yield Violation(rule, name, f"is listed under {key} without cause")


def blocked(audit: Audit) -> Iterator[Violation]:
    operations = {entry.operation: audit.problem.operations[entry.operation] for entry in audit.plan.blocked}
    if not operations:
        return
    ending = _Ending(audit)
    stuck: set[str] = set(operations)
    for name in _in_order(operations):
        operation = operations[name]
        if not (
            operation.obstacle or stuck.intersection(operation.predecessors) or ending.lacks_room(operation)
        ):
            stuck.remove(name)

    # Material is shared out before times are known, so work that then finds no room may hold some.
    left = Counter({name: material.supply for name, material in audit.problem.materials.items()})
    for name in (*audit.placed, *stuck):
        left.subtract(dict(audit.problem.operations[name].consumes))
    for name, operation in operations.items():
        excused = name in stuck or any(before in operations for before in operation.predecessors)
        if not excused and all(quantity <= left[material] for material, quantity in operation.consumes):
            yield Violation("blocked", name, "is listed as blocked, but there is material and room for it")


def _in_order(operations: dict[str, Operation]) -> Iterator[str]:
    """Predecessors first. What is in or behind a cycle is left out."""
    sorter = TopologicalSorter(
        {name: filter(operations.__contains__, it.predecessors) for name, it in operations.items()}
    )
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


class _Ending:
    """The working time that is left after all planned work."""

    def __init__(self, audit: Audit) -> None:
        self.audit, self.problem = audit, audit.problem
        self.free: dict[str, int] = defaultdict(lambda: audit.problem.now)
        for placed in audit.plan.operations:
            self.free[placed.resource] = max(self.free[placed.resource], placed.end)
        self.timelines: dict[str, Timeline] = {}

    def lacks_room(self, operation: Operation) -> bool:
        problem, placed = self.problem, self.audit.placed
        ready = [operation.release, *(placed[name].end for name in operation.predecessors if name in placed)]
        for material, _ in operation.consumes:
            ready += (
                [at for at, _ in problem.materials[material].receipts[-1:]]
                if material in problem.materials
                else []
            )
        modes = operation.modes
        for promise in (problem.released.get(operation.id), problem.pins.get(operation.id)):
            ready.append(promise.start if promise and promise.start is not None else problem.now)
        for promise in (problem.frozen.get(operation.id), problem.pins.get(operation.id)):
            tie = (promise.resource if promise else None) or ""
            if tie in problem.resources and not problem.resources[tie].availability.is_lost(problem.now):
                modes = tuple(mode for mode in operation.modes if mode.resource == tie) or modes
        unbroken = not operation.interruptible and operation.started is None
        return not any(self._fits(mode.resource, max(ready), mode.work, unbroken) for mode in modes)

    def _fits(self, resource: str, ready: int, work: int, unbroken: bool) -> bool:
        if resource not in self.problem.resources:
            return False
        if resource not in self.timelines:
            availability = self.problem.resources[resource].availability
            self.timelines[resource] = Timeline(availability, self.free[resource], self.problem.now + HORIZON)
        timeline = self.timelines[resource]
        if not unbroken:
            return timeline.worked(ready, self.problem.now + HORIZON) >= max(1, work)
        stretches = zip(timeline.starts, timeline.ends, strict=True)
        return any(end - max(start, ready) >= max(1, work) for start, end in stretches)
