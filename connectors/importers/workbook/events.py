"""Turns a workbook into events: one plant, and a cancellation for each order so marked.

The twin takes from a later plant only what differs from the one before it, so a row that was not edited
undoes nothing that the shop floor has reported since.
"""

from collections.abc import Iterable
from datetime import UTC, datetime

from connectors.importers.event_ids import digest_of
from connectors.importers.workbook.reading import Workbook
from core.model.plan import Document
from core.resolve.references import validate_plant

SOURCE = "workbook"


def live_plant(workbook: Workbook) -> Document:
    """Returns the plant to send to a site.

    A cancelled order gets priority 0, so that taking the mark off changes the order, which opens it again.
    """
    cancelled = set(workbook.cancelled)
    if not cancelled:
        return workbook.plant
    orders = [
        order | {"priority": 0} if order["id"] in cancelled else order for order in workbook.plant["orders"]
    ]
    return workbook.plant | {"orders": orders}


def content_id(workbook: Workbook) -> str:
    """Returns an event id that depends only on what the workbook says, and not on how it was saved."""
    return digest_of({"plant": workbook.plant, "cancelled": workbook.cancelled})


def workbook_events(
    workbook: Workbook, site: str, now: datetime | None = None, again: bool = False
) -> list[Document]:
    """Validates a workbook's plant, and returns its events.

    They are dated `now` for a running site, and otherwise at the plant's start if it has one. With `again`
    they get new ids, so that the twin does not drop them as repeats.
    """
    plant = live_plant(workbook)
    workbook.validate(plant, validate_plant)
    time = now.isoformat() if now else plant.get("origin") or datetime.now(UTC).isoformat()
    event_id = content_id(workbook)
    if again:
        event_id += f"-{time}"
    return configuration_events(plant, workbook.cancelled, event_id, site, time)


def configuration_events(
    plant: Document, cancelled: Iterable[str], plant_event_id: str, site: str, time: str
) -> list[Document]:
    """Returns the CloudEvents that configure the plant and cancel the given orders."""

    def event(event_id: str, event_type: str, data: Document) -> Document:
        return {
            "specversion": "1.0",
            "id": event_id,
            "source": SOURCE,
            "site": site,
            "type": event_type,
            "time": time,
            "data": data,
        }

    cancellations = [
        event(f"{plant_event_id}/{order_id}", "order.cancelled", {"id": order_id}) for order_id in cancelled
    ]
    return [event(plant_event_id, "plant.configured", plant), *cancellations]
