"""Gathers reports into orders and operations, and finds when and where each operation ran."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import NamedTuple

from connectors.importers.mes_log.reports import Report
from core.limits import MAX_NAME


class LoggedStretch(NamedTuple):
    """Unbroken work on one resource."""

    start: int
    end: int
    resource: str


@dataclass(frozen=True)
class LoggedOperation:
    """All that one order reports of one activity, in order of start."""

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
    """Quantity and due date are the first that the order's reports give, else zero."""

    id: str
    created: int
    quantity: float
    due: int
    operations: list[LoggedOperation]


def orders_of(reports: Sequence[Report]) -> list[LoggedOrder]:
    """The orders of sorted reports, in order of creation."""
    created: dict[str, int] = {}
    work: defaultdict[str, list[Report]] = defaultdict(list)
    for report in reports:
        created.setdefault(report.order, report.start)
        if report.kind != "breakdown":
            work[report.order].append(report)
    return [_order(name, time, work[name]) for name, time in created.items() if name in work]


def _order(name: str, created: int, reports: list[Report]) -> LoggedOrder:
    by_activity: defaultdict[str, list[Report]] = defaultdict(list)
    for report in reports:
        by_activity[report.activity].append(report)
    return LoggedOrder(
        name,
        created,
        quantity=next((report.order_quantity for report in reports if report.order_quantity), 0.0),
        due=next((report.due for report in reports if report.due), 0),
        operations=[
            operation_of(operation_id(name, activity), activity, own) for activity, own in by_activity.items()
        ],
    )


def operation_of(id: str, activity: str, reports: list[Report]) -> LoggedOperation:
    return LoggedOperation(id, activity, reports, _stretches(reports), max(each.end for each in reports))


def operation_id(order: str, activity: str) -> str:
    """A digest keeps the id unique where it is cut short, or where it could be split in two ways."""
    readable = f"{order}:{activity}"
    if len(readable) <= MAX_NAME and not set(activity) & set(":~"):
        return readable
    digest = sha256(ascii((order, activity)).encode()).hexdigest()[:12]
    return f"{readable[: MAX_NAME - len(digest) - 1]}~{digest}"


def _stretches(reports: Sequence[Report]) -> list[LoggedStretch]:
    """Only the first may last no time, since a resume and a pause at one instant leave work running."""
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
