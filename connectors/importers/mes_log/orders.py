"""Gathers reports into orders and operations, and finds when and where each operation ran."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from connectors.importers.mes_log.reports import Report
from core.limits import MAX_NAME


class LoggedStretch(NamedTuple):
    """Is an unbroken interval on one resource, in Unix seconds."""

    start: int
    end: int
    resource: str


@dataclass(frozen=True)
class LoggedOperation:
    """Holds all reports of one order on one activity, in order of start."""

    id: str
    activity: str
    reports: list[Report]
    stretches: list[LoggedStretch]
    end: int
    #: An earlier import has completed it, and its order has reported nothing since.
    is_settled: bool = False

    @property
    def start(self) -> int:
        return self.reports[0].start

    @property
    def resources(self) -> set[str]:
        return {report.resource for report in self.reports}

    @property
    def pieces(self) -> float:
        return round(sum(report.done + report.scrapped for report in self.reports), 6)


@dataclass(frozen=True)
class LoggedOrder:
    """Holds an order's operations. Its quantity and due date are the first that its reports give, or zero."""

    id: str
    created: int
    quantity: float
    due: int
    operations: list[LoggedOperation]


def orders_of(reports: Sequence[Report]) -> list[LoggedOrder]:
    """Groups sorted reports into orders, which it returns in order of creation."""
    created: dict[str, int] = {}
    work: defaultdict[str, list[Report]] = defaultdict(list)
    for report in reports:
        created.setdefault(report.order, report.start)
        if report.kind != "breakdown":
            work[report.order].append(report)
    return [
        _order_of(order_id, time, work[order_id]) for order_id, time in created.items() if order_id in work
    ]


def _order_of(order_id: str, created: int, reports: list[Report]) -> LoggedOrder:
    by_activity: defaultdict[str, list[Report]] = defaultdict(list)
    for report in reports:
        by_activity[report.activity].append(report)
    return LoggedOrder(
        order_id,
        created,
        quantity=next((report.order_quantity for report in reports if report.order_quantity), 0.0),
        due=next((report.due for report in reports if report.due), 0),
        operations=[
            operation_of(operation_id_of(order_id, activity), activity, activity_reports)
            for activity, activity_reports in by_activity.items()
        ],
    )


def operation_of(operation_id: str, activity: str, reports: list[Report]) -> LoggedOperation:
    """Builds an operation from its sorted reports."""
    end = max(report.end for report in reports)
    return LoggedOperation(operation_id, activity, reports, _stretches(reports), end)


def operation_id_of(order: str, activity: str) -> str:
    """Returns ORDER:ACTIVITY, with a digest to keep it unique if it is cut short or is ambiguous."""
    readable = f"{order}:{activity}"
    if len(readable) <= MAX_NAME and not set(activity) & set(":~"):
        return readable
    digest = sha256(ascii((order, activity)).encode()).hexdigest()[:12]
    return f"{readable[: MAX_NAME - len(digest) - 1]}~{digest}"


def _stretches(reports: Sequence[Report]) -> list[LoggedStretch]:
    """Joins sorted reports into stretches of work that do not overlap.

    Only the first may have zero length, since a resume and a pause at one instant leave work running.
    """
    first = reports[0]
    stretches = [LoggedStretch(first.start, first.end, first.resource)]
    for report in reports[1:]:
        last = stretches[-1]
        if report.end <= max(last.end, report.start):
            continue
        if report.start <= last.end and report.resource == last.resource:
            stretches[-1] = last._replace(end=report.end)
        else:
            # An operation is in one place at a time: a second resource takes over when the first stops.
            stretches.append(LoggedStretch(max(report.start, last.end), report.end, report.resource))
    return stretches
