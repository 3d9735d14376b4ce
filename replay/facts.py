"""Works out what really became of orders and operations, from what a twin has observed."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from core.model.problem import Resource
from core.model.work import Mode, Phase
from core.model.working_time import crew_of, work_done
from twin_state.observed.orders import ObservedOrder, TimedWork
from twin_state.observed.shop import Shop


class OrderResult(NamedTuple):
    """Says when an order ended, and how late that was."""

    end: int
    #: The seconds beyond each of its due dates, weighted by priority and summed.
    tardiness: float
    #: Whether it missed any due date or deadline.
    is_late: bool


def finished_order_results(shop: Shop) -> dict[str, OrderResult]:
    """Returns the result of each order that was finished and not cancelled."""
    return {
        order.id: _order_result(shop, order, supposed_ends={})
        for order in shop.orders.values()
        if order.progress and not order.is_open and not order.definition.cancelled
    }


def best_case_order_results(shop: Shop, instant: int) -> dict[str, OrderResult]:
    """Returns the result that each open order would have if all its remaining work ended at this instant."""
    return {
        order.id: _order_result(shop, order, supposed_ends=dict.fromkeys(order.operations, instant))
        for order in shop.orders.values()
        if order.is_open and not order.definition.cancelled
    }


def is_wanted(shop: Shop, operation: str) -> bool:
    """Returns whether an operation is still part of an open order."""
    order = shop.order_of(operation)
    return bool(order and order.is_open and not order.definition.cancelled and operation in order.operations)


def timed_work(shop: Shop, since: float = 0) -> Iterator[tuple[ObservedOrder, TimedWork, float]]:
    """Yields each finished operation, with its order and the seconds that went into it from `since` on.

    Only time within shifts and outside outages counts. Work that was all done outside the shifts is left out.
    """
    resources = {name: _with_all_outages(shop, resource) for name, resource in shop.setup.resources.items()}
    for order in shop.orders.values():
        for timed in order.timed_work():
            first_start, _ = timed.spans[0]
            _, last_end = timed.spans[-1]
            if last_end < since:
                continue
            crew = crew_of(Mode(timed.resource, 0), Phase(0, timed.needs), resources)
            worked = sum(
                work_done(crew, int(max(start, since)), end) for start, end in timed.spans if end > since
            )
            if worked or first_start < since:
                yield order, timed, worked


def _order_result(shop: Shop, order: ObservedOrder, supposed_ends: dict[str, int]) -> OrderResult:
    """Holds an order against all its dates. An operation that has not ended takes its supposed end."""
    operation_ends = dict(supposed_ends)
    for name, progress in order.progress.items():
        if progress.end is not None:
            operation_ends[name] = _ready_time(shop, order, name)

    operations = order.operations
    job_ends: dict[str, int] = defaultdict(int)
    # Each date comes with its priority, and with the end that is held against it.
    dates: list[tuple[int | None, float, int]] = []
    for name, end in operation_ends.items():
        operation = operations[name]
        dates.append((operation.due, operation.priority, end))
        dates.append((operation.deadline, 0, end))
        job_ends[operation.job] = max(job_ends[operation.job], end)
    dates += [(job.due, job.priority, job_ends[job.id]) for job in order.resolved.jobs.values()]
    order_end = max(job_ends.values(), default=0)
    if whole_order := order.resolved.order:
        dates.append((whole_order.due, whole_order.priority, order_end))

    delays = [priority * (end - due) for due, priority, end in dates if due is not None and end > due]
    return OrderResult(order_end, tardiness=sum(delays), is_late=bool(delays))


def _ready_time(shop: Shop, order: ObservedOrder, name: str) -> int:
    """Returns when a finished operation's product was ready.

    A follow-up that holds the product, such as an inspection, counts as far as it was reported.
    """
    follow_ups = (activity for mode in order.operations[name].modes for activity in mode.follow_up)
    holding = {activity.id for activity in follow_ups if activity.holds_product}
    reports = shop.event_index.events_on(("activity", name)) if holding else ()
    report_times = [int(report.time) for report in reports if report.data["activity"] in holding]
    return max([order.progress[name].end or 0, *report_times])


def _with_all_outages(shop: Shop, resource: Resource) -> Resource:
    """Returns a resource with all the outages that it has had, the repaired ones too."""
    outages = shop.outages(resource.id)
    current = [(outages.current.since, None)] if outages.current else []
    intervals = (*outages.planned, *outages.repaired, *current)
    return resource._replace(availability=replace(resource.availability, outages=intervals))
