"""Finds the standard times that are furthest from what the work really took."""

from collections import defaultdict
from statistics import median

from core.model.plan import Document
from replay.facts import timed_work
from replay.validation.figures import share
from replay.validation.ledger import Ledger
from twin_state.observed.shop import Shop

_MAX_ROWS = 20


def furthest_off(ledger: Ledger, shop: Shop) -> Document:
    """Compares standard and actual times by step and resource, ranked by their total difference in seconds.

    A step is an operation's id without its job's id, which is how workplans and the import name operations.
    """
    groups: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for order, timed, worked in timed_work(shop):
        _, end = timed.spans[-1]
        if end >= ledger.start:
            name = timed.operation
            step = name.removeprefix(order.operations[name].job).lstrip("-:/_. ") or name
            groups[step, timed.resource].append((timed.standard, worked))
    rows: list[Document] = [
        {
            "step": step,
            "resource": resource,
            "operations": len(times),
            "standard": sum(standard for standard, _ in times),
            "actual": round(sum(worked for _, worked in times)),
            "median_ratio": round(median(worked / standard for standard, worked in times), 2),
        }
        for (step, resource), times in sorted(groups.items())
    ]
    rows.sort(key=lambda row: -abs(row["actual"] - row["standard"]))
    ratios = [worked / standard for times in groups.values() for standard, worked in times]
    return {
        "operations": len(ratios),
        "median_ratio": round(median(ratios), 2) if ratios else None,
        "within_a_quarter": share(abs(ratio - 1) <= 0.25 for ratio in ratios),
        "furthest_off": rows[:_MAX_ROWS],
    }
