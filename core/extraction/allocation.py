"""Allocates material first in, first out: in order of start, each consumer takes the oldest supply left."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from core.model.plan import Allocation, Placement
from core.model.problem import Material, Problem


class _Supply(NamedTuple):
    at: int
    units: int
    source: Literal["stock", "receipt", "operation"]
    #: The delivery or the operation that it comes from; empty for stock.
    name: str


def allocate(problem: Problem, placements: Sequence[Placement]) -> tuple[Allocation, ...]:
    """Returns which supply each consumer gets. The placements must be in order of start."""
    demands: dict[str, list[tuple[str, int]]] = defaultdict(list)
    products: dict[str, list[_Supply]] = defaultdict(list)
    for placement in placements:
        operation = problem.operations[placement.id]
        if not (operation.consumes or operation.produces or operation.detailed):
            continue
        mode = operation.mode_at(placement.resource, placement.mode)
        for name, units in operation.consumed_in(mode):
            demands[name].append((placement.id, units))
        for name, units in operation.produced_in(mode):
            products[name].append(_Supply(placement.ready, units, "operation", placement.id))
    allocations: list[Allocation] = []
    for name, consumers in demands.items():
        material = problem.materials.get(name) or Material(name, 0)
        allocations += _allocate_material(material, problem.now, products[name], consumers)
    return tuple(allocations)


def _allocate_material(
    material: Material, now: int, products: list[_Supply], consumers: list[tuple[str, int]]
) -> Iterator[Allocation]:
    receipts = [_Supply(at, units, "receipt", delivery) for at, units, delivery in material.receipts]
    later_supplies = iter(sorted(receipts + products, key=lambda supply: supply.at))
    supply = _Supply(now, material.stock, "stock", "")
    available = material.stock
    for operation, needed in consumers:
        while needed:
            while available <= 0:  # A stock below zero is made good first.
                supply = next(later_supplies)
                available += supply.units
            taken = min(needed, available)
            needed -= taken
            available -= taken
            yield Allocation(operation, material.id, taken, supply.source, supply.name, supply.at)
