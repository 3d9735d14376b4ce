"""Sorts work into what can be planned and what is blocked, so that a search always has an answer."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from core.model.blocking import blocking_costs, order_key
from core.model.plan import Blocked
from core.model.problem import Choice, Problem
from core.model.routes import narrow_to_routes, prefer_routes
from core.model.work import Mode, Operation, say_units


class Triage(NamedTuple):
    """The work of a problem, sorted into what can be planned and what is blocked."""

    #: None of these comes before its predecessors.
    plannable: list[Operation]
    #: Why each of the others is blocked, or None if it only waits for blocked work.
    blocked: dict[str, str | None]
    #: The choices, with the routes that are left. A job that has blocked work has one route in each.
    choices: Mapping[str, Choice]


def triage(problem: Problem) -> Triage:
    """Finds the blocked work, and narrows the routes to avoid it, until neither changes."""
    usable = usable_resources(problem)
    choices = _preferred_routes(problem, usable)
    while True:
        operations = list(narrow_to_routes(problem.operations, choices).values())
        result = _sort_out(problem, operations, usable, choices)
        narrower = _avoid_blocked_work(problem, choices, result.blocked)
        if narrower == choices:
            return result
        choices = narrower


def list_blocked(
    operations: Mapping[str, Operation], reasons: Mapping[str, str | None]
) -> tuple[Blocked, ...]:
    """Lists each blocked operation with its reason, and with the work that waits for it."""
    # An operation's root is the blocked one, with a reason of its own, that it waits for in the end.
    roots: dict[str, str] = {}
    waiting = defaultdict(list)
    for name in reasons:
        path = [name]
        while path[-1] not in roots and reasons[path[-1]] is None:
            predecessors = operations[path[-1]].predecessors
            path.append(next(before for before in predecessors if before in reasons))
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


# Resources


def usable_resources(problem: Problem) -> set[str]:
    """Returns the resources that are not down with no known end."""
    resources = problem.resources.items()
    return {
        name for name, resource in resources if not resource.availability.is_down_indefinitely(problem.now)
    }


def is_usable(mode: Mode, usable: set[str]) -> bool:
    return not _missing_resources(mode, usable)


def _missing_resources(mode: Mode, usable: set[str]) -> list[str]:
    """Returns the resources that a mode cannot do without, and that cannot be used."""
    missing = [name for name in mode.resources() if name not in usable]
    for activity in mode.preparation + mode.follow_up:
        missing_by_mode = [_missing_resources(activity_mode, usable) for activity_mode in activity.modes]
        if all(missing_by_mode):
            missing += [name for names in missing_by_mode for name in names]
    return missing


def _resource_obstacle(problem: Problem, operation: Operation, usable: set[str]) -> str | None:
    """Says why none of an operation's modes can be used. Returns None if one can."""
    if any(is_usable(mode, usable) for mode in operation.modes):
        return None
    missing = dict.fromkeys(name for mode in operation.modes for name in _missing_resources(mode, usable))
    return "; ".join(
        f"{name} is down with no known end"
        if name in problem.resources
        else f"{name} is not a known resource"
        for name in missing
    )


# Routes


def _preferred_routes(problem: Problem, usable: set[str]) -> dict[str, Choice]:
    """Keeps the routes that can be done; of them, those that keep the pins; of them, a frozen one."""
    if not problem.choices:
        return {}
    impossible = {
        operation.id
        for operation in problem.operations.values()
        if operation.choice and (operation.obstacle or _resource_obstacle(problem, operation, usable))
    }
    frozen = _frozen_choices(problem)

    def preferred(name: str, choice: Choice) -> Choice:
        choice = prefer_routes(
            choice,
            [
                lambda _, members: len(members & impossible),
                lambda route, _: route != choice.pinned,
                lambda _, members: -sum(member in problem.pins for member in members),
            ],
        )
        return _with_one_route(choice) if name in frozen else choice

    return {name: preferred(name, choice) for name, choice in problem.choices.items()}


def _frozen_choices(problem: Problem) -> set[str]:
    """Returns the choices that frozen work is part of or follows, or all its job's if routes are frozen."""
    jobs_with_frozen_routes = {
        placement.job
        for placement in problem.frozen.values()
        if "route" in problem.freeze[placement.resource].dimensions
    }
    frozen = {name for name, choice in problem.choices.items() if choice.job in jobs_with_frozen_routes}
    reached = set(problem.frozen)
    to_visit = list(reached)
    for name in to_visit:
        operation = problem.operations[name]
        if operation.choice:
            frozen.add(operation.choice)
        frozen.update(link.route[0] for link in operation.links if link.route)
        earlier = {link.before for link in operation.all_links() if link.ready is None} - reached
        reached |= earlier
        to_visit += earlier
    return frozen


def _with_one_route(choice: Choice) -> Choice:
    """Keeps only the released route, or else the first."""
    route = min(choice.routes, key=lambda name: name != choice.released)
    return choice._replace(routes={route: choice.routes[route]})


def _avoid_blocked_work(
    problem: Problem, choices: Mapping[str, Choice], blocked: Collection[str]
) -> dict[str, Choice]:
    """Keeps the routes with the least blocked work. If that rules out none, jobs with any take one route."""

    def blocked_count(_route: str, members: frozenset[str]) -> int:
        return sum(member in blocked for member in members)

    blocked_jobs = {problem.operations[name].job for name in blocked}
    affected = {name: choice for name, choice in choices.items() if choice.job in blocked_jobs}
    narrower = {name: prefer_routes(choice, [blocked_count]) for name, choice in affected.items()}
    if narrower == affected:
        narrower = {name: _with_one_route(choice) for name, choice in affected.items()}
    return {**choices, **narrower}


