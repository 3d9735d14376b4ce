"""`plantwin.send`: posts events to a service over HTTP."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

from connectors.http import sender
from connectors.http.receipt import EventReceipt
from connectors.importers.messages import Message, read_messages
from connectors.importers.plant_events import is_plant_document, plant_as_events
from core.errors import InputError
from plantwin.api.inputs import Reading, make_table_options, read_document
from twin_state.messages.records import record_in


def send(
    events: Iterable[Mapping[str, Any]] | Mapping[str, Any] | str | PathLike[str],
    url: str,
    *,
    token: str | None = None,
    patience: float = 10,
    reading: Reading | None = None,
) -> EventReceipt:
    """Posts events, a plant or a file, and returns `accepted`, `duplicates` and `rejected` once durable.

    Times may be `datetime`s with a zone. `token` is by default that in PLANTWIN_TOKEN. A service that is
    busy or away is tried for `patience` seconds; after that `ConnectionError` is raised, and the same events
    can safely be sent again.
    """
    options = make_table_options(reading, timezone=None)
    if isinstance(events, str | PathLike):
        messages = read_messages(Path(events), options, datetime.now(UTC))
        # A journal also holds the twin's own records, which are no events.
        event_messages = [message for message in messages if not record_in(message.text)]
        return post_messages(event_messages, url, token, patience)

    if isinstance(events, Mapping) and is_plant_document(events):
        events = read_document(
            events, lambda plant: plant_as_events(dict(plant), options.site, datetime.now(UTC))
        )
    elif reading:
        raise InputError("reading: is for a file or a plant; an event names its own site and time zone")
    batch = [events] if isinstance(events, Mapping) else events
    return post_messages(list(_as_messages(batch)), url, token, patience)


def post_messages(messages: Sequence[Message], url: str, token: str | None, patience: float) -> EventReceipt:
    """Posts events that are already JSON text, by default with the token in PLANTWIN_TOKEN."""
    token = (token or os.environ.get("PLANTWIN_TOKEN", "")).strip()
    if not token:
        raise InputError("PLANTWIN_TOKEN is not set; `plantwin token create --role producer` makes a token")
    receipt = sender.send(messages, url, token, patience)
    return {"accepted": receipt.accepted, "duplicates": receipt.duplicates, "rejected": receipt.rejected}


def _to_python_number(value: Any) -> Any:
    """Converts one of numpy's numbers, as a data frame gives them, so that it can be written as JSON."""
    if not hasattr(value, "item"):
        raise TypeError(f"{type(value).__name__} is no JSON value")
    return value.item()


def _as_messages(events: Iterable[Mapping[str, Any]]) -> Iterator[Message]:
    for index, event in enumerate(events):
        if not isinstance(event, Mapping):
            raise InputError(f"events[{index}]: should be a mapping, not {type(event).__name__}")
        try:
            yield Message(index + 1, to_json(dict(event), fallback=_to_python_number).decode())
        except (PydanticSerializationError, TypeError) as error:
            raise InputError(f"events[{index}]: cannot be written as JSON: {error}") from None
