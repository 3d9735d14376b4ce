"""Material is taken at the start and made at readiness. What comes at an instant is in time for it."""

from collections import defaultdict
from collections.abc import Iterator

from core.checker.audit import Audit
from core.model.violation import Violation
from core.model.work import say_units


def balance(audit: Audit) -> Iterator[Violation]:
    takings, products = defaultdict(list), defaultdict(list)
    for placed, operation, mode, _ in audit.with_material:
        for material, units in operation.consumed_in(mode):
            takings[material].append((placed.start, placed.id, -units))
        for material, units in operation.produced_in(mode):
            products[material].append((placed.ready, "", units))
    for material, own in takings.items():
        supply = audit.problem.materials.get(material)
        level, receipts = (supply.stock, supply.receipts) if supply else (0, ())
        for at, name, change in sorted(own + products[material] + [(it.at, "", it.units) for it in receipts]):
            level += change
            if name and level < 0:
                yield Violation(
                    "material", name, f"lacks {say_units(-level)} of {material} at {audit.say(at)}"
                )


def allocation(audit: Audit) -> Iterator[Violation]:
    """If supply is allocated: each consumer gets what it needs, in time, and no source gives too much."""
    if not audit.plan.allocations:
        return
    wanted, supplies = (
        defaultdict[tuple[str, str], int](int),
        defaultdict[tuple[str, str, str, int], int](int),
    )
    for name, material in audit.problem.materials.items():
        supplies[name, "stock", "", audit.problem.now] = material.stock
        for at, units, delivery in material.receipts:
            supplies[name, "receipt", delivery, at] += units
    for placed, operation, mode, _ in audit.with_material:
        for name, units in operation.consumed_in(mode):
            wanted[placed.id, name] = units
        for name, units in operation.produced_in(mode):
            supplies[name, "operation", placed.id, placed.ready] = units
    for consumer, name, units, source, label, at in audit.plan.allocations:
        wanted[consumer, name] -= units
        supplies[name, source, label, at] -= units
        if supplies[name, source, label, at] < 0:
            yield Violation(
                "allocation",
                consumer,
                f"gets more {name} from {label or source} than that has at {audit.say(at)}",
            )
        elif consumer in audit.placed and at > audit.placed[consumer].start:
            yield Violation(
                "allocation",
                consumer,
                f"gets {name} from {label or source}, which has it only at {audit.say(at)}",
            )
    for (consumer, name), units in wanted.items():
        if units:
            yield Violation(
                "allocation",
                consumer,
                f"gets {say_units(abs(units))} too {'little' if units > 0 else 'much'} of {name}",
            )
