"""The events that tell how an order's operations went."""

from collections.abc import Collection, Iterator

from connectors.importers.mes_log.events import Document, Happening, Turn, amount
from connectors.importers.mes_log.orders import LoggedOperation, LoggedOrder

#: The order in which the twin takes one operation's events at one instant.
_STEPS = ("started", "progressed", "paused", "resumed", "completed")
#: Work last reported within this many seconds of the log's end may have been cut off by the export.
_LAST_DAY = 86_400


def progress_of(order: LoggedOrder, log_end: int, fields: Collection[str]) -> Iterator[Happening]:
    """`fields` are those that the log has: a quantity that it lacks is left out, not given as zero."""
    latest_start = order.operations[-1].start
    for operation in order.operations:
        cut_off = (
            "quantity_done" in fields
            and not operation.is_settled
            and operation.pieces < order.quantity
            and operation.end > log_end - _LAST_DAY
            and (operation is order.operations[-1] or latest_start < operation.end)
        )
        steps = sorted(_steps(operation, fields, cut_off), key=lambda step: _STEPS.index(step[1]))
        for time, step, data in steps:
            turn = Turn.BEGINNINGS if step == "resumed" or time == operation.start else Turn.ENDINGS
            yield Happening(time, turn, f"operation.{step}", {"operation": operation.id, **data})


def _steps(
    operation: LoggedOperation, fields: Collection[str], cut_off: bool
) -> Iterator[tuple[int, str, Document]]:
    for index, (start, end, resource) in enumerate(operation.stretches):
        yield start, "resumed" if index else "started", {"resource": resource}
        if cut_off or end < operation.end:
            yield end, "paused", {}
    totals = _running_totals(operation, fields, always_last=not cut_off)
    for time, quantities in totals.items():
        yield time, "progressed" if cut_off or time < operation.end else "completed", quantities


def _running_totals(
    operation: LoggedOperation, fields: Collection[str], always_last: bool
) -> dict[int, Document]:
    """The cumulative quantities at each instant at which they change."""
    totals = {}
    done = scrapped = 0.0
    for report in sorted(operation.reports, key=lambda report: report.end):
        done += report.done
        scrapped += report.scrapped
        if report.done or report.scrapped or (always_last and report.end == operation.end):
            both = {"quantity_done": done, "quantity_scrapped": scrapped}
            totals[report.end] = {field: amount(total) for field, total in both.items() if field in fields}
    return totals
