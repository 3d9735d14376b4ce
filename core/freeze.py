"""What the freeze asks of a new plan, in the terms of the compiled model."""

from collections.abc import Sequence

import numpy as np

from core.compilation import Compiled
from core.kernels import layout
from core.kernels.layout import NEVER, Records
from core.plan import Placement
from core.problem import Problem


def ties(problem: Problem) -> dict[str, str]:
    """The resources that unfixed work must stay on. Where starts are frozen too, `to_settle` sees to it."""
    dimensions = problem.freeze.dimensions
    if "resource" not in dimensions or "start" in dimensions:
        return {}
    return {
        name: placed.resource for name, placed in problem.frozen.items() if not _is_cut_off(problem, placed)
    }


def protected(problem: Problem, compiled: Compiled, order: Sequence[int]) -> list[int]:
    """The frozen operations of a released order, with the work that they wait for."""
    names = problem.frozen.keys() - problem.pinned_starts.keys()
    for index in reversed(order):
        if compiled.operations[index].id in names:
            names.update(compiled.operations[index].predecessors)
    return [index for index in order if compiled.operations[index].id in names]


def to_settle(problem: Problem, compiled: Compiled, order: Sequence[int]) -> Records:
    """What the opening needs to know of each operation that it is to fix."""
    dimensions, rows = problem.freeze.dimensions, []
    for index in order:
        placed = problem.released[compiled.operations[index].id]
        pin = compiled.model.operations[index]["pin"]
        may_leave = "resource" not in dimensions or _is_cut_off(problem, placed)
        patience = problem.freeze.until.get(placed.resource, problem.now)
        rows.append(
            (index, pin if pin < NEVER else placed.start, patience, "order" in dimensions, may_leave, 0)
        )
    return np.array(rows, layout.FROZEN)


def chain_leaders(problem: Problem, compiled: Compiled, order: Sequence[int]) -> None:
    """Keeps frozen operations that the search may move in their released order on each resource."""
    last: dict[str, int] = {}
    for index in order:
        if placed := problem.frozen.get(compiled.operations[index].id):
            compiled.model.operations[index]["leader"] = last.get(placed.resource, layout.NONE)
            last[placed.resource] = index


def _is_cut_off(problem: Problem, placed: Placement) -> bool:
    """Whether the operation meets an outage that has no known end, or that ends beyond the freeze."""
    if (resource := problem.resources.get(placed.resource)) is None:
        return True
    end = placed.end + max(0, problem.now - placed.start)
    until = max(problem.freeze.until.get(placed.resource, problem.now), placed.start)
    return any(down < end and (up is None or up > until) for down, up in resource.availability.outages)
