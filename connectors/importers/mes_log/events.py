"""Defines the events of an import before they are written, and gives them their order and envelope."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from connectors.importers.event_ids import digest_of
from core.limits import MAX_QUANTITY
from core.model.plan import Document
from core.times import TimeBase

SOURCE = "mes-import"


class Rank(IntEnum):
    """Orders the events of one instant. Work ends before other work begins, so nothing seems overbooked."""

    PLANT = 0
    ORDERS = 1
    ENDINGS = 2
    AVAILABILITY = 3
    BEGINNINGS = 4


class BareEvent(NamedTuple):
    """Is an event that has no id or envelope yet. Its time is in Unix seconds."""

    time: int
    rank: Rank
    type: str
    data: Document


def cloud_events(bare_events: Iterable[BareEvent], site: str, time_base: TimeBase) -> list[Document]:
    """Returns CloudEvents sorted by time and rank. Events that share both keep the order given."""
    events = []
    for event in sorted(bare_events, key=lambda event: (event.time, event.rank)):
        content = {"site": site, "type": event.type, "time": time_base.show(event.time), "data": event.data}
        events.append({"specversion": "1.0", "id": digest_of(content), "source": SOURCE, **content})
    return events


def event_number(value: float) -> float:
    """Returns a number as events give it: within the limit, without rounding noise, and 12 for 12.0."""
    value = float(f"{min(value, MAX_QUANTITY):.12g}")
    return int(value) if value.is_integer() else value
