"""Shows the observed state as a document. It has no clock or plan, so equal events give equal states."""

import json
from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256

from core.model.plan import Document
from core.model.work import UNIT
from core.times import TimeBase
from twin_state.messages.events import Event
from twin_state.observed.anomalies import anomalies_of
from twin_state.observed.outages import OutageInterval
from twin_state.observed.shop import Shop
from twin_state.observed.summary import show_instant, show_number
from twin_state.store.event_index import EventIndex

#: The kinds of subject whose events may have to wait, in the order in which the state lists them.
_WAITING_KINDS = ("order", "operation", "activity", "resource", "material")


def observed_state(event_index: EventIndex, shop: Shop | None, only_open: bool = False) -> Document:
    """Returns the observed state with its hash. The shop is None until there is a plant.

    With `only_open` it has neither the finished orders nor a hash, and costs only what the open orders do.
    """
    state: Document = {key: [] for key in ("orders", "operations", "resources", "materials", "anomalies")}
    if shop:
        summaries = shop.summaries(only_open)
        state["orders"] = [summary.order for summary in summaries]
        state["operations"] = [entry for summary in summaries for entry in summary.operations]
        state["resources"] = [_resource_entry(shop, name) for name in sorted(shop.setup.resources)]
        state["materials"] = [_material_entry(shop, name) for name in shop.materials()]
        state["anomalies"] = [anomaly._asdict() for anomaly in anomalies_of(shop, summaries)]
    state["waiting"] = list(_waiting_entries(event_index, shop, only_open))
    if only_open:
        return state
    observed_hash = sha256(json.dumps(state, sort_keys=True).encode()).hexdigest()
    return {"observed_hash": observed_hash, **state}


def _resource_entry(shop: Shop, name: str) -> Document:
    resource = shop.setup.resources[name]
    time = shop.setup.time
    outages = shop.outages(name)
    entry: Document = {"id": name, "capacity": resource.capacity, "status": "up"}
    families, _ = shop.families(resource)
    if families:
        entry["family"] = families[-1]
    if breakdown := outages.current:
        entry["status"] = "down"
        entry["since"] = time.show(breakdown.since)
        entry["until"] = show_instant(time, breakdown.until)
        entry["reason"] = breakdown.reason
    entry["planned_outages"] = _outage_entries(outages.planned, time)
    entry["past_breakdowns"] = _outage_entries(outages.repaired, time)
    return entry


def _outage_entries(intervals: Iterable[OutageInterval], time: TimeBase) -> list[Document]:
    return [{"from": time.show(start), "to": show_instant(time, end)} for start, end in intervals]


def _material_entry(shop: Shop, name: str) -> Document:
    stock = shop.stock(name)
    expected = [
        {"delivery": delivery or None, "quantity": show_number(units / UNIT), "at": shop.setup.time.show(at)}
        for at, units, delivery in stock.outstanding
    ]
    return {"id": name, "stock": show_number(stock.units / UNIT), "expected": expected}


def _waiting_entries(event_index: EventIndex, shop: Shop | None, only_open: bool) -> Iterator[Document]:
    """Yields the events about something that is not known yet. They take effect once it is."""
    is_known: dict[str, Callable[[str], bool]] = {}
    if shop:
        is_known = {
            "order": shop.has_order,
            "operation": shop.progress.__contains__,
            "activity": shop.has_operation,
            "resource": shop.setup.resources.__contains__,
            "material": lambda _: True,
        }
    subjects = event_index.subjects(*_WAITING_KINDS, only_in_memory=only_open)
    for kind, name in sorted(subjects, key=lambda subject: _WAITING_KINDS.index(subject[0])):
        if shop is None:
            missing = "the plant"
        elif is_known[kind](name):
            continue
        elif kind == "activity":
            missing = f"operation {name}"
        else:
            missing = f"{kind} {name}"
        for event in event_index.events_on((kind, name)):
            yield _waiting_entry(event, missing)
    for retraction in event_index.events_on(("retraction", "")):
        source = retraction.data["source"]
        target_id = retraction.data["id"]
        if (source, target_id) not in event_index.events:
            yield _waiting_entry(retraction, f"event {target_id} from {source}")


def _waiting_entry(event: Event, missing: str) -> Document:
    return {"source": event.source, "id": event.id, "type": event.type, "waits_for": missing}
