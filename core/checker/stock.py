"""Checks that each operation has its material.

Material is consumed when an operation starts, and produced when its product is ready. What comes at an
instant is in time for work that starts at that instant.
"""

from collections import defaultdict
from collections.abc import Iterator

from core.checker.audit import Audit
from core.model.violation import Violation
from core.model.work import say_units

#: (time, consumer, change in units). Supply has no consumer, and so sorts first among those of an instant.
_Movement = tuple[int, str, int]
#: (material, kind of source, name of the delivery or the operation, when it has the material)
_Source = tuple[str, str, str, int]


def check_stock_levels(audit: Audit) -> Iterator[Violation]:
    """Checks that no operation takes the stock of a material below zero."""
    consumption: dict[str, list[_Movement]] = defaultdict(list)
    production: dict[str, list[_Movement]] = defaultdict(list)
    for placed, operation, mode, _ in audit.operations_with_material:
        for name, units in operation.consumed_in(mode):
            consumption[name].append((placed.start, placed.id, -units))
        for name, units in operation.produced_in(mode):
            production[name].append((placed.ready, "", units))
    for name, withdrawals in consumption.items():
        movements = withdrawals + production[name]
        level = 0
        if material := audit.problem.materials.get(name):
            level = material.stock
            movements += [(receipt.at, "", receipt.units) for receipt in material.receipts]
        for at, consumer, change in sorted(movements):
            level += change
            if consumer and level < 0:
                message = f"lacks {say_units(-level)} of {name} at {audit.say(at)}"
                yield Violation("material", consumer, message)


def check_allocations(audit: Audit) -> Iterator[Violation]:
    """Checks that a plan's allocations give each consumer what it needs, in time, and overdraw no source."""
    if not audit.plan.allocations:
        return
    unmet, available = _demand_and_supply(audit)
    for consumer, material, units, source_kind, source_name, at in audit.plan.allocations:
        source = (material, source_kind, source_name, at)
        unmet[consumer, material] -= units
        available[source] -= units
        label = source_name or source_kind
        if available[source] < 0:
            message = f"gets more {material} from {label} than that has at {audit.say(at)}"
            yield Violation("allocation", consumer, message)
        elif consumer in audit.placed and at > audit.placed[consumer].start:
            message = f"gets {material} from {label}, which has it only at {audit.say(at)}"
            yield Violation("allocation", consumer, message)
    for (consumer, material), units in unmet.items():
        if units:
            error = "too little" if units > 0 else "too much"
            yield Violation("allocation", consumer, f"gets {say_units(abs(units))} {error} of {material}")


def _demand_and_supply(audit: Audit) -> tuple[dict[tuple[str, str], int], dict[_Source, int]]:
    """Returns the units that each consumer needs of each material, and those that each source has."""
    demand: dict[tuple[str, str], int] = defaultdict(int)
    supply: dict[_Source, int] = defaultdict(int)
    for name, material in audit.problem.materials.items():
        supply[name, "stock", "", audit.problem.now] = material.stock
        for at, units, delivery in material.receipts:
            supply[name, "receipt", delivery, at] += units
    for placed, operation, mode, _ in audit.operations_with_material:
        for name, units in operation.consumed_in(mode):
            demand[placed.id, name] = units
        for name, units in operation.produced_in(mode):
            supply[name, "operation", placed.id, placed.ready] = units
    return demand, supply
