"""An earlier plan in the terms of the compiled model, so that a new one can follow it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.compilation.tables import int_array
from core.compilation.triage import Triage
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.kernels.schedule import ShopState
from core.model.plan import Placement
from core.model.problem import Problem
from core.model.routes import narrow_to_routes, take_routes
from core.model.work import Operation


class Baseline(NamedTuple):
    """The earlier plan that a re-timing follows, by the numbers of the compiled model."""

    #: The unstarted work that still follows only what it did, in the plan's order.
    order: list[int]
    #: NONE where it has none.
    modes: Numbers
    starts: Numbers
    #: One for each open choice: its own, or else that with the least work.
    routes: Numbers
    #: The operations on those routes.
    operations: Mapping[str, Operation]
    placements: Mapping[str, Placement]


def follow(
    compiled: CompiledProblem,
    model: Model,
    triage: Triage,
    placements: Mapping[str, Placement],
    routes: Mapping[str, str],
) -> Baseline:
    taken = _routes(compiled, routes)
    present = _present(compiled, triage, taken)
    ahead = {operation.id for operation in compiled.operations if operation.started is not None}
    followed = []
    for name, placed in placements.items():
        operation = present.get(name)
        if operation and operation.started is None and ahead.issuperset(operation.predecessors):
            ahead.add(name)
            followed.append(placed)
    order = int_array([compiled.index[placed.id] for placed in followed])

    resources = {name: number for number, name in enumerate(compiled.resources)}
    resource, number, modes = (np.full(len(compiled.operations), NONE, np.int64) for _ in range(3))
    starts = np.full(len(compiled.operations), model.now, np.int64)
    resource[order] = [resources.get(placed.resource, NONE) for placed in followed]
    number[order] = [NONE if placed.mode is None else placed.mode for placed in followed]
    starts[order] = [placed.start for placed in followed]
    starts[model.operations["pin"] < NEVER] = model.now

    # The first mode on the plan's resource, unless the plan names another there.
    owners = model.modes["operation"]
    there = np.flatnonzero(model.modes["resource"] == resource[owners])
    having, first = np.unique(owners[there], return_index=True)
    named = there[model.modes["number"][there] == number[owners[there]]]
    modes[having] = there[first]
    modes[owners[named]] = named
    return Baseline(order.tolist(), modes, starts, taken, present, placements)


def misses_lag(baseline: Baseline, name: str) -> bool:
    """Whether it has given up a maximum lag of this operation. To meet it now would move other work."""
    placed = baseline.placements.get(name)
    return placed is not None and any(
        it.max_lag is not None
        and it.before in baseline.placements
        and placed.start - baseline.placements[it.before].ready > it.max_lag
        for it in baseline.operations[name].links
    )


def job_order(problem: Problem, compiled: CompiledProblem, baseline: Baseline) -> list[int]:
    """The common job order as far as it is known: the jobs that have begun, then the baseline's."""
    if not problem.common_order:
        return []
    lines = defaultdict(list)
    for index in baseline.order:
        operation = compiled.operations[index]
        placed = baseline.placements[operation.id]
        if placed.resource in problem.common_order and placed.start < placed.end:
            lines[placed.resource].append(operation.job)
    sorter = TopologicalSorter[str]({job: () for line in lines.values() for job in line})
    for line in lines.values():
        for before, after in pairwise(dict.fromkeys(line)):
            sorter.add(after, before)
    try:
        jobs = list(sorter.static_order())
    except CycleError:  # The plan is older than the rule.
        jobs = []
    return [
        compiled.jobs[job] for job in dict.fromkeys([*problem.leading_jobs, *jobs]) if job in compiled.jobs
    ]


def rank(floor: ShopState, jobs: Sequence[int]) -> None:
    """Adds those of the jobs to the common order that are not in it yet."""
    for job in jobs:
        if floor.ranks[job] == NONE:
            floor.ranks[job] = place = floor.ranking[-1]
            floor.ranking[place], floor.ranking[-1] = job, place + 1


def _routes(compiled: CompiledProblem, named: Mapping[str, str]) -> Numbers:
    model = compiled.model
    if not len(model.choices):
        return int_array(())
    least = np.minimum.reduceat(model.modes["work"], model.operations["first_mode"]).tolist()
    members = model.members.tolist()

    def key(route: int) -> tuple[bool, int]:
        (choice, name), (_, first, last) = compiled.routes[route], model.routes[route].tolist()
        return named.get(choice) != name, sum(least[member] for member in members[first:last])

    return int_array(min(range(first, last), key=key) for first, last in model.choices.tolist())


def _present(compiled: CompiledProblem, triage: Triage, routes: Numbers) -> dict[str, Operation]:
    operations = dict(zip(compiled.index, compiled.operations, strict=True))
    named = dict(map(compiled.routes.__getitem__, routes))
    return narrow_to_routes(operations, take_routes(triage.choices, named)) if named else operations
