"""Merges the orders of an export with those of earlier imports, so that each report counts once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from connectors.importers.mes_log.activities import plain_activities
from connectors.importers.mes_log.earlier import EarlierImports, EarlierOrder
from connectors.importers.mes_log.orders import (
    LoggedOperation,
    LoggedOrder,
    operation_id_of,
    operation_of,
    orders_of,
)
from connectors.importers.mes_log.reports import Report


def with_plain_activities(reports: Sequence[Report], earlier: EarlierImports) -> list[Report]:
    """Takes the labels of resources out of the reports' activities.

    Which label an activity loses depends on the resources that are known, and those differ between exports.
    So an operation that was already imported keeps the name that it was given then.
    """
    activities = {report.activity for report in reports}
    in_export = {report.resource for report in reports}
    in_plant = (
        {str(resource["id"]) for resource in earlier.plant.data["resources"]} if earlier.plant else set()
    )
    namings = [
        plain_activities(activities, resources) for resources in (in_export | in_plant, in_plant, in_export)
    ]

    def name_of(report: Report) -> str:
        if report.order in earlier.orders:
            plain_names = [naming[report.activity] for naming in namings]
            for name in (*plain_names, report.activity):
                if ("operation", operation_id_of(report.order, name)) in earlier.by_subject:
                    return name
        return namings[0][report.activity]

    return [report._replace(activity=name_of(report)) for report in reports]


def merged_orders(reports: Sequence[Report], earlier: EarlierImports) -> list[LoggedOrder]:
    """Returns the orders of the export and of earlier imports together, in order of creation."""
    orders = {order.id: order for order in orders_of(reports)}
    for order_id, earlier_order in earlier.orders.items():
        orders[order_id] = _merged_order(order_id, earlier_order, orders.get(order_id), earlier)
    with_work = [order for order in orders.values() if order.operations]
    return sorted(with_work, key=lambda order: order.created)


def reports_only_in_earlier(reports: Sequence[Report], operations: Sequence[LoggedOperation]) -> list[Report]:
    """Returns the reports of the operations that the export lacks, as further history for estimates.

    For the other operations the export's own reports are better, since they tell setup from production.
    """
    in_export = {(report.order, report.activity) for report in reports}
    earlier_reports = []
    for operation in operations:
        if (operation.reports[0].order, operation.activity) not in in_export:
            earlier_reports += operation.reports
    return earlier_reports


def _merged_order(
    order_id: str, earlier_order: EarlierOrder, logged: LoggedOrder | None, earlier: EarlierImports
) -> LoggedOrder:
    """Merges one order. A quantity or due date that was imported, and not estimated, stays."""
    job = earlier_order.job
    logged = logged or LoggedOrder(order_id, earlier_order.created, quantity=0.0, due=0, operations=[])
    stated = {key: value for key, value in job.items() if key not in job["estimated"]}
    quantity = stated.get("quantity") or logged.quantity
    due = int(datetime.fromisoformat(stated["due"]).timestamp()) if "due" in stated else logged.due
    operations = _merged_operations(logged, earlier_order, earlier)
    return LoggedOrder(order_id, earlier_order.created, quantity, due, operations)


def _merged_operations(
    logged: LoggedOrder, earlier_order: EarlierOrder, earlier: EarlierImports
) -> list[LoggedOperation]:
    """Returns the order's operations in order of start."""
    in_export = {operation.id: operation for operation in logged.operations}
    earlier_reports = {
        definition["id"]: earlier.work_reports(logged.id, definition["id"])
        for definition in earlier_order.job["operations"]
    }
    merged: list[LoggedOperation] = []
    for operation_id in earlier_reports | in_export:
        reports = earlier_reports.get(operation_id, [])
        exported = in_export.get(operation_id)
        if exported:
            reports = [*reports, *_new_reports(exported.reports, reports)]
        if reports:
            reports = sorted(reports)
            activity = exported.activity if exported else reports[0].activity
            merged.append(operation_of(operation_id, activity, reports))
    if all(len(operation.reports) == len(earlier_reports.get(operation.id, ())) for operation in merged):
        merged = [replace(operation, is_settled=operation.id in earlier.completed) for operation in merged]
    return sorted(merged, key=lambda operation: operation.start)


def _new_reports(reports: Sequence[Report], earlier_reports: Sequence[Report]) -> Iterator[Report]:
    """Yields what one operation's reports add to its earlier ones.

    A report within earlier work adds no time, and only the pieces beyond those imported for its end time.
    """
    worked = _worked_intervals(earlier_reports)
    # These are the earlier pieces, by end time, that no report of this export has accounted for yet.
    unmatched_done: defaultdict[int, float] = defaultdict(float)
    unmatched_scrapped: defaultdict[int, float] = defaultdict(float)
    for report in earlier_reports:
        unmatched_done[report.end] += report.done
        unmatched_scrapped[report.end] += report.scrapped
    for report in reports:
        if not any(start <= report.start and report.end <= end for start, end in worked):
            yield report
            continue
        done = _match_pieces(report.done, unmatched_done, report.end)
        scrapped = _match_pieces(report.scrapped, unmatched_scrapped, report.end)
        if done or scrapped:
            yield report._replace(start=report.end, done=done, scrapped=scrapped)


def _match_pieces(pieces: float, unmatched: defaultdict[int, float], time: int) -> float:
    """Takes the pieces off those that are unmatched at this time, and returns the excess."""
    available = unmatched[time]
    unmatched[time] = max(0.0, available - pieces)
    return max(0.0, round(pieces - available, 9))


def _worked_intervals(reports: Sequence[Report]) -> list[tuple[int, int]]:
    """Joins the intervals of reports that touch or overlap. An instant counts as an interval too."""
    intervals: list[tuple[int, int]] = []
    for report in sorted(reports):
        if intervals and report.start <= intervals[-1][1]:
            start, end = intervals.pop()
            intervals.append((start, max(end, report.end)))
        else:
            intervals.append((report.start, report.end))
    return intervals
