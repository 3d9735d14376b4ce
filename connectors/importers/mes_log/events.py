"""Events before they are written: their order in the file, their ids and their envelope."""

import json
from collections.abc import Iterable
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple

from core.limits import MAX_QUANTITY
from core.times import TimeBase

Document = dict[str, Any]

SOURCE = "mes-import"


class Turn(IntEnum):
    """Within one instant, work ends before other work begins, so that no resource seems overbooked."""

    PLANT = 0
    ORDERS = 1
    ENDINGS = 2
    AVAILABILITY = 3
    BEGINNINGS = 4


class Happening(NamedTuple):
    time: int
    turn: Turn
    type: str
    data: Document


def cloud_events(happenings: Iterable[Happening], site: str, times: TimeBase) -> list[Document]:
    """Sorted by time and turn; happenings that share both keep the order given."""
    events = []
    for happening in sorted(happenings, key=lambda each: (each.time, each.turn)):
        time = times.show(happening.time)
        content = {"site": site, "type": happening.type, "time": time, "data": happening.data}
        events.append({"specversion": "1.0", "id": digest_of(content), "source": SOURCE, **content})
    return events


def digest_of(content: Document) -> str:
    """An id that follows from content. Journals hold these, so it must never change."""
    return sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:24]


def amount(value: float) -> float:
    """A number as events give it: within the limit, without float dust, and 12 rather than 12.0."""
    value = float(f"{min(value, MAX_QUANTITY):.12g}")
    return int(value) if value.is_integer() else value
