"""Measures how far starts and ends were from where the released plans had them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan import Document
from replay.facts import is_wanted
from replay.validation.figures import p90, rounded_median
from replay.validation.ledger import LEAD_TIME_NAMES, Ledger, PlannedWork
from twin_state.observed.progress import Progress
from twin_state.observed.shop import Shop


class _Case(NamedTuple):
    """Holds one predicted start or end, and how wrong it was."""

    lead_class: int
    planned_resource: str
    #: Actual less planned, in seconds. None if it was due within the record and had not happened by its end.
    error: float | None


def errors(ledger: Ledger, shop: Shop) -> Document:
    """Returns the errors of predicted starts and ends: in all, by lead time and by resource.

    An operation counts once in each class of lead time, however many plans had it there.
    """
    document = {}
    for kind in ("start", "end"):
        cases = list(_cases(ledger, shop, kind))
        by_lead_class = defaultdict(list)
        by_resource = defaultdict(list)
        for case in cases:
            by_lead_class[case.lead_class].append(case)
            by_resource[case.planned_resource].append(case)
        document[kind] = {
            "all": _error_figures(cases),
            "by_lead_time": [
                {"lead_time": LEAD_TIME_NAMES[lead_class], **_error_figures(members)}
                for lead_class, members in sorted(by_lead_class.items())
            ],
            "by_resource": [
                {"resource": resource, **_error_figures(members)}
                for resource, members in sorted(by_resource.items())
            ],
        }
    return document


def planned_and_actual(ledger: Ledger, shop: Shop) -> list[Document]:
    """Lists each operation that was planned or worked on in the period, with its stretches of actual work."""
    rows: list[Document] = []
    for order in shop.orders.values():
        for name in order.resolved.operations:
            planned = ledger.at_shift_start.get(name)
            actual = _actual_stretches(shop, order.progress.get(name), since=ledger.start)
            if actual or (planned and planned.start < ledger.end and is_wanted(shop, name)):
                place = _planned_place(shop, planned) if planned else None
                rows.append({"operation": name, "order": order.id, "planned": place, "actual": actual})
    return sorted(rows, key=lambda row: row["operation"])


def _planned_place(shop: Shop, planned: PlannedWork) -> Document:
    show = shop.setup.time.show
    return {"resource": planned.resource, "start": show(int(planned.start)), "end": show(int(planned.end))}


def _actual_stretches(shop: Shop, progress: Progress | None, since: float) -> list[Document]:
    if not progress:
        return []
    show = shop.setup.time.show
    return [
        {"resource": stretch.resource, "start": show(stretch.start), "end": stretch.end and show(stretch.end)}
        for stretch in progress.stretches
        if stretch.resource and (stretch.end is None or stretch.end >= since)
    ]


def _cases(ledger: Ledger, shop: Shop, wanted_kind: str) -> Iterator[_Case]:
    """Yields a case for each predicted `start`, or each predicted `end`, that the record can judge."""
    for (kind, name, lead_class), planned in ledger.predictions.items():
        if kind != wanted_kind:
            continue
        progress = shop.progress.find(name)
        predicted = getattr(planned, kind)
        actual = getattr(progress, kind, None)
        if actual is not None:
            # A plan that was made before a late report came "predicts" what had happened already.
            if actual >= int(max(planned.released_at, ledger.start)):
                yield _Case(lead_class, planned.resource, actual - predicted)
        elif ledger.start <= predicted <= ledger.end:
            has_ended = progress and progress.end
            if not has_ended and is_wanted(shop, name):
                yield _Case(lead_class, planned.resource, None)


def _error_figures(cases: list[_Case]) -> Document:
    signed = [case.error for case in cases if case.error is not None]
    absolute = [abs(error) for error in signed]
    return {
        "cases": len(signed),
        "overdue": len(cases) - len(signed),
        "median": rounded_median(signed),
        "median_absolute": rounded_median(absolute),
        "p90_absolute": p90(absolute),
    }
