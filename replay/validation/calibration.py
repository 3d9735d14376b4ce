"""Whether forecasts came true as often as they said.

Each was fitted on what came before it and is judged by what came after. It counts only if the record
reaches the time that it is about, so that the orders which happened to finish early get no more weight.
A chance counts only if the due date has not been changed since.
"""

import math
from bisect import bisect_right
from statistics import fmean

from core.model.plan import Document
from replay.facts import results
from replay.validation.figures import share
from replay.validation.ledger import Ledger
from twin_state.observed.shop import Shop

_EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


def calibration(ledger: Ledger, shop: Shop) -> Document:
    finished = results(shop)
    covered: list[bool] = []
    cases: list[tuple[float, bool, bool]] = []
    for (name, _), (made, due, chance, p90, is_planned_late) in ledger.forecasts.items():
        order, result = shop.orders.get(name), finished.get(name)
        end = result.end if result else math.inf
        if order is None or order.definition.cancelled or end < made:
            continue
        if p90 is not None and p90 <= ledger.end:
            covered.append(end <= p90)
        if chance is not None and due is not None and due == order.dates.due and made < due <= ledger.end:
            cases.append((chance, not is_planned_late, result is not None and not result.is_late))
    classes = [
        [it for it in cases if bisect_right(_EDGES[1:-1], it[0]) == place] for place in range(len(_EDGES) - 1)
    ]
    return {
        "p90_cases": len(covered),
        "p90_kept": share(covered),
        "cases": len(cases),
        "on_time": share(happened for *_, happened in cases),
        "brier": _brier([(chance, happened) for chance, _, happened in cases]),
        "brier_of_the_plan": _brier([(planned, happened) for _, planned, happened in cases]),
        "classes": [
            {
                "from": low,
                "to": high,
                "cases": len(own),
                "forecast": round(fmean(it[0] for it in own), 3),
                "observed": share(it[2] for it in own),
            }
            for low, high, own in zip(_EDGES, _EDGES[1:], classes, strict=False)
            if own
        ],
    }


def _brier(cases: list[tuple[float, bool]]) -> float | None:
    """The mean squared error of a chance: 0 is perfect, and always saying a half gives 0.25."""
    return round(fmean((chance - happened) ** 2 for chance, happened in cases), 3) if cases else None
