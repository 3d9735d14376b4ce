"""A plant file as the event that sets a site up, so that no one need write the envelope."""

import json
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from connectors.files.tables.options import TableOptions
from connectors.importers.documents import load
from connectors.importers.mes_log.events import digest_of
from connectors.importers.workbook.events import envelopes
from core.errors import InputError
from core.model.plan import Document
from core.resolve.references import validate_plant
from core.times import TimeBase

SOURCE = "plant-file"

_RESOURCES = re.compile(r"""^[\[\s{"']*resources\b""", re.MULTILINE)


def is_plant(path: Path, text: str) -> bool:
    """A faulty plant should be read as one too, so that its fault is named."""
    if not path.is_file() or "specversion" in text:
        return False
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        suffix = path.suffix.lower()
        return suffix in (".yaml", ".yml", ".toml") or (suffix == ".json" and bool(_RESOURCES.search(text)))
    return isinstance(document, dict) and is_plant_document(document)


def is_plant_document(document: Mapping[str, Any]) -> bool:
    return bool(document) and document.keys().isdisjoint(("specversion", "id", "type", "time", "data"))


def events_of_plant(path: Path, options: TableOptions, now: datetime | None, again: bool) -> list[Document]:
    """Dated `now` for a running site, else at its origin. `again` makes it no repeat."""
    return load(path, lambda it: as_events(it, options.site, now, again), options)


def as_events(document: Document, site: str, now: datetime | None, again: bool = False) -> list[Document]:
    plant = validate_plant(document)
    if now is None and plant.origin is None:
        raise InputError("needs an origin, the time from which the events follow it")
    times = TimeBase.of(plant.origin, plant.timezone)
    time, document = now.isoformat() if now else str(times.show(times.zero)), _as_json(document)
    name = digest_of(document) + (f"-{time}" if again else "")
    return [it | {"source": SOURCE} for it in envelopes(document, (), name, site, time)]


def _as_json(document: Document) -> Document:
    return dict(json.loads(json.dumps(document, default=str)))
