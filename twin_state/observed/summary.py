"""All that the observed state shows of one order. A finished order lies on the shelf in this form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan import Document
from core.times import TimeBase
from twin_state.observed.configuration import Setup
from twin_state.observed.order_anomalies import Anomaly, Start, anomalies_in, doubtful_starts
from twin_state.observed.orders import ObservedOrder
from twin_state.store.event_index import EventIndex


class OrderSummary(NamedTuple):
    order: Document
    operations: list[Document]
    anomalies: list[Anomaly]
    doubtful_starts: list[Start]
    #: (resource, start, end, operation) of its work on the plant's resources.
    stretches: list[tuple[str, int, float, str]]


def summarise(order: ObservedOrder, reports: EventIndex, setup: Setup) -> OrderSummary:
    stretches = [
        (resource, start, math.inf if end is None else end, name)
        for name, progress in order.progress.items()
        for start, end, resource, _ in progress.stretches
        if resource in setup.resources and start != end
    ]
    return OrderSummary(
        _order(order, setup.time),
        list(_operations(order, reports, setup.time)),
        list(anomalies_in(order, setup)),
        list(doubtful_starts(order)),
        stretches,
    )


def when(time: TimeBase, instant: int | None) -> str | int | None:
    return None if instant is None else time.show(instant)


def number(value: float | None) -> float | None:
    return value if value is None or value != int(value) else int(value)


def _order(order: ObservedOrder, time: TimeBase) -> Document:
    job = order.definition.form.demand
    if order.definition.cancelled:
        status = "cancelled"
    else:
        status = "open" if order.is_open or not order.operations else "completed"
    return {
        "id": job.id,
        "status": status,
        "quantity": number(job.quantity),
        "shortfall": number(order.shortfall),
        "release": time.show(order.dates.release),
        "due": when(time, order.dates.due),
        "deadline": when(time, time.optional(job.deadline)),
        "priority": number(job.priority),
        "estimated": list(job.estimated),
    }


def _operations(order: ObservedOrder, reports: EventIndex, time: TimeBase) -> Iterator[Document]:
    for name, operation in order.resolved.operations.items():
        is_left_out = operation.choice and not (order.is_open and name in order.operations)
        entry: Document = {
            "id": name,
            "order": order.id,
            "status": "cancelled" if order.definition.cancelled else "left_out" if is_left_out else "pending",
            "quantity": number(order.quantities.get(name)),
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
                "actual_start": when(time, progress.start),
                "actual_end": when(time, progress.end),
                "quantity_done": number(progress.done),
                "quantity_scrapped": number(progress.scrapped),
            }
            if progress.end is None:
                entry["reported_at"] = when(time, progress.gauged_at)
                entry["reported_remaining_work"] = number(progress.remaining_work)
        yield entry
