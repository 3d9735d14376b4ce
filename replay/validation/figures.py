"""The few statistics that the report uses. Each is None where there are no cases."""

from collections.abc import Collection, Iterable
from statistics import median


def share(outcomes: Iterable[bool]) -> float | None:
    cases = list(outcomes)
    return round(sum(cases) / len(cases), 3) if cases else None


def middle(values: Collection[float]) -> int | None:
    return round(median(values)) if values else None


def p90(values: Collection[float]) -> int | None:
    """The least value that nine in ten do not exceed."""
    return round(sorted(values)[-(-9 * len(values) // 10) - 1]) if values else None
