"""What really became of orders and operations, as a twin has observed it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from core.calendars import Availability
from core.problem import Resource
from core.resolve.execution import mode_on
from core.working_time import crew_of, work_done
from twin_state.orders import Order, Timed
from twin_state.shop import Shop


class Result(NamedTuple):
    """Of a finished order."""

    end: int
    #: Seconds beyond each of its due dates, weighted by priority.
    tardiness: float
    is_late: bool


def results(shop: Shop) -> dict[str, Result]:
    """For the orders that were finished, and not cancelled."""
    done = (it for it in shop.orders.values() if it.progress and not (it.is_open or it.definition.cancelled))
    return {order.id: _result(shop, order) for order in done}


def _result(shop: Shop, order: Order) -> Result:
    operations = order.operations
    ready = {name: _ready(shop, order, name) for name, it in order.progress.items() if it.end is not None}
    dates = [(operations[name].due, operations[name].priority, at) for name, at in ready.items()]
    for job in order.resolved.jobs.values():
        dates += [
            (
                job.due,
                job.priority,
                max((at for it, at in ready.items() if operations[it].job == job.id), default=0),
            )
        ]
    end = max(ready.values(), default=0)
    if group := order.resolved.order:
        dates.append((group.due, group.priority, end))
    late = [priority * (at - due) for due, priority, at in dates if due is not None and at > due]
    return Result(end, sum(late), bool(late))


def _ready(shop: Shop, order: Order, name: str) -> int:
    """An inspection or the like counts as far as it was reported."""
    holding = {it.id for mode in order.operations[name].modes for it in mode.follow_up if it.holds_product}
    reports = shop.reports.on(("activity", name)) if holding else ()
    return max(
        [order.progress[name].end or 0, *(int(it.time) for it in reports if it.data["activity"] in holding)]
    )


def as_it_was(shop: Shop, resource: Resource) -> Resource:
    """With all the outages that it had."""
    outages = shop.outages(resource.id)
    current = [(outages.current.since, None)] if outages.current else []
    spans = (*outages.planned, *outages.repaired, *current)
    return resource._replace(availability=replace(resource.availability, outages=spans))


def timed_work(shop: Shop, since: float = 0) -> Iterator[tuple[Order, Timed, float]]:
    """Finished work with the seconds that went into it from `since` on, within shifts and less outages."""
    resources = {name: as_it_was(shop, it) for name, it in shop.setup.resources.items()}
    for order in shop.orders.values():
        for timed in (it for it in order.timed() if it.spans[-1][1] >= since):
            mode = mode_on(order.operations[timed.operation], timed.resource)
            resources.setdefault(timed.resource, Resource(timed.resource, 1, Availability()))
            crew = crew_of(
                mode._replace(units=1),
                mode.phases_or(True)[0]._replace(needs=(), rate_resource=None),
                resources,
            )
            yield (
                order,
                timed,
                sum(work_done(crew, int(max(a, since)), b) for a, b in timed.spans if b > since),
            )
