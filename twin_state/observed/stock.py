"""The book of one material: what is in stock, and what is still expected."""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

from core import plant as file
from core.model.work import to_units
from core.times import TimeBase
from twin_state.messages.events import Event, EventKey

#: The type of the entries by which a material's history learns that work took some of it, or made some.
TAKEN = "material.taken"

_COURSE, _DELAYS = 200, 100

#: A material's entry in each version of the plant, with the version's time.
Entries = Sequence[tuple[float, file.MaterialSpec]]


class Delivery(NamedTuple):
    at: int
    units: int
    #: Empty for a receipt that the plant lists without a name.
    name: str


class Stock:
    """The plant's first stock precedes all reports."""

    def __init__(self, entries: Entries, time: TimeBase, tolerance: float) -> None:
        self.units = to_units(entries[0][1].stock) if entries else 0
        #: The reports that may have brought more, or sooner, than planned.
        self.windfalls: set[EventKey] = set()
        #: The time of each of its last changes, and the units after that.
        self.course: deque[tuple[int, int]] = deque(maxlen=_COURSE)
        #: By how much its latest named deliveries were complete after they were first promised.
        self.delays: deque[int] = deque(maxlen=_DELAYS)
        self._time, self._tolerance = time, tolerance
        self._promised: dict[str, list[Delivery]] = {}
        self._received: Counter[str] = Counter()
        for receipt in entries[-1][1].receipts if entries else ():
            delivery = Delivery(time.resolve(receipt.at), to_units(receipt.quantity), receipt.delivery or "")
            self._promised.setdefault(delivery.name, []).append(delivery)
        self._awaited = set(self._promised)
        #: For the named deliveries that are not complete.
        self.first_promised = {name: max(own).at for name, own in self._promised.items() if name}

    def copy(self) -> "Stock":
        other = copy(self)
        other.windfalls, other._awaited = self.windfalls.copy(), self._awaited.copy()
        other._promised, other._received = self._promised.copy(), self._received.copy()
        other.course, other.delays = self.course.copy(), self.delays.copy()
        other.first_promised = self.first_promised.copy()
        return other

    @property
    def outstanding(self) -> list[Delivery]:
        """What has not come yet, earliest first."""
        found = []
        for name in self._awaited:
            received = self._received[name]
            for delivery in sorted(self._promised[name]):
                if delivery.units > received:
                    found.append(delivery._replace(units=delivery.units - received))
                received = max(0, received - delivery.units)
        return sorted(found)

    def advance(self, events: list[Event]) -> None:
        for event in events:
            if not self.course:
                self.course.append((int(event.time), self.units))
            if event.type == TAKEN:
                self.units -= event.data["units"]
            elif self._hear(event, to_units(event.data["quantity"])):
                self.windfalls.add(event.key)
            self.course.append((int(event.time), self.units))

    def _hear(self, event: Event, units: int) -> bool:
        """Whether it is a windfall."""
        if event.type != "material.counted":
            return self._hear_of_delivery(event, event.data.get("delivery") or "", units)
        is_windfall, self.units = units > self.units, units
        return is_windfall

    def _hear_of_delivery(self, event: Event, name: str, units: int) -> bool:
        promised = self._promised.get(name, [])
        # An overdue delivery is planned by the twin's own estimate, which any news of it may beat.
        was_overdue = self._received[name] < _due_by(promised, event.time - self._tolerance)
        if event.type == "material.expected":
            at, known = self._time.resolve(event.data["at"]), units
            self._promised[name] = [Delivery(at, units, name)]
            self.first_promised.setdefault(name, at)
        else:
            self.units += units
            self._received[name] += units
            at, known = int(event.time), self._received[name]
        if self._received[name] < sum(delivery.units for delivery in self._promised.get(name, ())):
            self._awaited.add(name)
        else:
            self._awaited.discard(name)
            if (first := self.first_promised.pop(name, None)) and event.type == "material.received":
                self.delays.append(at - first)
        return was_overdue or known > _due_by(promised, at + self._tolerance)


def counts_in(entries: Entries) -> list[Event]:
    """A later plant that gives another stock has counted it."""
    return [
        Event(at, 0, -place, "", "", "material.counted", {"quantity": entry.stock})
        for place, ((_, earlier), (at, entry)) in enumerate(reversed(list(pairwise(entries))))
        if entry.stock != earlier.stock
    ]


def _due_by(deliveries: Iterable[Delivery], instant: float) -> int:
    return sum(delivery.units for delivery in deliveries if delivery.at <= instant)
