"""Where the reports contradict the model. They are applied all the same: reality wins."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from core.calendars import merge
from core.expansion import workplans_of
from core.work import say_units
from twin_state.orders import Order
from twin_state.progress import Progress
from twin_state.shop import Shop


class Anomaly(NamedTuple):
    kind: str
    subject: str
    message: str


def anomalies_of(shop: Shop) -> list[Anomaly]:
    found = [anomaly for order in shop.orders.values() for anomaly in _of_order(shop, order)]
    found += _of_resources(shop)
    for name in shop.materials():
        if (units := shop.stock(name).units) < 0:
            found.append(Anomaly("negative_stock", name, f"the stock of {name} is {say_units(units)}"))
    for event in shop.reports.refused_retractions():
        message = f"a {event.type} cannot be retracted; send what is right as a new event"
        found.append(Anomaly("not_retractable", f"{event.source} {event.id}", message))
    return sorted(set(found))


def _of_order(shop: Shop, order: Order) -> Iterator[Anomaly]:
    name, form = order.id, order.definition.form
    for workplan in set(workplans_of(form.demand)) - shop.setup.workplans.keys():
        yield Anomaly("unknown_workplan", name, f"{name} waits for the plant to define workplan {workplan}")
    for fault in form.ignored:
        yield Anomaly("ignored_field", name, f"{name} is planned without this: {fault}")
    for operation in order.operations.values():
        if operation.obstacle:
            kind = "refused_work" if operation.id in order.listed else "operation_id_taken"
            yield Anomaly(kind, operation.id, operation.obstacle)
        ways = [
            *operation.modes,
            *(
                way
                for mode in operation.modes
                for it in mode.preparation + mode.follow_up
                for way in it.modes
            ),
        ]
        for resource in {name for way in ways for name in way.resources()} - shop.setup.resources.keys():
            yield Anomaly("unknown_resource", operation.id, f"it lists {resource}, which is not in the plant")
    for operation_id, progress in order.progress.items():
        for kind, message in _of_work(shop, order, operation_id, progress):
            yield Anomaly(kind, operation_id, f"{operation_id} {message}")


def _of_work(shop: Shop, order: Order, name: str, progress: Progress) -> Iterator[tuple[str, str]]:
    operation, began = order.operations[name], int(progress.first.time)
    for before in (it.before for it in operation.all_links() if not (it.route or it.nearest)):
        ended = shop.progress[before].end if before in shop.progress else None
        is_optional = ended is None and before in order.operations and order.operations[before].choice
        if not is_optional and (ended is None or ended > began):
            yield "out_of_order", f"began before its predecessor {before} ended"
    able = {mode.resource for mode in operation.modes}
    for resource in {progress.resource, *(stretch.resource for stretch in progress.stretches)} - able:
        if resource:
            known = "is not listed for it" if resource in shop.setup.resources else "is not in the plant"
            yield "unlisted_resource", f"ran on {resource}, which {known}"
    if round(progress.pieces - order.quantities[name], 6) > 0:
        yield "overproduction", f"reports {progress.pieces:.15g} made of {order.quantities[name]:.15g}"
    if progress.restarted_after_end:
        yield "started_after_completion", "was reported as starting after its completion, which stands"


def _of_resources(shop: Shop) -> Iterator[Anomaly]:
    work = defaultdict(list)
    for name, progress in shop.progress.items():
        for start, end, resource, _ in progress.stretches:
            if resource in shop.setup.resources and start != end:
                work[resource].append((start, math.inf if end is None else end, name))
    for resource, stretches in work.items():
        assert resource is not None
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
