"""The book of one material: what is in stock, and what is still expected."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from core import plant as file
from core.problem import to_units
from core.times import TimeBase
from twin_state.events import Event, EventKey
from twin_state.orders import Taking

_NEWS_OF_DELIVERY = ("material.expected", "material.received")


class Delivery(NamedTuple):
    at: int
    units: int
    #: Empty for a receipt that the plant lists without a name.
    name: str


@dataclass
class Stock:
    units: int = 0
    #: What has not come yet, earliest first.
    outstanding: list[Delivery] = field(default_factory=list)
    #: The reports that may have brought more, or sooner, than planned.
    windfalls: set[EventKey] = field(default_factory=set)


def stock_of(
    reports: Sequence[Event],
    entries: Sequence[tuple[float, file.Material]],
    takings: Iterable[Taking],
    time: TimeBase,
    tolerance: float,
) -> Stock:
    """`entries` are the plant's. Its first stock precedes all reports; a changed one is a count."""
    stock = Stock(to_units(entries[0][1].stock) if entries else 0)
    counts = [
        Event.of(at, "", "", "material.counted", {"quantity": entry.stock})
        for (_, earlier), (at, entry) in pairwise(entries)
        if entry.stock != earlier.stock
    ]
    listed = [
        Delivery(time.resolve(receipt.at), to_units(receipt.quantity), receipt.delivery or "")
        for receipt in (entries[-1][1].receipts if entries else ())
    ]
    expected: dict[str, list[Delivery]] = {}
    for delivery in sorted(listed):
        expected.setdefault(delivery.name, []).append(delivery)

    received: Counter[str] = Counter()
    moves = [(event, to_units(event.data["quantity"])) for event in (*reports, *counts)]
    moves += [(taking.event, -taking.units) for taking in takings]
    for event, units in sorted(moves, key=lambda move: move[0][:5]):
        name = event.data.get("delivery") or ""
        promised = expected.get(name, ())
        # An overdue delivery is planned by the twin's own estimate, which any news of it may beat.
        is_windfall = event.type in _NEWS_OF_DELIVERY and received[name] < _due_by(
            promised, event.time - tolerance
        )
        if event.type == "material.expected":
            at = time.resolve(event.data["at"])
            is_windfall |= units > _due_by(promised, at + tolerance)
            expected[name] = [Delivery(at, units, name)]
        elif event.type == "material.counted":
            is_windfall, stock.units = units > stock.units, units
        else:
            stock.units += units
            if event.type == "material.received":
                received[name] += units
                is_windfall |= received[name] > _due_by(promised, event.time + tolerance)
        if is_windfall:
            stock.windfalls.add(event.key)

    for name, deliveries in expected.items():
        for delivery in deliveries:
            if (left := delivery.units - received[name]) > 0:
                stock.outstanding.append(delivery._replace(units=left))
            received[name] = max(0, -left)
    stock.outstanding.sort()
    return stock


def _due_by(deliveries: Iterable[Delivery], instant: float) -> int:
    return sum(delivery.units for delivery in deliveries if delivery.at <= instant)
