"""Where the reports contradict the model. They are applied all the same: reality wins."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence

from core.model.calendars import merge
from core.model.work import say_units
from twin_state.observed.order_anomalies import Anomaly
from twin_state.observed.shop import Shop
from twin_state.observed.summary import OrderSummary

KINDS = (
    *("out_of_order", "over_capacity", "unlisted_resource", "overproduction", "negative_stock"),
    *("started_while_down", "started_after_completion", "unknown_resource", "unknown_workplan"),
    *("operation_id_taken", "ignored_field", "refused_work", "not_retractable"),
)


def anomalies_of(shop: Shop, orders: Sequence[OrderSummary]) -> list[Anomaly]:
    found = [anomaly for order in orders for anomaly in order.anomalies]
    found += [
        Anomaly(
            "out_of_order",
            it.operation,
            f"{it.operation} began before its predecessor {it.predecessor} ended",
        )
        for order in orders
        for it in order.doubtful_starts
        if it.is_early(shop.progress)
    ]
    found += _of_resources(shop, orders)
    for name in shop.materials():
        if (units := shop.stock(name).units) < 0:
            found.append(Anomaly("negative_stock", name, f"the stock of {name} is {say_units(units)}"))
    for event in shop.event_index.refused_retractions():
        message = f"a {event.type} cannot be retracted; send what is right as a new event"
        found.append(Anomaly("not_retractable", f"{event.source} {event.id}", message))
    return sorted(set(found))


def _of_resources(shop: Shop, orders: Sequence[OrderSummary]) -> Iterator[Anomaly]:
    work = defaultdict(list)
    for order in orders:
        for resource, start, end, name in order.stretches:
            work[resource].append((start, end, name))
    for resource, stretches in work.items():
        stretches.sort()
        yield from _overlaps(resource, shop.setup.resources[resource].capacity, stretches)
        yield from _starts_while_down(shop, resource, stretches)


def _overlaps(resource: str, capacity: int, stretches: list[tuple[int, float, str]]) -> Iterator[Anomaly]:
    active: list[tuple[float, str]] = []
    for start, end, name in stretches:
        while active and active[0][0] <= start:
            heapq.heappop(active)
        if len(active) >= capacity:
            yield Anomaly("over_capacity", resource, f"{name} ran on {resource} together with {active[0][1]}")
        heapq.heappush(active, (end, name))


def _starts_while_down(
    shop: Shop, resource: str, stretches: list[tuple[int, float, str]]
) -> Iterator[Anomaly]:
    outages, forever = shop.outages(resource), 2**62
    spans = [
        *outages.planned,
        *outages.repaired,
        *([(outages.current.since, None)] if outages.current else []),
    ]
    down = merge((start, forever if end is None else end) for start, end in spans)[::-1]
    for start, _, name in stretches:
        while down and down[-1][1] <= start:
            down.pop()
        if down and down[-1][0] < start:
            yield Anomaly("started_while_down", resource, f"{name} began on {resource} while it was down")
