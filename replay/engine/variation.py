"""Changes the plant of a source, so that the same events can be replayed under another configuration."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from core.errors import InputError
from core.model.plan import Document
from core.resolve.references import validate_plant
from replay.engine.sources import Events, Input
from twin_state.messages.intake import Arrival, read_event
from twin_state.messages.records import Record, RecordType

#: The keys of a plant that hold settings, and those that hold lists of things with ids.
_SETTINGS_KEYS = ("replanning", "uncertainty")
_LIST_KEYS = ("resources", "calendars", "materials", "workplans", "jobs", "orders")


def validate_changes(recorded: Document | None, changes: object) -> Document:
    """Returns the changes if they give a valid plant. They may be a whole plant, or some of its keys."""
    if recorded is None:
        raise InputError("the events have no plant.configured to compare this with")
    validate_plant(_overlay(recorded, changes) if isinstance(changes, dict) else changes)
    assert isinstance(changes, dict)
    return changes


def describe_differences(recorded: Document, changes: Mapping[str, Any]) -> Iterator[str]:
    """Names what the changes really alter, so that a list that is too short does not pass unseen."""
    before = validate_plant(recorded).model_dump()
    after = validate_plant(_overlay(recorded, changes)).model_dump()
    for key in after:
        if before[key] == after[key]:
            continue
        if key in _SETTINGS_KEYS:
            yield from (f"{key}.{name}" for name, value in after[key].items() if value != before[key][name])
        elif key in _LIST_KEYS:
            old = {spec["id"]: spec for spec in before[key]}
            new = {spec["id"]: spec for spec in after[key]}
            yield from (f"{key}: {name} is left out" for name in old if name not in new)
            yield from (f"{key}: {name}" for name, spec in new.items() if spec != old.get(name))
        else:
            yield key


def with_changed_plant(events: Events, changes: Mapping[str, Any]) -> Events:
    """Returns the events with the changes in force throughout, whatever a later plant or revision says."""
    inputs = [input_._replace(content=_changed_content(input_, changes)) for input_ in events.inputs]
    return events._replace(inputs=inputs)


def _overlay(plant: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """Lays changes over a plant. Settings change one by one; any other key, such as a list, is replaced."""
    changed = {**plant, **changes}
    for key in _SETTINGS_KEYS:
        if isinstance(changes.get(key), dict):
            changed[key] = (plant.get(key) or {}) | changes[key]
    return changed


def _changed_content(input_: Input, changes: Mapping[str, Any]) -> Arrival | Record:
    content = input_.content
    if not isinstance(content, Arrival):
        return _with_changed_rules(content, changes)
    if content.event is None or content.event.type != "plant.configured":
        return content
    message = json.loads(content.text)
    message["data"] = _overlay(message["data"], changes)
    arrival = read_event(json.dumps(message, default=str))
    if arrival.event is None:
        raise InputError(f"--plant: does not fit the plant of line {input_.line}: {arrival.reason}")
    return arrival


def _with_changed_rules(record: Record, changes: Mapping[str, Any]) -> Record:
    """Lays the changes over the rules that a drafted revision sets. Any other record stays as it is."""
    if record["type"] != RecordType.REVISION_DRAFTED:
        return record
    drafted = record["data"]["rules"]
    rules = {key: value for key, value in _overlay(drafted, changes).items() if key in drafted}
    changed = record.copy()
    changed["data"] = {**record["data"], "rules": rules}
    return changed
