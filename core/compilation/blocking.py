"""Sorts work into what can be planned and what cannot, before any search: the twin always has an answer."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from core.model.plan import Blocked
from core.model.problem import Choice, Problem
from core.model.routes import narrowed, preferring
from core.model.work import Mode, Operation, say_units


class Triage(NamedTuple):
    #: In an order in which none comes before its predecessors.
    plannable: list[Operation]
    #: Why each of the others is blocked; None where it only waits for blocked work.
    blocked: dict[str, str | None]
    #: With the routes that are left. A job that has blocked work has one for each choice.
    choices: Mapping[str, Choice]


def triage(problem: Problem) -> Triage:
    usable = usable_resources(problem)
    choices = _wanted_routes(problem, usable)
    while True:
        result = _sort_out(problem, list(narrowed(problem.operations, choices).values()), usable, choices)
        if (tighter := _around_blocked(problem, choices, result.blocked)) == choices:
            return result
        choices = tighter


def usable_resources(problem: Problem) -> set[str]:
    return {name for name, it in problem.resources.items() if not it.availability.is_lost(problem.now)}


def is_usable(mode: Mode, usable: set[str]) -> bool:
    return not _lacking(mode, usable)


def _lacking(mode: Mode, usable: set[str]) -> list[str]:
    """The resources that it cannot do without and that cannot be used."""
    names = [name for name in mode.resources() if name not in usable]
    for activity in mode.preparation + mode.follow_up:
        lacks = [_lacking(way, usable) for way in activity.modes]
        names += [name for own in lacks for name in own] if all(lacks) else []
    return names


def _wanted_routes(problem: Problem, usable: set[str]) -> dict[str, Choice]:
    """Those that can be done; of them, those that keep the pins; of them, that which the freeze protects."""
    if not problem.choices:
        return {}
    optional = (it for it in problem.operations.values() if it.choice)
    impossible = {it.id for it in optional if it.obstacle or _no_resource(problem, it, usable)}
    frozen = _frozen_choices(problem)

    def wanted(name: str, choice: Choice) -> Choice:
        choice = preferring(
            choice,
            [
                lambda _, operations: len(operations & impossible),
                lambda route, _: route != choice.pinned,
                lambda _, operations: -sum(it in problem.pins for it in operations),
            ],
        )
        return _decided(choice) if name in frozen else choice

    return {name: wanted(name, choice) for name, choice in problem.choices.items()}


def _frozen_choices(problem: Problem) -> set[str]:
    """Those that frozen work is part of or comes after, and all of its job's where routes are frozen."""
    jobs = {it.job for it in problem.frozen.values() if "route" in problem.freeze[it.resource].dimensions}
    found = {name for name, choice in problem.choices.items() if choice.job in jobs}
    reached = set(problem.frozen)
    waiting = list(reached)
    for operation in map(problem.operations.__getitem__, waiting):
        found.update(filter(None, [operation.choice, *(it.route and it.route[0] for it in operation.links)]))
        earlier = {it.before for it in operation.all_links() if it.ready is None} - reached
        reached |= earlier
        waiting += earlier
    return found


def _decided(choice: Choice) -> Choice:
    route = min(choice.routes, key=lambda name: name != choice.released)
    return choice._replace(routes={route: choice.routes[route]})


def _around_blocked(
    problem: Problem, choices: Mapping[str, Choice], blocked: Collection[str]
) -> dict[str, Choice]:
    """Keeps the routes with the least blocked work. If that rules out none, jobs with any take one route."""
    jobs = {problem.operations[name].job for name in blocked}
    hit = {name: choice for name, choice in choices.items() if choice.job in jobs}
    fewer = {
        name: preferring(it, [lambda _, own: sum(name in blocked for name in own)])
        for name, it in hit.items()
    }
    return {
        **choices,
        **(fewer if fewer != hit else {name: _decided(choice) for name, choice in hit.items()}),
    }


def _sort_out(
    problem: Problem, operations: list[Operation], usable: set[str], choices: Mapping[str, Choice]
) -> Triage:
    """Where material is short, it goes to work in the order of `_claim`, and the rest is blocked."""
    left: dict[str, float] = {name: material.supply for name, material in problem.materials.items()}
    left |= dict.fromkeys(_left_to_the_search(operations), math.inf)
    if _is_short(operations, left):
        operations.sort(key=lambda operation: _claim(problem, operation))
    elif _is_plain_sailing(operations, usable):
        return Triage(operations, {}, choices)

    successors = defaultdict(list)
    for index, operation in enumerate(operations):
        for name in operation.predecessors:
            successors[name].append(index)
    waits = [len(operation.predecessors) for operation in operations]
    ready = [index for index, count in enumerate(waits) if not count]
    result = Triage([], {}, choices)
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


def _left_to_the_search(operations: Iterable[Operation]) -> set[str]:
    """The materials of which supply or demand depends on what a plan chooses."""
    names: set[str] = set()
    for operation in operations:
        if operation.produces or operation.choice:
            names.update(dict(operation.produces), dict(operation.consumes) if operation.choice else ())
        for mode in operation.modes if operation.detailed else ():
            if mode.consumes is not None or mode.produces:
                names.update(dict(mode.produces or ()), dict((mode.consumes or ()) + operation.consumes))
    return names


def list_blocked(
    operations: Mapping[str, Operation], reasons: Mapping[str, str | None]
) -> tuple[Blocked, ...]:
    """Each blocked operation with its reason, and with the work that waits on it."""
    roots: dict[str, str] = {}
    waiting = defaultdict(list)
    for name in reasons:
        path = [name]
        while path[-1] not in roots and reasons[path[-1]] is None:
            path.append(next(it for it in operations[path[-1]].predecessors if it in reasons))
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
            or (operation.detailed and not is_usable(operation.modes[0], usable))
            or not seen.issuperset(operation.predecessors)
        ):
            return False
        seen.add(operation.id)
    return True


def _is_short(operations: list[Operation], supply: Mapping[str, float]) -> bool:
    demand: Counter[str] = Counter()
    for operation in operations:
        for name, quantity in operation.consumes:
            demand[name] += quantity
    return any(quantity > supply.get(name, 0) for name, quantity in demand.items())


def _claim(problem: Problem, operation: Operation) -> tuple[float, ...]:
    """Committed work first, then by priority, the released plan's order, and urgency."""
    committed = operation.id in problem.pins or operation.id in problem.frozen
    released = problem.released.get(operation.id)
    due = problem.due_of(operation)
    return (
        not committed,
        -operation.priority,
        released.start if released else math.inf,
        math.inf if due is None else due,
    )


def _no_resource(problem: Problem, operation: Operation, usable: set[str]) -> str | None:
    if any(is_usable(mode, usable) for mode in operation.modes):
        return None
    return "; ".join(
        f"{name} is down with no known end"
        if name in problem.resources
        else f"{name} is not a known resource"
        for name in dict.fromkeys(name for mode in operation.modes for name in _lacking(mode, usable))
    )


def _no_material(problem: Problem, operation: Operation, left: Mapping[str, float]) -> str | None:
    for name, quantity in operation.consumes:
        if quantity <= left.get(name, 0):
            continue
        if (material := problem.materials.get(name)) is None:
            return f"{name}: needs {say_units(quantity)}, has 0, none expected"
        expected, taken = material.supply - material.stock, material.supply - int(left[name])
        return (
            f"{name}: needs {say_units(quantity)}, has {say_units(material.stock)}, "
            f"{say_units(expected) if expected else 'none'} expected"
            + (f", and other work takes {say_units(taken)}" if taken else "")
        )
    return None
