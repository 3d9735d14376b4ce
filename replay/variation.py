"""The same events under another plant configuration."""

import json
from collections.abc import Mapping
from typing import Any

from core.errors import InputError
from core.plan import Document
from core.references import validate_plant
from replay.sources import Events, Input
from twin_state.intake import Arrival, read_event


def validate_changes(recorded: Document | None, changes: object) -> Document:
    """They are keys of a plant, each of which replaces the recorded one: a whole plant, or a part of one."""
    if recorded is None:
        raise InputError("the events have no plant.configured to compare this with")
    validate_plant(recorded | changes if isinstance(changes, dict) else changes)
    assert isinstance(changes, dict)
    return changes


def varied(events: Events, changes: Mapping[str, Any]) -> Events:
    """The changes hold throughout, whatever a later plant or revision says of those keys."""
    return events._replace(inputs=[it._replace(content=_changed(it, changes)) for it in events.inputs])


def _changed(given: Input, changes: Mapping[str, Any]) -> Arrival | Document:
    content = given.content
    if not isinstance(content, Arrival):
        rules = {key: it for key, it in content["data"].get("rules", {}).items() if key not in changes}
        return (
            content | {"data": content["data"] | {"rules": rules}} if "rules" in content["data"] else content
        )
    if content.event is None or content.event.type != "plant.configured":
        return content
    sent = json.loads(content.text)
    arrival = read_event(json.dumps(sent | {"data": {**sent["data"], **changes}}, default=str))
    if arrival.event is None:
        raise InputError(f"--plant: does not fit the plant of line {given.line}: {arrival.reason}")
    return arrival
