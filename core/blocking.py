"""Sorts work into what can be planned and what cannot, before any search: the twin always has an answer."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from core.plan import Blocked
from core.problem import Operation, Problem, say_units


class Triage(NamedTuple):
    #: In an order in which none comes before its predecessors.
    plannable: list[Operation]
    #: Why each of the others is blocked; None where it only waits for blocked work.
    blocked: dict[str, str | None]


def triage(problem: Problem) -> Triage:
    """Where material is short, it goes to work in the order of `_claim`, and the rest is blocked."""
    operations = list(problem.operations.values())
    left = {name: material.supply for name, material in problem.materials.items()}
    usable = {name for name, it in problem.resources.items() if not it.availability.is_lost(problem.now)}
    if _is_short(operations, left):
        operations.sort(key=lambda operation: _claim(problem, operation))
    elif _is_plain_sailing(operations, usable):
        return Triage(operations, {})

    successors = defaultdict(list)
    for index, operation in enumerate(operations):
        for name in operation.predecessors:
            successors[name].append(index)
    waits = [len(operation.predecessors) for operation in operations]
    ready = [index for index, count in enumerate(waits) if not count]
    result = Triage([], {})
    while ready:
        operation = operations[heapq.heappop(ready)]
        if any(name in result.blocked for name in operation.predecessors):
            result.blocked[operation.id] = None
        elif reason := (
            operation.obstacle
            or _no_resource(problem, operation, usable)
            or _no_material(problem, operation, left)
        ):
            result.blocked[operation.id] = reason
        else:
            result.plannable.append(operation)
            for name, quantity in operation.consumes:
                left[name] -= quantity
        for index in successors.get(operation.id, ()):
            waits[index] -= 1
            if not waits[index]:
                heapq.heappush(ready, index)
    for operation, count in zip(operations, waits, strict=True):
        if count:
            result.blocked[operation.id] = "it is in or behind a cycle of predecessors"
    return result


def list_blocked(problem: Problem, reasons: Mapping[str, str | None]) -> tuple[Blocked, ...]:
    """Each blocked operation with its reason, and with the work that waits on it."""
    roots: dict[str, str] = {}
    waiting = defaultdict(list)
    for name in reasons:
        path = [name]
        while path[-1] not in roots and reasons[path[-1]] is None:
            path.append(next(it for it in problem.operations[path[-1]].predecessors if it in reasons))
        roots |= dict.fromkeys(path, roots.get(path[-1], path[-1]))
        if roots[name] != name:
            waiting[roots[name]].append(name)
    return tuple(
        Blocked(
            name,
            reason or f"waits for {roots[name]}, which is blocked: {reasons[roots[name]]}",
            tuple(waiting.get(name, ())),
        )
        for name, reason in reasons.items()
    )


def _is_plain_sailing(operations: list[Operation], usable: set[str]) -> bool:
    """The usual case: nothing stands in the way, and the work is in order already."""
    seen: set[str] = set()
    for operation in operations:
        if (
            operation.obstacle
            or operation.modes[0].resource not in usable
            or not seen.issuperset(operation.predecessors)
        ):
            return False
        seen.add(operation.id)
    return True


def _is_short(operations: list[Operation], supply: Mapping[str, int]) -> bool:
    demand: Counter[str] = Counter()
    for operation in operations:
        for name, quantity in operation.consumes:
            demand[name] += quantity
    return any(quantity > supply.get(name, 0) for name, quantity in demand.items())


def _claim(problem: Problem, operation: Operation) -> tuple[float, ...]:
    """Committed work first, then by priority, the released plan's order, and urgency."""
    committed = operation.id in problem.pins or operation.id in problem.frozen
    released = problem.released.get(operation.id)
    dates = (operation.deadline, operation.due, problem.jobs[operation.job].due)
    return (
        not committed,
        -operation.priority,
        released.start if released else math.inf,
        min((date for date in dates if date is not None), default=math.inf),
    )


def _no_resource(problem: Problem, operation: Operation, usable: set[str]) -> str | None:
    if any(mode.resource in usable for mode in operation.modes):
        return None
    return "; ".join(
        f"{name} is down with no known end"
        if name in problem.resources
        else f"{name} is not a known resource"
        for name in dict.fromkeys(mode.resource for mode in operation.modes)
    )


def _no_material(problem: Problem, operation: Operation, left: Mapping[str, int]) -> str | None:
    for name, quantity in operation.consumes:
        if quantity <= left.get(name, 0):
            continue
        if (material := problem.materials.get(name)) is None:
            return f"{name}: needs {say_units(quantity)}, has 0, none expected"
        expected, taken = material.supply - material.stock, material.supply - left[name]
        return (
            f"{name}: needs {say_units(quantity)}, has {say_units(material.stock)}, "
            f"{say_units(expected) if expected else 'none'} expected"
            + (f", and other work takes {say_units(taken)}" if taken else "")
        )
    return None
