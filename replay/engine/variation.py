"""The same events under another plant configuration."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from core.errors import InputError
from core.model.plan import Document
from core.resolve.references import validate_plant
from replay.engine.sources import Events, Input
from twin_state.messages.intake import Arrival, read_event
from twin_state.messages.records import Record, RecordType

_SETTINGS = ("replanning", "uncertainty")
_NAMED = ("resources", "calendars", "materials", "workplans", "jobs", "orders")


def validate_changes(recorded: Document | None, changes: object) -> Document:
    """They are keys of a plant: a whole one, or a part."""
    if recorded is None:
        raise InputError("the events have no plant.configured to compare this with")
    validate_plant(laid_over(recorded, changes) if isinstance(changes, dict) else changes)
    assert isinstance(changes, dict)
    return changes


def laid_over(plant: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """Settings are changed one by one. Any other key, such as a list of resources, is replaced whole."""
    settings = {
        key: (plant.get(key) or {}) | changes[key] for key in _SETTINGS if isinstance(changes.get(key), dict)
    }
    return {**plant, **changes, **settings}


def differences(recorded: Document, changes: Mapping[str, Any]) -> Iterator[str]:
    """What really differs, so that a list that is too short does not pass unseen."""
    before, after = (validate_plant(it).model_dump() for it in (recorded, laid_over(recorded, changes)))
    for key in (key for key in after if before[key] != after[key]):
        if key in _SETTINGS:
            yield from (f"{key}.{name}" for name, it in after[key].items() if it != before[key][name])
        elif key in _NAMED:
            old, new = ({it["id"]: it for it in side[key]} for side in (before, after))
            yield from (f"{key}: {name} is left out" for name in old if name not in new)
            yield from (f"{key}: {name}" for name, it in new.items() if it != old.get(name))
        else:
            yield key


def varied(events: Events, changes: Mapping[str, Any]) -> Events:
    """The changes hold throughout, whatever a later plant or revision says of those keys."""
    return events._replace(inputs=[it._replace(content=_changed(it, changes)) for it in events.inputs])


def _changed(given: Input, changes: Mapping[str, Any]) -> Arrival | Record:
    content = given.content
    if not isinstance(content, Arrival):
        return _with_changed_rules(content, changes)
    if content.event is None or content.event.type != "plant.configured":
        return content
    sent = json.loads(content.text)
    arrival = read_event(json.dumps(sent | {"data": laid_over(sent["data"], changes)}, default=str))
    if arrival.event is None:
        raise InputError(f"--plant: does not fit the plant of line {given.line}: {arrival.reason}")
    return arrival


def _with_changed_rules(record: Record, changes: Mapping[str, Any]) -> Record:
    """Lays the changes over the rules that a draft sets. Any other record stays as it is."""
    if record["type"] != RecordType.REVISION_DRAFTED:
        return record
    drafted = record["data"]["rules"]
    rules = {key: value for key, value in laid_over(drafted, changes).items() if key in drafted}
    changed = record.copy()
    changed["data"] = {**record["data"], "rules": rules}
    return changed
