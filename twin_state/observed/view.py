"""The observed state as a document. It holds no clock and no plan, so the same events give the same one."""

import json
from collections.abc import Callable, Iterator
from hashlib import sha256

from core.model.plan import Document
from core.model.work import UNIT
from twin_state.messages.events import Event
from twin_state.observed.anomalies import anomalies_of
from twin_state.observed.shop import Shop
from twin_state.observed.summary import number, when
from twin_state.store.event_index import EventIndex

_KINDS = ("order", "operation", "activity", "resource", "material")


def observed_state(reports: EventIndex, shop: Shop | None, only_open: bool = False) -> Document:
    """Without the finished orders it costs no more than the open ones do, and has no hash."""
    state: Document = {key: [] for key in ("orders", "operations", "resources", "materials", "anomalies")}
    if shop:
        orders = shop.summaries(only_open)
        state["orders"] = [it.order for it in orders]
        state["operations"] = [entry for it in orders for entry in it.operations]
        state["resources"] = [_resource(shop, name) for name in sorted(shop.setup.resources)]
        state["materials"] = [_material(shop, name) for name in shop.materials()]
        state["anomalies"] = [anomaly._asdict() for anomaly in anomalies_of(shop, orders)]
    state["waiting"] = list(_waiting(reports, shop, only_open))
    if only_open:
        return state
    return {"observed_hash": sha256(json.dumps(state, sort_keys=True).encode()).hexdigest(), **state}


def _resource(shop: Shop, name: str) -> Document:
    outages, time = shop.outages(name), shop.setup.time
    entry: Document = {"id": name, "capacity": shop.setup.resources[name].capacity, "status": "up"}
    if families := shop.families(shop.setup.resources[name])[0]:
        entry["family"] = families[-1]
    if down := outages.current:
        entry |= {"status": "down", "since": time.show(down.since), "until": when(time, down.until)}
        entry["reason"] = down.reason
    for key, spans in (("planned_outages", outages.planned), ("past_breakdowns", outages.repaired)):
        entry[key] = [{"from": time.show(start), "to": when(time, end)} for start, end in spans]
    return entry


def _material(shop: Shop, name: str) -> Document:
    stock = shop.stock(name)
    expected = [
        {"delivery": delivery or None, "quantity": number(units / UNIT), "at": shop.setup.time.show(at)}
        for at, units, delivery in stock.outstanding
    ]
    return {"id": name, "stock": number(stock.units / UNIT), "expected": expected}


def _waiting(reports: EventIndex, shop: Shop | None, only_open: bool) -> Iterator[Document]:
    """The events about something that is not known yet. They take effect when it is."""
    known: dict[str, Callable[[str], bool]] = {}
    if shop:
        known = {
            "order": shop.has_order,
            "operation": shop.progress.__contains__,
            "activity": shop.has_operation,
            "resource": shop.setup.resources.__contains__,
            "material": lambda _: True,
        }
    subjects = reports.names(*_KINDS, only_at_hand=only_open)
    for kind, name in sorted(subjects, key=lambda subject: _KINDS.index(subject[0])):
        if not (shop and known[kind](name)):
            lacks = f"{kind.replace('activity', 'operation')} {name}" if shop else "the plant"
            yield from (_waits(event, lacks) for event in reports.on((kind, name)))
    for event in reports.on(("retraction", "")):
        if (event.data["source"], event.data["id"]) not in reports.events:
            yield _waits(event, f"event {event.data['id']} from {event.data['source']}")


def _waits(event: Event, lacks: str) -> Document:
    return {"source": event.source, "id": event.id, "type": event.type, "waits_for": lacks}
