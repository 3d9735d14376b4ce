"""What really became of orders and operations, as a twin has observed it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from core.model.problem import Resource
from core.model.work import Mode, Phase
from core.model.working_time import crew_of, work_done
from twin_state.observed.orders import ObservedOrder, Timed
from twin_state.observed.shop import Shop


class OrderResult(NamedTuple):
    end: int
    #: Seconds beyond each of its due dates, weighted by priority.
    tardiness: float
    #: For any due date or deadline.
    is_late: bool


def results(shop: Shop) -> dict[str, OrderResult]:
    """For the orders that were finished, and not cancelled."""
    done = (it for it in shop.orders.values() if it.progress and not (it.is_open or it.definition.cancelled))
    return {order.id: _result(shop, order, {}) for order in done}


def at_best(shop: Shop, instant: int) -> dict[str, OrderResult]:
    """For the open orders, if all that is left of them were done at this instant."""
    return {
        order.id: _result(shop, order, dict.fromkeys(order.operations, instant))
        for order in shop.orders.values()
        if order.is_open and not order.definition.cancelled
    }


def is_wanted(shop: Shop, operation: str) -> bool:
    """Whether it is still part of an open order."""
    order = shop.order_of(operation)
    return bool(order and order.is_open and not order.definition.cancelled and operation in order.operations)


def _result(shop: Shop, order: ObservedOrder, supposed: dict[str, int]) -> OrderResult:
    operations, ends = order.operations, defaultdict[str, int](int)
    ended = (name for name, it in order.progress.items() if it.end is not None)
    dates: list[tuple[int | None, float, int]] = []
    for name, at in (supposed | {it: _ready(shop, order, it) for it in ended}).items():
        operation = operations[name]
        dates += [(operation.due, operation.priority, at), (operation.deadline, 0, at)]
        ends[operation.job] = max(ends[operation.job], at)
    dates += [(job.due, job.priority, ends[job.id]) for job in order.resolved.jobs.values()]
    end = max(ends.values(), default=0)
    if group := order.resolved.order:
        dates.append((group.due, group.priority, end))
    late = [priority * (at - due) for due, priority, at in dates if due is not None and at > due]
    return OrderResult(end, sum(late), bool(late))


def _ready(shop: Shop, order: ObservedOrder, name: str) -> int:
    """An inspection or the like counts as far as it was reported."""
    holding = {it.id for mode in order.operations[name].modes for it in mode.follow_up if it.holds_product}
    reports = shop.event_index.on(("activity", name)) if holding else ()
    return max(
        [order.progress[name].end or 0, *(int(it.time) for it in reports if it.data["activity"] in holding)]
    )


def as_it_was(shop: Shop, resource: Resource) -> Resource:
    """With all the outages that it had."""
    outages = shop.outages(resource.id)
    current = [(outages.current.since, None)] if outages.current else []
    spans = (*outages.planned, *outages.repaired, *current)
    return resource._replace(availability=replace(resource.availability, outages=spans))


def timed_work(shop: Shop, since: float = 0) -> Iterator[tuple[ObservedOrder, Timed, float]]:
    """Finished work with the seconds that went into it from `since` on, within shifts and less outages.

    Work that was all done outside the shifts is left out.
    """
    resources = {name: as_it_was(shop, it) for name, it in shop.setup.resources.items()}
    for order in shop.orders.values():
        for timed in (it for it in order.timed() if it.spans[-1][1] >= since):
            crew = crew_of(Mode(timed.resource, 0), Phase(0, timed.needs), resources)
            worked = sum(work_done(crew, int(max(a, since)), b) for a, b in timed.spans if b > since)
            if worked or timed.spans[0][0] < since:
                yield order, timed, worked
