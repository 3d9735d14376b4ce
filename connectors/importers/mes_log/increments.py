"""Finds what an export adds to earlier ones: new events, and retractions of those it shows were premature."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from connectors.importers.event_ids import digest_of
from connectors.importers.mes_log.earlier import EarlierImports, EarlierOrder
from connectors.importers.mes_log.events import SOURCE, BareEvent, Rank, cloud_events
from connectors.importers.mes_log.orders import LoggedOperation, LoggedOrder
from core.model.plan import Document
from core.times import TimeBase
from twin_state.messages.events import Event

_ContentKey = tuple[float, str, frozenset[tuple[str, Any]]]


def plant_change(plant: Event, capacities: Mapping[str, int], log_start: int) -> Iterator[BareEvent]:
    """Yields a new plant if its resources change.

    A plant that the import did not make keeps its capacities, and only gains the resources that it lacks.
    """
    before = {str(resource["id"]): resource for resource in plant.data["resources"]}
    after = before | {
        name: {"id": name, "capacity": capacity}
        for name, capacity in capacities.items()
        if name not in before or plant.source == SOURCE
    }
    if after != before:
        data = plant.data | {"resources": list(after.values())}
        yield BareEvent(max(log_start, int(plant.time) + 1), Rank.PLANT, "plant.configured", data)


def order_change(earlier: EarlierOrder, order: LoggedOrder, job: Document) -> Iterator[BareEvent]:
    """Yields a change if the order has gained operations, resources, a quantity or a due date.

    `job` is the order as it would be created now. Estimates that were already imported stay as they are.
    """
    before = {definition["id"]: definition for definition in earlier.job["operations"]}
    definitions = []
    starts_of_changed = []
    for operation, new_definition in zip(order.operations, job["operations"], strict=True):
        definition = _with_resources_used(before.get(operation.id, new_definition), operation)
        definitions.append(definition)
        if definition != before.get(operation.id):
            starts_of_changed.append(operation.start)
    fields = {"operations": definitions, "quantity": job["quantity"]}
    if "due" in earlier.job["estimated"] and "due" not in job["estimated"]:
        fields["due"] = job["due"]
    if changed := {key: value for key, value in fields.items() if value != earlier.job[key]}:
        time = max(min(starts_of_changed, default=0), earlier.last_defined + 1)
        yield BareEvent(time, Rank.ORDERS, "order.changed", {"id": order.id, **changed})


def progress_changes(progress: Iterable[BareEvent], earlier: EarlierImports) -> list[BareEvent]:
    """Returns the events that are new, and a retraction of each earlier event that no longer holds.

    `progress` must be everything that now holds of operations and resources.
    """
    before = {_content_key(event): event for event in earlier.progress_events()}
    after = {_content_key(event): event for event in progress}
    additions = [event for key, event in after.items() if key not in before]
    retractions = [
        BareEvent(int(event.time), Rank.ORDERS, "event.retracted", {"source": SOURCE, "id": event.id})
        for key, event in before.items()
        if key not in after
    ]
    return additions + retractions


def events_with_unused_ids(
    bare_events: Sequence[BareEvent], used_ids: Collection[str], site: str, time_base: TimeBase
) -> list[Document]:
    """Returns CloudEvents with ids that the twin has not seen. A retracted event may need to hold again."""
    events = cloud_events(bare_events, site, time_base)
    for event in events:
        while event["id"] in used_ids:
            event["id"] = digest_of(event)
    return events


def _with_resources_used(definition: Document, operation: LoggedOperation) -> Document:
    """Adds a mode, with the times of the first, for each further resource on which the operation ran."""
    modes = definition["modes"]
    used = {stretch.resource for stretch in operation.stretches}
    missing = used - {mode["resource"] for mode in modes}
    added_modes = [modes[0] | {"resource": resource} for resource in sorted(missing)]
    return definition | {"modes": [*modes, *added_modes]}


def _content_key(event: Event | BareEvent) -> _ContentKey:
    return event.time, event.type, frozenset(event.data.items())
