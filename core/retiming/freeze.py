"""What the freeze asks of a new plan, in the terms of the compiled model."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from core.compilation.compiler import CompiledProblem
from core.kernels.decoding.fixed_work import FROZEN_OPERATION
from core.kernels.layout import NEVER, NONE, Model, Records
from core.model.plan import Placement
from core.model.problem import FreezeWindow, Pin, Problem
from core.model.work import Operation
from core.retiming.baseline import Baseline, misses_lag


def ties(problem: Problem, thawed: Collection[str]) -> dict[str, Pin]:
    """What frozen work is confined to. Where its start is fixed, `to_settle` sees to the resource."""
    found = {}
    for name, placed in problem.frozen.items():
        dimensions = problem.freeze[placed.resource].dimensions
        keeps_resource = "resource" in dimensions and ("start" not in dimensions or name in thawed)
        if not (keeps_resource or "mode" in dimensions or "activity_mode" in dimensions) or _is_cut_off(
            problem, placed
        ):
            continue
        found[name] = Pin(
            resource=placed.resource if keeps_resource or "mode" in dimensions else None,
            mode=f"#{placed.mode}" if "mode" in dimensions and placed.mode is not None else None,
            activities=tuple(
                (it.id, f"#{it.mode}")
                for it in placed.activities
                if it.mode is not None
                and "activity_mode" in dimensions
                and it.kind in ("preparation", "follow_up")
            ),
        )
    return found


def with_frozen_start(problem: Problem) -> set[str]:
    frozen = problem.frozen.items()
    return {name for name, placed in frozen if "start" in problem.freeze[placed.resource].dimensions}


def protected(
    problem: Problem, compiled: CompiledProblem, baseline: Baseline, names: Iterable[str]
) -> list[int]:
    """The named operations that the baseline has, with all the work that they wait for, in its order."""
    wanted = set(names) - problem.pinned_starts.keys()
    if not wanted:
        return []
    leaders = {after: before for it in problem.sequences for before, after in pairwise(it.operations)}
    sequenced = {
        name for name, it in zip(compiled.resources, compiled.model.resources["sequenced"], strict=True) if it
    }
    lined_up = sequenced | {
        name
        for name, frost in problem.freeze.items()
        if "order" in frost.dimensions and "start" not in frost.dimensions
    }
    machines: set[str] = set()
    materials: set[str] = set()
    found = []
    for index in reversed(baseline.order):
        operation = compiled.operations[index]
        resource = baseline.placements[operation.id].resource
        supplies = materials and any(
            name in materials for mode in operation.modes for name, _ in operation.produced_in(mode)
        )
        if operation.id in wanted or resource in machines or supplies:
            if not _is_open_to_routes(operation):
                found.append(index)
            wanted.update(baseline.operations[operation.id].predecessors, [leaders.get(operation.id, "")])
            machines.update(lined_up.intersection([resource]))
            if compiled.model.is_full:
                materials.update(name for mode in operation.modes for name, _ in operation.consumed_in(mode))
    return found[::-1]


def to_settle(problem: Problem, compiled: CompiledProblem, model: Model, order: Sequence[int]) -> Records:
    """What the opening needs to know of each operation that it is to fix."""
    rows, pins = [], model.operations["pin"][order].tolist()
    # Work that is not frozen itself, but that frozen work waits for, is kept as far as any is.
    widest = tuple({dimension for frost in problem.freeze.values() for dimension in frost.dimensions})
    for index, pin in zip(order, pins, strict=True):
        placed = problem.released[compiled.operations[index].id]
        until, dimensions = problem.freeze.get(placed.resource) or FreezeWindow(problem.now, widest)
        may_leave = not ("resource" in dimensions or "mode" in dimensions) or _is_cut_off(problem, placed)
        rows.append((index, pin if pin < NEVER else placed.start, until, "order" in dimensions, may_leave))
    return np.array(rows, FROZEN_OPERATION)


def chain_leaders(problem: Problem, compiled: CompiledProblem, model: Model, order: Sequence[int]) -> None:
    """Keeps frozen operations that the search may move in their released order on each resource."""
    last: dict[str, int] = {}
    for index in order:
        placed = problem.frozen.get(compiled.operations[index].id)
        if placed and "order" in problem.freeze[placed.resource].dimensions:
            model.operations["leader"][index] = last.get(placed.resource, NONE)
            last[placed.resource] = index


def lagging(
    compiled: CompiledProblem, baseline: Baseline, slots: Records, fixed: Collection[int]
) -> Iterator[str]:
    """The frozen operations that end too long before a successor starts. They must be free to start later."""
    for name, operation in baseline.operations.items():
        start = (
            slots["start"][compiled.index[name]]
            if operation.links and not misses_lag(baseline, name)
            else NEVER
        )
        for link in operation.links if start < NEVER else ():
            before = compiled.index.get(link.before, NONE)
            if link.max_lag is not None and before in fixed and start - slots["ready"][before] > link.max_lag:
                yield link.before


def _is_open_to_routes(operation: Operation) -> bool:
    """Whether a choice that the search still makes decides if it is done, or what it waits for."""
    return bool(operation.choice or any(link.route or link.nearest for link in operation.links))


def _is_cut_off(problem: Problem, placed: Placement) -> bool:
    """Whether the operation meets an outage that has no known end, or that ends beyond the freeze."""
    if (resource := problem.resources.get(placed.resource)) is None:
        return True
    end = placed.end + max(0, problem.now - placed.start)
    frost = problem.freeze.get(placed.resource)
    until = max(frost.until if frost else problem.now, placed.start)
    return any(down < end and (up is None or up > until) for down, up in resource.availability.outages)
