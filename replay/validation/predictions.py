"""How far starts and ends were from where released plans had them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan import Document
from replay.facts import is_wanted
from replay.validation.figures import middle, p90
from replay.validation.ledger import LEAD_NAMES, Ledger
from twin_state.observed.shop import Shop


class _Case(NamedTuple):
    lead: int
    #: The planned one.
    resource: str
    #: Actual less planned; None if it was due within the record, and had not happened at its end.
    error: float | None


def errors(ledger: Ledger, shop: Shop) -> Document:
    """An operation counts once in each class of lead time, however many plans had it there."""
    document = {}
    for kind in ("start", "end"):
        by_lead, by_resource = defaultdict(list), defaultdict(list)
        for case in (cases := list(_cases(ledger, shop, kind))):
            by_lead[case.lead].append(case)
            by_resource[case.resource].append(case)
        document[kind] = {
            "all": _figures(cases),
            "by_lead_time": [
                {"lead_time": LEAD_NAMES[it], **_figures(by_lead[it])} for it in sorted(by_lead)
            ],
            "by_resource": [{"resource": it, **_figures(by_resource[it])} for it in sorted(by_resource)],
        }
    return document


def planned_and_actual(ledger: Ledger, shop: Shop) -> list[Document]:
    """Each operation that was planned or worked on in the period, with its stretches of actual work."""
    show, rows = shop.setup.time.show, []
    for order in shop.orders.values():
        for name in order.resolved.operations:
            planned, progress = ledger.baseline.get(name), order.progress.get(name)
            actual = [
                {"resource": it.resource, "start": show(it.start), "end": it.end and show(it.end)}
                for it in (progress.stretches if progress else ())
                if it.resource and (it.end is None or it.end >= ledger.start)
            ]
            if actual or (planned and planned.start < ledger.end and is_wanted(shop, name)):
                place = planned and {
                    "resource": planned.resource,
                    "start": show(int(planned.start)),
                    "end": show(int(planned.end)),
                }
                rows.append({"operation": name, "order": order.id, "planned": place, "actual": actual})
    return sorted(rows, key=lambda row: row["operation"])


def _cases(ledger: Ledger, shop: Shop, wanted: str) -> Iterator[_Case]:
    for (kind, name, lead), planned in ledger.predictions.items():
        if kind != wanted:
            continue
        progress, instant = shop.progress.find(name), getattr(planned, kind)
        if (actual := getattr(progress, kind, None)) is not None:
            # A plan that was made before a late report came predicts what had happened already.
            yield from [_Case(lead, planned.resource, actual - instant)] * (
                actual >= int(max(planned.made, ledger.start))
            )
        elif (
            ledger.start <= instant <= ledger.end
            and not (progress and progress.end)
            and is_wanted(shop, name)
        ):
            yield _Case(lead, planned.resource, None)


def _figures(cases: list[_Case]) -> Document:
    signed = [it.error for it in cases if it.error is not None]
    sizes = [abs(it) for it in signed]
    figures = {"median": middle(signed), "median_absolute": middle(sizes), "p90_absolute": p90(sizes)}
    return {"cases": len(signed), "overdue": len(cases) - len(signed), **figures}
