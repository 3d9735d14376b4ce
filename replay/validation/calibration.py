"""Measures whether forecasts came true as often as they said they would.

Each forecast was fitted on what came before it, and is judged by what came after. It counts only if the
record reaches the time that it is about, so that orders which happened to finish early get no extra weight.
A chance of being on time counts only if the due date has not been changed since. Chances are scored as in
Brier (1950).
"""

import math
from bisect import bisect_right
from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from core.model.plan import Document
from replay.facts import finished_order_results
from replay.validation.figures import share
from replay.validation.ledger import Ledger
from twin_state.observed.shop import Shop

#: The bounds of the classes into which chances are sorted.
_CLASS_BOUNDS = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


class _Case(NamedTuple):
    """Holds an order's forecast chance of being on time, what the plan alone said, and what happened."""

    chance: float
    is_planned_on_time: bool
    was_on_time: bool


def calibration(ledger: Ledger, shop: Shop) -> Document:
    """Returns how often orders ended by their 90th percentile, and how good their chances were."""
    finished = finished_order_results(shop)
    p90_kept: list[bool] = []
    cases: list[_Case] = []
    for (name, _), (made_at, due, chance, p90, is_planned_late) in ledger.forecasts.items():
        order = shop.orders.get(name)
        result = finished.get(name)
        end = result.end if result else math.inf
        if order is None or order.definition.cancelled or end < made_at:
            continue
        if p90 is not None and p90 <= ledger.end:
            p90_kept.append(end <= p90)
        if chance is not None and due is not None and due == order.dates.due and made_at < due <= ledger.end:
            was_on_time = result is not None and not result.is_late
            cases.append(_Case(chance, not is_planned_late, was_on_time))
    return {
        "p90_cases": len(p90_kept),
        "p90_kept": share(p90_kept),
        "cases": len(cases),
        "on_time": share(case.was_on_time for case in cases),
        "brier": _brier_score([(case.chance, case.was_on_time) for case in cases]),
        "brier_of_the_plan": _brier_score([(case.is_planned_on_time, case.was_on_time) for case in cases]),
        "classes": _by_class(cases),
    }


def _by_class(cases: list[_Case]) -> list[Document]:
    """Compares the mean chance with the observed share, for each class of chances that has cases."""
    classes = defaultdict(list)
    for case in cases:
        classes[bisect_right(_CLASS_BOUNDS[1:-1], case.chance)].append(case)
    return [
        {
            "from": _CLASS_BOUNDS[index],
            "to": _CLASS_BOUNDS[index + 1],
            "cases": len(members),
            "forecast": round(fmean(case.chance for case in members), 3),
            "observed": share(case.was_on_time for case in members),
        }
        for index, members in sorted(classes.items())
    ]


def _brier_score(outcomes: list[tuple[float, bool]]) -> float | None:
    """Returns the mean squared error of chances: 0 is perfect, and always saying a half gives 0.25."""
    if not outcomes:
        return None
    return round(fmean((chance - happened) ** 2 for chance, happened in outcomes), 3)
