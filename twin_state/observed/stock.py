"""Keeps the account of one material: what is in stock, and which deliveries are still expected."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

from core.model.work import to_units
from core.plant import MaterialSpec
from core.times import TimeBase
from twin_state.messages.events import Event, EventKey

#: The type of the traces which say that work consumed some units of a material. Production is negative.
MATERIAL_TAKEN = "material.taken"

_MAX_LEVELS = 200
_MAX_DELAYS = 100

#: A material's entry in each version of the plant, with the version's time.
MaterialVersions = Sequence[tuple[float, MaterialSpec]]


class Delivery(NamedTuple):
    """A delivery is an amount of material that is promised for an instant."""

    at: int
    units: int
    #: Empty for a receipt that the plant lists without a name.
    name: str


class Stock:
    """Holds the stock of one material, in whole units. It is the state of a `Fold` over reports and traces.

    The stock in the first plant precedes all reports. The expected receipts are those of the last plant.
    """

    def __init__(self, versions: MaterialVersions, time: TimeBase, tolerance: float) -> None:
        self.units = 0
        #: The reports that may have brought more, or sooner, than planned, and so allow a better plan.
        self.opportunities: set[EventKey] = set()
        #: The time of each of the latest changes, and the units in stock after it.
        self.levels: deque[tuple[int, int]] = deque(maxlen=_MAX_LEVELS)
        #: For the latest named deliveries, the seconds from the time first promised to their completion.
        self.delays: deque[int] = deque(maxlen=_MAX_DELAYS)
        self._time = time
        self._tolerance = tolerance
        #: By name, the parts of each delivery. Copies share the lists, so reports replace them whole.
        self._promised: dict[str, list[Delivery]] = {}
        self._received: Counter[str] = Counter()
        if versions:
            _, first_spec = versions[0]
            _, last_spec = versions[-1]
            self.units = to_units(first_spec.stock)
            for receipt in last_spec.receipts:
                name = receipt.delivery or ""
                delivery = Delivery(time.resolve(receipt.at), to_units(receipt.quantity), name)
                self._promised.setdefault(name, []).append(delivery)
        #: The names of the deliveries that are not complete.
        self._awaited = set(self._promised)
        #: For each named delivery that is not complete, the time for which it was first promised.
        self.first_promised = {name: max(parts).at for name, parts in self._promised.items() if name}

    def copy(self) -> "Stock":
        other = copy(self)
        other.opportunities = self.opportunities.copy()
        other.levels = self.levels.copy()
        other.delays = self.delays.copy()
        other.first_promised = self.first_promised.copy()
        other._promised = self._promised.copy()
        other._received = self._received.copy()
        other._awaited = self._awaited.copy()
        return other

    @property
    def outstanding(self) -> list[Delivery]:
        """Returns what has not come yet, earliest first. Receipts count against the earliest parts."""
        outstanding = []
        for name in self._awaited:
            received = self._received[name]
            for delivery in sorted(self._promised[name]):
                if delivery.units > received:
                    outstanding.append(delivery._replace(units=delivery.units - received))
                received = max(0, received - delivery.units)
        return sorted(outstanding)

    def advance(self, events: list[Event]) -> None:
        """Applies the next events, in order."""
        for event in events:
            if not self.levels:
                self.levels.append((int(event.time), self.units))
            if event.type == MATERIAL_TAKEN:
                self.units -= event.data["units"]
            elif event.type == "material.counted":
                self._book_count(event)
            else:
                self._book_delivery(event)
            self.levels.append((int(event.time), self.units))

    def _book_count(self, event: Event) -> None:
        units = to_units(event.data["quantity"])
        if units > self.units:
            self.opportunities.add(event.key)
        self.units = units

    def _book_delivery(self, event: Event) -> None:
        """Applies the announcement or the receipt of a delivery."""
        name = event.data.get("delivery") or ""
        units = to_units(event.data["quantity"])
        promised_before = self._promised.get(name, [])
        # An overdue delivery is planned by the twin's own estimate, which any news of it may beat.
        was_overdue = self._received[name] < _units_due_by(promised_before, event.time - self._tolerance)
        if event.type == "material.expected":
            at = self._time.resolve(event.data["at"])
            units_by_then = units
            self._promised[name] = [Delivery(at, units, name)]
            self.first_promised.setdefault(name, at)
        else:
            at = int(event.time)
            self.units += units
            self._received[name] += units
            units_by_then = self._received[name]
        if self._received[name] < sum(delivery.units for delivery in self._promised.get(name, ())):
            self._awaited.add(name)
        else:
            self._awaited.discard(name)
            first_promised = self.first_promised.pop(name, None)
            if first_promised and event.type == "material.received":
                self.delays.append(at - first_promised)
        if was_overdue or units_by_then > _units_due_by(promised_before, at + self._tolerance):
            self.opportunities.add(event.key)


def counts_in(versions: MaterialVersions) -> list[Event]:
    """Returns a `material.counted` for each plant that gives another stock than the plant before it."""
    counts = []
    newest_first = reversed(list(pairwise(versions)))
    for age, ((_, earlier), (at, later)) in enumerate(newest_first):
        if later.stock != earlier.stock:
            # With `-age` as the length of its id, it sorts before real reports and in the plants' order.
            counts.append(Event(at, 0, -age, "", "", "material.counted", {"quantity": later.stock}))
    return counts


def _units_due_by(deliveries: Iterable[Delivery], instant: float) -> int:
    return sum(delivery.units for delivery in deliveries if delivery.at <= instant)
