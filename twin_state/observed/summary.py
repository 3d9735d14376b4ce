"""Summarises an order for the observed state. A finished order is kept in the state store in this form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan import Document
from core.times import TimeBase
from twin_state.messages.events import Event
from twin_state.observed.configuration import Setup
from twin_state.observed.order_anomalies import Anomaly, DependentStart, anomalies_in, doubtful_starts
from twin_state.observed.orders import ObservedOrder
from twin_state.observed.progress import Progress
from twin_state.store.event_index import EventIndex


class OrderSummary(NamedTuple):
    """Holds what the observed state shows of one order, and what is needed to check it against others."""

    order: Document
    operations: list[Document]
    anomalies: list[Anomaly]
    doubtful_starts: list[DependentStart]
    #: (resource, start, end, operation) of its work on the plant's resources. Running work ends at infinity.
    stretches: list[tuple[str, int, float, str]]


def summarise(order: ObservedOrder, event_index: EventIndex, setup: Setup) -> OrderSummary:
    stretches = []
    for name, progress in order.progress.items():
        for start, end, resource, _ in progress.stretches:
            if resource in setup.resources and start != end:
                stretches.append((resource, start, math.inf if end is None else end, name))
    return OrderSummary(
        _order_entry(order, setup.time),
        list(_operation_entries(order, event_index, setup.time)),
        list(anomalies_in(order, setup)),
        list(doubtful_starts(order)),
        stretches,
    )


def show_instant(time: TimeBase, instant: int | None) -> str | int | None:
    return None if instant is None else time.show(instant)


def show_number(value: float | None) -> float | None:
    """Returns a whole number as an int, so that JSON shows 5 and not 5.0."""
    return value if value is None or value != int(value) else int(value)


def _order_entry(order: ObservedOrder, time: TimeBase) -> Document:
    demand = order.definition.current.demand
    if order.definition.cancelled:
        status = "cancelled"
    elif order.is_open or not order.operations:  # An order without operations waits for its workplan.
        status = "open"
    else:
        status = "completed"
    return {
        "id": demand.id,
        "status": status,
        "quantity": show_number(demand.quantity),
        "shortfall": show_number(order.shortfall),
        "release": time.show(order.dates.release),
        "due": show_instant(time, order.dates.due),
        "deadline": show_instant(time, time.resolve_optional(demand.deadline)),
        "priority": show_number(demand.priority),
        "estimated": list(demand.estimated),
    }


def _operation_entries(order: ObservedOrder, event_index: EventIndex, time: TimeBase) -> Iterator[Document]:
    for name, operation in order.resolved.operations.items():
        if order.definition.cancelled:
            status = "cancelled"
        elif operation.choice and not (order.is_open and name in order.operations):
            status = "left_out"
        else:
            status = "pending"
        entry: Document = {
            "id": name,
            "order": order.id,
            "status": status,
            "quantity": show_number(order.quantities.get(name)),
            # The modes are reversed so that, of several on one resource, the first gives the work.
            "work": {mode.resource: mode.work for mode in reversed(operation.modes)},
            "predecessors": list(operation.predecessors),
        }
        if operation.job != order.id:
            entry["job"] = operation.job
        if reports := event_index.events_on(("activity", name)):
            entry["activities"] = [_activity_entry(report, time) for report in reports]
        if name in order.specs and order.specs[name].estimated:
            entry["estimated"] = list(order.specs[name].estimated)
        if progress := order.progress.get(name):
            entry |= _progress_fields(progress, time)
        yield entry


def _activity_entry(report: Event, time: TimeBase) -> Document:
    verb = report.type.removeprefix("activity.")
    return {"id": report.data["activity"], verb: time.show(int(report.time))}


def _progress_fields(progress: Progress, time: TimeBase) -> Document:
    fields: Document = {
        "status": progress.status,
        "resource": progress.resource,
        "actual_start": show_instant(time, progress.start),
        "actual_end": show_instant(time, progress.end),
        "quantity_done": show_number(progress.done),
        "quantity_scrapped": show_number(progress.scrapped),
    }
    if progress.end is None:
        fields["reported_at"] = show_instant(time, progress.measured_at)
        fields["reported_remaining_work"] = show_number(progress.remaining_work)
    return fields
