"""Which supply each consumer gets: in order of start, each takes the oldest that is left."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from core.model.plan import Allocation, Placement
from core.model.problem import Material, Problem


class _Supply(NamedTuple):
    at: int
    units: int
    source: Literal["stock", "receipt", "operation"]
    name: str


def allocate(problem: Problem, placements: Sequence[Placement]) -> tuple[Allocation, ...]:
    demands: dict[str, list[tuple[str, int]]] = defaultdict(list)
    products: dict[str, list[_Supply]] = defaultdict(list)
    for placed in placements:
        operation = problem.operations[placed.id]
        if not (operation.consumes or operation.produces or operation.detailed):
            continue
        mode = operation.mode_at(placed.resource, placed.mode)
        for material, units in operation.consumed_in(mode):
            demands[material].append((placed.id, units))
        for material, units in operation.produced_in(mode):
            products[material].append(_Supply(placed.ready, units, "operation", placed.id))
    return tuple(
        allocation
        for name, consumers in demands.items()
        for allocation in _share(
            problem.materials.get(name) or Material(name, 0), problem.now, products[name], consumers
        )
    )


def _share(
    material: Material, now: int, products: list[_Supply], consumers: list[tuple[str, int]]
) -> Iterator[Allocation]:
    receipts = [_Supply(at, units, "receipt", delivery) for at, units, delivery in material.receipts]
    later = iter(sorted(receipts + products, key=lambda supply: supply.at))
    supply, left = _Supply(now, material.stock, "stock", ""), material.stock
    for operation, wanted in consumers:
        while wanted:
            while left <= 0:  # A stock below zero is made good first.
                supply = next(later)
                left += supply.units
            taken = min(wanted, left)
            wanted, left = wanted - taken, left - taken
            yield Allocation(operation, material.id, taken, supply.source, supply.name, supply.at)
