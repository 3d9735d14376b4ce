"""The orders that an export and the earlier ones show together, with each report counted once."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from connectors.importers.mes_log.activities import plain_activities
from connectors.importers.mes_log.earlier import Earlier, ToldOrder
from connectors.importers.mes_log.orders import (
    LoggedOperation,
    LoggedOrder,
    operation_id,
    operation_of,
    orders_of,
)
from connectors.importers.mes_log.reports import Report


def named_as_before(reports: Sequence[Report], earlier: Earlier) -> list[Report]:
    """Which label an activity loses depends on the resources known, so a name that was told is kept."""
    activities, own = {it.activity for it in reports}, {it.resource for it in reports}
    known = {str(it["id"]) for it in earlier.plant.data["resources"]} if earlier.plant else set()
    namings = [plain_activities(activities, resources) for resources in (own | known, known, own)]

    def name_of(report: Report) -> str:
        if report.order not in earlier.orders:
            return namings[0][report.activity]
        names = [*(it[report.activity] for it in namings), report.activity]
        return next(
            (it for it in names if ("operation", operation_id(report.order, it)) in earlier.about), names[0]
        )

    return [report._replace(activity=name_of(report)) for report in reports]


def merged_orders(reports: Sequence[Report], earlier: Earlier) -> list[LoggedOrder]:
    """In order of creation."""
    orders = {it.id: it for it in orders_of(reports)}
    orders |= {name: _merged(name, told, orders.get(name), earlier) for name, told in earlier.orders.items()}
    return sorted((it for it in orders.values() if it.operations), key=lambda it: it.created)


def work_only_told(reports: Sequence[Report], operations: Sequence[LoggedOperation]) -> list[Report]:
    """For estimates. An operation that the export has is known better from that, which tells setup apart."""
    logged = {(it.order, it.activity) for it in reports}
    return [
        it for own in operations if (own.reports[0].order, own.activity) not in logged for it in own.reports
    ]


def _merged(name: str, told: ToldOrder, logged: LoggedOrder | None, earlier: Earlier) -> LoggedOrder:
    operations = {it.id: it for it in logged.operations} if logged else {}
    before = {it["id"]: earlier.work(name, it["id"]) for it in told.job["operations"]}
    merged: list[LoggedOperation] = []
    for id in before | operations:
        old, new = before.get(id, []), operations.get(id)
        if own := sorted([*old, *_unheard(new.reports, old)] if new else old):
            merged.append(operation_of(id, new.activity if new else own[0].activity, own))
    if all(len(it.reports) == len(before.get(it.id, ())) for it in merged):
        merged = [replace(it, is_settled=it.id in earlier.completed) for it in merged]
    given = _given(told.job)
    return LoggedOrder(
        name,
        told.created,
        given.get("quantity") or (logged.quantity if logged else 0.0),
        int(datetime.fromisoformat(given["due"]).timestamp())
        if "due" in given
        else logged.due
        if logged
        else 0,
        sorted(merged, key=lambda it: it.start),
    )


def _given(job: Mapping[str, Any]) -> dict[str, Any]:
    return {key: it for key, it in job.items() if key not in job["estimated"]}


def _unheard(reports: Sequence[Report], told: Sequence[Report]) -> Iterator[Report]:
    """A report within the work told adds no time, and only the pieces beyond those told for its instant."""
    heard: defaultdict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])
    worked = _spans(told)
    for it in told:
        heard[it.end] = [heard[it.end][0] + it.done, heard[it.end][1] + it.scrapped]
    for report in reports:
        if not any(start <= report.start and report.end <= end for start, end in worked):
            yield report
            continue
        pieces, left = (report.done, report.scrapped), heard[report.end]
        done, scrapped = (max(0.0, round(own - it, 9)) for own, it in zip(pieces, left, strict=True))
        heard[report.end] = [max(0.0, it - own) for own, it in zip(pieces, left, strict=True)]
        if done or scrapped:
            yield report._replace(start=report.end, done=done, scrapped=scrapped)


def _spans(reports: Sequence[Report]) -> list[tuple[int, int]]:
    """Those that touch are one, and an instant is a span too."""
    spans: list[tuple[int, int]] = []
    for report in sorted(reports):
        if spans and report.start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], report.end)
        else:
            spans.append((report.start, report.end))
    return spans
