"""A workbook as events: one plant, and a cancellation for each order so marked.

The twin takes from a later plant only what differs from the one before it, so a row that was not edited
undoes nothing that the shop floor has reported since.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from connectors.importers.mes_log.events import digest_of
from connectors.importers.workbook.reading import Workbook
from core.model.plan import Document
from core.resolve.references import validate_plant

SOURCE = "workbook"


def live_plant(workbook: Workbook) -> Document:
    """A cancelled order has no priority, so that taking the mark off changes it, which opens it again."""
    if not (cancelled := set(workbook.cancelled)):
        return workbook.plant
    orders = [it | {"priority": 0} if it["id"] in cancelled else it for it in workbook.plant["orders"]]
    return workbook.plant | {"orders": orders}


def id_of(workbook: Workbook) -> str:
    return digest_of({"plant": workbook.plant, "cancelled": workbook.cancelled})


def events_of(
    workbook: Workbook, site: str, now: datetime | None = None, again: bool = False
) -> list[Document]:
    """Dated `now` for a running site, else at its start if it has one. `again` makes it no repeat."""
    plant = live_plant(workbook)
    workbook.checked(plant, validate_plant)
    time = (not now and plant.get("origin")) or (now or datetime.now(UTC)).isoformat()
    return envelopes(plant, workbook.cancelled, id_of(workbook) + (f"-{time}" if again else ""), site, time)


def envelopes(plant: Document, cancelled: Iterable[str], name: str, site: str, time: str) -> list[Document]:
    contents = [(name, "plant.configured", plant)]
    contents += [(f"{name}/{order}", "order.cancelled", {"id": order}) for order in cancelled]
    return [
        {
            "specversion": "1.0",
            "id": id,
            "source": SOURCE,
            "site": site,
            "type": type,
            "time": time,
            "data": data,
        }
        for id, type, data in contents
    ]