# Operations and their material


def _sort_out(
    problem: Problem, operations: list[Operation], usable: set[str], choices: Mapping[str, Choice]
) -> Triage:
    """Sorts out the operations of these routes. Scarce material goes to the work with the best claim."""
    supply: dict[str, float] = {name: material.supply for name, material in problem.materials.items()}
    supply |= dict.fromkeys(_materials_left_to_search(operations), math.inf)
    if _is_material_short(operations, supply):
        stakes = _stakes(problem, operations)
        operations.sort(key=lambda operation: _claim_to_material(problem, operation, stakes[operation.id]))
    elif _is_unblocked_and_in_order(operations, usable):
        return Triage(operations, {}, choices)
    return Triage(*_visit_topologically(problem, operations, usable, supply), choices)


def _visit_topologically(
    problem: Problem, operations: list[Operation], usable: set[str], supply: dict[str, float]
) -> tuple[list[Operation], dict[str, str | None]]:
    """Returns the plannable and the blocked operations, and takes the former's material out of `supply`.

    It visits each operation after its predecessors (Kahn, 1962), and otherwise in the order given.
    """
    successors = defaultdict(list)
    for index, operation in enumerate(operations):
        for name in operation.predecessors:
            successors[name].append(index)
    unvisited_predecessors = [len(operation.predecessors) for operation in operations]
    ready = [index for index, count in enumerate(unvisited_predecessors) if not count]
    plannable = []
    blocked: dict[str, str | None] = {}
    while ready:
        operation = operations[heapq.heappop(ready)]
        if any(name in blocked for name in operation.predecessors):
            blocked[operation.id] = None
        elif reason := (
            operation.obstacle
            or _resource_obstacle(problem, operation, usable)
            or _material_obstacle(problem, operation, supply)
        ):
            blocked[operation.id] = reason
        else:
            plannable.append(operation)
            for name, quantity in operation.consumes:
                supply[name] -= quantity
        for index in successors.get(operation.id, ()):
            unvisited_predecessors[index] -= 1
            if not unvisited_predecessors[index]:
                heapq.heappush(ready, index)
    for operation, count in zip(operations, unvisited_predecessors, strict=True):
        if count:
            blocked[operation.id] = "it is in or behind a cycle of predecessors"
    return plannable, blocked


def _is_unblocked_and_in_order(operations: list[Operation], usable: set[str]) -> bool:
    """Recognises the usual case quickly: each first mode can be used, and predecessors come first."""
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


def _materials_left_to_search(operations: Iterable[Operation]) -> set[str]:
    """Returns the materials whose supply or demand depends on what a plan chooses."""
    names: set[str] = set()
    for operation in operations:
        if operation.produces:
            names.update(dict(operation.produces))
        if operation.choice:
            names.update(dict(operation.consumes))
        if not operation.detailed:
            continue
        for mode in operation.modes:
            if mode.consumes is not None or mode.produces:
                names.update(dict(mode.produces or ()), dict(mode.consumes or ()), dict(operation.consumes))
    return names


def _is_material_short(operations: list[Operation], supply: Mapping[str, float]) -> bool:
    demand: Counter[str] = Counter()
    for operation in operations:
        for name, quantity in operation.consumes:
            demand[name] += quantity
    return any(quantity > supply.get(name, 0) for name, quantity in demand.items())


def _stakes(problem: Problem, operations: list[Operation]) -> dict[str, int]:
    """Returns, for each operation, the cost of the dearest order that would be blocked without it."""
    order_costs = blocking_costs(problem)
    costs = {operation.id: order_costs[order_key(problem.jobs[operation.job])] for operation in operations}
    predecessors = {operation.id: operation.predecessors for operation in operations}
    stakes: dict[str, int] = {}
    for dearest in sorted(costs, key=costs.__getitem__, reverse=True):
        to_visit = [dearest]
        for name in to_visit:
            if name not in stakes:
                stakes[name] = costs[dearest]
                to_visit += predecessors.get(name, ())
    return stakes


def _claim_to_material(problem: Problem, operation: Operation, stake: int) -> tuple[float, ...]:
    """Returns a sort key: committed work first, then by stake, priority, released start and due date."""
    is_committed = operation.id in problem.pins or operation.id in problem.frozen
    released = problem.released.get(operation.id)
    due = problem.due_of(operation)
    return (
        not is_committed,
        -stake,
        -operation.priority,
        released.start if released else math.inf,
        math.inf if due is None else due,
    )


def _material_obstacle(problem: Problem, operation: Operation, supply: Mapping[str, float]) -> str | None:
    """Says which material an operation lacks, given the supply that is left. Returns None if none."""
    for name, quantity in operation.consumes:
        if quantity <= supply.get(name, 0):
            continue
        material = problem.materials.get(name)
        if material is None:
            return f"{name}: needs {say_units(quantity)}, has 0, none expected"
        expected = material.supply - material.stock
        reason = (
            f"{name}: needs {say_units(quantity)}, has {say_units(material.stock)}, "
            f"{say_units(expected) if expected else 'none'} expected"
        )
        taken = material.supply - int(supply[name])
        if taken:
            reason += f", and other work takes {say_units(taken)}"
        return reason
    return None
