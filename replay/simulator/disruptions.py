"""What happens to the simulated factory from outside: breakdowns, deliveries and rush orders."""

from collections import defaultdict
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from core.model.plan import Document
from replay.simulator.factory import generate_order

#: The simulation moves in steps of this many seconds, which it counts from the plant's origin.
STEP = 60


class DisruptionRates(NamedTuple):
    """How much goes wrong in a day. `noise` is the spread of actual work around the standard."""

    noise: float = 0.08
    breakdowns: int = 3
    late_deliveries: int = 2
    rush_orders: int = 3


class Disruption(NamedTuple):
    type: str
    data: Document


def draw_agenda(
    plant: Document, random: Random, upsets: DisruptionRates
) -> defaultdict[int, list[Disruption]]:
    """The reports that are due at each step, beginning with the plant itself."""
    agenda = defaultdict(list, {0: [Disruption("plant.configured", plant)]})
    machines = [it["id"] for it in plant["resources"] if it["capacity"] == 1]
    bought = [it for it in plant["materials"] if "receipts" in it]
    for at, report in (
        *_breakdowns(random, machines, upsets.breakdowns),
        *_deliveries(random, bought, upsets.late_deliveries),
        *_rush_orders(random, upsets.rush_orders),
    ):
        agenda[at].append(report)
    return agenda


def _minutes(random: Random, least: int, most: int) -> int:
    return STEP * random.randint(least, most)


def _breakdowns(random: Random, machines: list[str], number: int) -> Iterator[tuple[int, Disruption]]:
    """A repair takes longer or shorter than its estimate, as repairs do."""
    for resource in random.sample(machines, number):
        at, estimate = _minutes(random, 60, 780), _minutes(random, 45, 120)
        reason = random.choice(("spindle fault", "tool breakage", "coolant leak"))
        yield (
            at,
            Disruption("resource.down", {"resource": resource, "until": at + estimate, "reason": reason}),
        )
        yield at + estimate + _minutes(random, -20, 45), Disruption("resource.up", {"resource": resource})


def _deliveries(random: Random, materials: list[Document], late: int) -> Iterator[tuple[int, Disruption]]:
    """The first late one comes without a word; the others are announced."""
    for rank, material in enumerate(random.sample(materials, len(materials))):
        receipt = material["receipts"][0]
        data = {"material": material["id"], "delivery": receipt["delivery"], "quantity": receipt["quantity"]}
        at = receipt["at"] + (_minutes(random, 90, 180) if rank < late else 0)
        if 0 < rank < late:
            yield receipt["at"] - 3_600, Disruption("material.expected", data | {"at": at})
        yield at, Disruption("material.received", data)


def _rush_orders(random: Random, number: int) -> Iterator[tuple[int, Disruption]]:
    for place in range(number):
        at = _minutes(random, 60, 540)
        yield (
            at,
            Disruption(
                "order.created", generate_order(random, f"RUSH{place + 1}", due=at + 6 * 3_600, priority=5)
            ),
        )
