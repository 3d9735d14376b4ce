"""Computes the few statistics that the report uses. Each is None where there are no cases."""

import math
from collections.abc import Collection, Iterable
from statistics import median


def share(outcomes: Iterable[bool]) -> float | None:
    """Returns the share of the outcomes that are true, to three decimals."""
    cases = list(outcomes)
    return round(sum(cases) / len(cases), 3) if cases else None


def rounded_median(values: Collection[float]) -> int | None:
    return round(median(values)) if values else None


def p90(values: Collection[float]) -> int | None:
    """Returns the least value that nine in ten do not exceed, rounded."""
    if not values:
        return None
    rank = math.ceil(9 * len(values) / 10)
    return round(sorted(values)[rank - 1])
