"""Derives the events that report the progress of an order's operations."""

from collections.abc import Collection, Iterator

from connectors.importers.mes_log.events import BareEvent, Rank, event_number
from connectors.importers.mes_log.orders import LoggedOperation, LoggedOrder
from core.model.plan import Document

#: The twin takes one operation's events at one instant in this order.
_VERBS = ("started", "progressed", "paused", "resumed", "completed")
#: Work last reported within this many seconds of the log's end may have been cut off by the export.
_CUT_OFF_SECONDS = 86_400


def progress_of(order: LoggedOrder, log_end: int, fields: Collection[str]) -> Iterator[BareEvent]:
    """Yields the events of each operation. A quantity that is not among the log's `fields` is left out."""
    for operation in order.operations:
        is_cut_off = "quantity_done" in fields and _seems_cut_off(operation, order, log_end)
        steps = sorted(_steps(operation, fields, is_cut_off), key=lambda step: _VERBS.index(step[1]))
        for time, verb, data in steps:
            rank = Rank.BEGINNINGS if verb == "resumed" or time == operation.start else Rank.ENDINGS
            yield BareEvent(time, rank, f"operation.{verb}", {"operation": operation.id, **data})


def _seems_cut_off(operation: LoggedOperation, order: LoggedOrder, log_end: int) -> bool:
    """Tells whether the export ended while the operation was unfinished, so that it should stay paused."""
    last_started = order.operations[-1]
    return (
        not operation.is_settled
        and operation.pieces < order.quantity
        and operation.end > log_end - _CUT_OFF_SECONDS
        and (operation is last_started or last_started.start < operation.end)
    )


def _steps(
    operation: LoggedOperation, fields: Collection[str], is_cut_off: bool
) -> Iterator[tuple[int, str, Document]]:
    """Yields the time, the verb and the data of each of the operation's events."""
    for index, (start, end, resource) in enumerate(operation.stretches):
        verb = "resumed" if index else "started"
        yield start, verb, {"resource": resource}
        if is_cut_off or end < operation.end:
            yield end, "paused", {}
    for time, quantities in _running_totals(operation, fields, includes_end=not is_cut_off).items():
        verb = "progressed" if is_cut_off or time < operation.end else "completed"
        yield time, verb, quantities


def _running_totals(
    operation: LoggedOperation, fields: Collection[str], includes_end: bool
) -> dict[int, Document]:
    """Returns the cumulative quantities at each instant at which they change, and if asked at the end."""
    totals = {}
    done = scrapped = 0.0
    for report in sorted(operation.reports, key=lambda report: report.end):
        done += report.done
        scrapped += report.scrapped
        if report.done or report.scrapped or (includes_end and report.end == operation.end):
            quantities = {"quantity_done": done, "quantity_scrapped": scrapped}
            totals[report.end] = {
                field: event_number(total) for field, total in quantities.items() if field in fields
            }
    return totals
