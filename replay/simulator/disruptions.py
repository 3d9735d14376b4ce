"""What happens to the simulated factory from outside: breakdowns, deliveries and rush orders."""

from collections import defaultdict
from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from core.model.plan import Document
from replay.simulator.factory import generate_order
from replay.simulator.world import Happening

#: The demo moves in steps of this many seconds, which it counts from the plant's origin.
STEP = 60


class DisruptionRates(NamedTuple):
    """How much goes wrong in a day. `noise` is the spread of actual work around the standard."""

    noise: float = 0.08
    breakdowns: int = 3
    late_deliveries: int = 2
    rush_orders: int = 3


def draw_agenda(plant: Document, random: Random, rates: DisruptionRates) -> defaultdict[int, list[Happening]]:
    """Draws what happens at each step of a day, beginning with the plant itself."""
    agenda = defaultdict(list, {0: [Happening("plant.configured", plant)]})
    machines = [resource["id"] for resource in plant["resources"] if resource["capacity"] == 1]
    bought = [material for material in plant["materials"] if "receipts" in material]
    for at, report in (
        *_breakdowns(random, machines, rates.breakdowns),
        *_deliveries(random, bought, rates.late_deliveries),
        *_rush_orders(random, rates.rush_orders),
    ):
        agenda[at].append(report)
    return agenda


def _minutes(random: Random, least: int, most: int) -> int:
    return STEP * random.randint(least, most)


def _breakdowns(random: Random, machines: list[str], number: int) -> Iterator[tuple[int, Happening]]:
    """A repair takes longer or shorter than its estimate, as repairs do."""
    for resource in random.sample(machines, number):
        at = _minutes(random, 60, 780)
        estimate = _minutes(random, 45, 120)
        reason = random.choice(("spindle fault", "tool breakage", "coolant leak"))
        yield at, Happening("resource.down", {"resource": resource, "until": at + estimate, "reason": reason})
        yield at + estimate + _minutes(random, -20, 45), Happening("resource.up", {"resource": resource})


def _deliveries(random: Random, materials: list[Document], late: int) -> Iterator[tuple[int, Happening]]:
    """The first late one comes without a word; the others are announced."""
    for rank, material in enumerate(random.sample(materials, len(materials))):
        receipt = material["receipts"][0]
        data = {"material": material["id"], "delivery": receipt["delivery"], "quantity": receipt["quantity"]}
        at = receipt["at"] + (_minutes(random, 90, 180) if rank < late else 0)
        if 0 < rank < late:
            yield receipt["at"] - 3_600, Happening("material.expected", data | {"at": at})
        yield at, Happening("material.received", data)


def _rush_orders(random: Random, number: int) -> Iterator[tuple[int, Happening]]:
    for place in range(number):
        at = _minutes(random, 60, 540)
        order = generate_order(random, f"RUSH{place + 1}", due=at + 6 * 3_600, priority=5)
        yield at, Happening("order.created", order)
