"""Turns a plant file into the event that sets a site up, so that no one need write the envelope."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from connectors.files.tables.options import TableOptions
from connectors.importers.documents import load_document
from connectors.importers.event_ids import digest_of
from connectors.importers.workbook.events import configuration_events
from core.errors import InputError
from core.model.plan import Document
from core.resolve.references import validate_plant
from core.times import TimeBase

SOURCE = "plant-file"

_RESOURCES_KEY = re.compile(r"""^[\[\s{"']*resources\b""", re.MULTILINE)
_EVENT_ATTRIBUTES = ("specversion", "id", "type", "time", "data")


def is_plant_file(path: Path, text: str) -> bool:
    """Tells a plant file from a file of events. A broken plant counts too, so that its fault gets named."""
    if not path.is_file() or "specversion" in text:
        return False
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        suffix = path.suffix.lower()
        if suffix == ".json":
            return bool(_RESOURCES_KEY.search(text))
        return suffix in (".yaml", ".yml", ".toml")
    return isinstance(document, dict) and is_plant_document(document)


def is_plant_document(document: Mapping[str, Any]) -> bool:
    """Takes any object for a plant that is not empty and has none of an event's attributes."""
    return bool(document) and document.keys().isdisjoint(_EVENT_ATTRIBUTES)


def plant_file_events(path: Path, options: TableOptions, now: datetime | None, again: bool) -> list[Document]:
    """Loads a plant file, and returns the event that configures it."""
    return load_document(path, lambda document: plant_as_events(document, options.site, now, again), options)


def plant_as_events(
    document: Document, site: str, now: datetime | None, again: bool = False
) -> list[Document]:
    """Validates a plant, and returns the event that configures it.

    The event is dated `now` for a running site, and otherwise at the plant's origin. With `again` it gets a
    new id, so that the twin does not drop it as a repeat.
    """
    plant = validate_plant(document)
    if now is None and plant.origin is None:
        raise InputError("needs an origin, the time from which the events follow it")
    time_base = TimeBase.of(plant.origin, plant.timezone)
    time = now.isoformat() if now else str(time_base.show(time_base.zero))
    data = _with_only_json_values(document)
    event_id = digest_of(data)
    if again:
        event_id += f"-{time}"
    return [event | {"source": SOURCE} for event in configuration_events(data, (), event_id, site, time)]


def _with_only_json_values(document: Document) -> Document:
    return dict(json.loads(json.dumps(document, default=str)))
