"""Finds where the reports contradict the model. Such reports are applied all the same: reality wins."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence

from core.model.calendars import merge_intervals
from core.model.work import say_units
from twin_state.observed.order_anomalies import Anomaly
from twin_state.observed.shop import Shop
from twin_state.observed.summary import OrderSummary

KINDS = (
    "out_of_order",
    "over_capacity",
    "unlisted_resource",
    "overproduction",
    "negative_stock",
    "started_while_down",
    "started_after_completion",
    "unknown_resource",
    "unknown_workplan",
    "operation_id_taken",
    "ignored_field",
    "refused_work",
    "not_retractable",
)

_FOREVER = 2**62

#: The (start, end, operation) of each stretch of work on one resource, sorted.
_Timeline = list[tuple[int, float, str]]


def anomalies_of(shop: Shop, orders: Sequence[OrderSummary]) -> list[Anomaly]:
    """Returns the sorted anomalies within these orders, between them, and of materials and retractions."""
    anomalies = [anomaly for order in orders for anomaly in order.anomalies]
    anomalies += _early_starts(shop, orders)
    anomalies += _resource_anomalies(shop, orders)
    for material in shop.materials():
        units = shop.stock(material).units
        if units < 0:
            message = f"the stock of {material} is {say_units(units)}"
            anomalies.append(Anomaly("negative_stock", material, message))
    for event in shop.event_index.unretractable_targets():
        message = f"a {event.type} cannot be retracted; send what is right as a new event"
        anomalies.append(Anomaly("not_retractable", f"{event.source} {event.id}", message))
    return sorted(set(anomalies))


def _early_starts(shop: Shop, orders: Sequence[OrderSummary]) -> Iterator[Anomaly]:
    for order in orders:
        for start in order.doubtful_starts:
            if start.is_early(shop.progress):
                message = f"{start.operation} began before its predecessor {start.predecessor} ended"
                yield Anomaly("out_of_order", start.operation, message)


def _resource_anomalies(shop: Shop, orders: Sequence[OrderSummary]) -> Iterator[Anomaly]:
    timelines: defaultdict[str, _Timeline] = defaultdict(list)
    for order in orders:
        for resource, start, end, operation in order.stretches:
            timelines[resource].append((start, end, operation))
    for resource, timeline in timelines.items():
        timeline.sort()
        yield from _overlaps(resource, shop.setup.resources[resource].capacity, timeline)
        yield from _starts_while_down(shop, resource, timeline)


def _overlaps(resource: str, capacity: int, timeline: _Timeline) -> Iterator[Anomaly]:
    running: list[tuple[float, str]] = []  # A heap of (end, operation).
    for start, end, operation in timeline:
        while running and running[0][0] <= start:
            heapq.heappop(running)
        if len(running) >= capacity:
            _, other = running[0]
            yield Anomaly("over_capacity", resource, f"{operation} ran on {resource} together with {other}")
        heapq.heappush(running, (end, operation))


def _starts_while_down(shop: Shop, resource: str, timeline: _Timeline) -> Iterator[Anomaly]:
    outages = shop.outages(resource)
    intervals = [*outages.planned, *outages.repaired]
    if outages.current:
        intervals.append((outages.current.since, None))
    # The earliest comes last, so that those which are over can be popped.
    downtimes = merge_intervals((start, _FOREVER if end is None else end) for start, end in intervals)[::-1]
    for start, _, operation in timeline:
        while downtimes and downtimes[-1][1] <= start:
            downtimes.pop()
        if downtimes and downtimes[-1][0] < start:
            yield Anomaly(
                "started_while_down", resource, f"{operation} began on {resource} while it was down"
            )
