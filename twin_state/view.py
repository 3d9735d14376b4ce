"""The observed state as a document. It holds no clock and no plan, so the same events give the same one."""

import json
from collections.abc import Iterator
from hashlib import sha256

from core.plan import Document
from core.times import TimeBase
from core.work import UNIT
from twin_state.anomalies import anomalies_of
from twin_state.events import Event
from twin_state.orders import Order
from twin_state.reports import Reports
from twin_state.shop import Shop


def observed_state(reports: Reports, shop: Shop | None) -> Document:
    state: Document = {key: [] for key in ("orders", "operations", "resources", "materials", "anomalies")}
    if shop:
        time, orders = shop.setup.time, [shop.orders[name] for name in sorted(shop.orders)]
        state["orders"] = [_order(order, time) for order in orders]
        state["operations"] = [entry for order in orders for entry in _operations(order, reports, time)]
        state["resources"] = [_resource(shop, name) for name in sorted(shop.setup.resources)]
        state["materials"] = [_material(shop, name) for name in shop.materials()]
        state["anomalies"] = [anomaly._asdict() for anomaly in anomalies_of(shop)]
    state["waiting"] = list(_waiting(reports, shop))
    return {"observed_hash": sha256(json.dumps(state, sort_keys=True).encode()).hexdigest(), **state}


def _when(time: TimeBase, instant: int | None) -> str | int | None:
    return None if instant is None else time.show(instant)


def _number(value: float | None) -> float | None:
    return value if value is None or value != int(value) else int(value)


def _order(order: Order, time: TimeBase) -> Document:
    job = order.definition.form.demand
    if order.definition.cancelled:
        status = "cancelled"
    else:
        status = "open" if order.is_open or not order.operations else "completed"
    return {
        "id": job.id,
        "status": status,
        "quantity": _number(job.quantity),
        "shortfall": _number(order.shortfall),
        "release": time.show(order.dates.release),
        "due": _when(time, order.dates.due),
        "deadline": _when(time, time.optional(job.deadline)),
        "priority": _number(job.priority),
        "estimated": list(job.estimated),
    }


def _operations(order: Order, reports: Reports, time: TimeBase) -> Iterator[Document]:
    for name, operation in order.resolved.operations.items():
        is_left_out = operation.choice and not (order.is_open and name in order.operations)
        entry: Document = {
            "id": name,
            "order": order.id,
            "status": "cancelled" if order.definition.cancelled else "left_out" if is_left_out else "pending",
            "quantity": _number(order.quantities.get(name)),
            "work": {mode.resource: mode.work for mode in reversed(operation.modes)},
            "predecessors": list(operation.predecessors),
        }
        if operation.job != order.id:
            entry["job"] = operation.job
        if reported := reports.on(("activity", name)):
            entry["activities"] = [
                {"id": it.data["activity"], it.type.removeprefix("activity."): time.show(int(it.time))}
                for it in reported
            ]
        if name in order.listed and order.listed[name].estimated:
            entry["estimated"] = list(order.listed[name].estimated)
        if progress := order.progress.get(name):
            entry |= {
                "status": progress.status,
                "resource": progress.resource,
                "actual_start": _when(time, progress.start),
                "actual_end": _when(time, progress.end),
                "quantity_done": _number(progress.done),
                "quantity_scrapped": _number(progress.scrapped),
            }
            if progress.end is None:
                entry["reported_at"] = _when(time, progress.gauged_at)
                entry["reported_remaining_work"] = _number(progress.remaining_work)
        yield entry


def _resource(shop: Shop, name: str) -> Document:
    outages, time = shop.outages(name), shop.setup.time
    entry: Document = {"id": name, "capacity": shop.setup.resources[name].capacity, "status": "up"}
    if families := shop.families(shop.setup.resources[name])[0]:
        entry["family"] = families[-1]
    if down := outages.current:
        entry |= {"status": "down", "since": time.show(down.since), "until": _when(time, down.until)}
        entry["reason"] = down.reason
    for key, spans in (("planned_outages", outages.planned), ("past_breakdowns", outages.repaired)):
        entry[key] = [{"from": time.show(start), "to": _when(time, end)} for start, end in spans]
    return entry


def _material(shop: Shop, name: str) -> Document:
    stock = shop.stock(name)
    expected = [
        {"delivery": delivery or None, "quantity": _number(units / UNIT), "at": shop.setup.time.show(at)}
        for at, units, delivery in stock.outstanding
    ]
    return {"id": name, "stock": _number(stock.units / UNIT), "expected": expected}


def _waiting(reports: Reports, shop: Shop | None) -> Iterator[Document]:
    """The events about something that is not known yet. They take effect when it is."""
    known = {
        "order": shop.orders if shop else (),
        "operation": shop.progress if shop else (),
        "activity": {name for name in reports.names("activity") if shop.order_of(name)} if shop else (),
        "resource": shop.setup.resources if shop else (),
        "material": set(shop.materials()) if shop else (),
    }
    for kind, names in known.items():
        for name in reports.names(kind):
            if name not in names:
                lacks = f"{kind.replace('activity', 'operation')} {name}" if shop else "the plant"
                yield from (_waits(event, lacks) for event in reports.on((kind, name)))
    for event in reports.on(("retraction", "")):
        if (event.data["source"], event.data["id"]) not in reports.events:
            yield _waits(event, f"event {event.data['id']} from {event.data['source']}")


def _waits(event: Event, lacks: str) -> Document:
    return {"source": event.source, "id": event.id, "type": event.type, "waits_for": lacks}
