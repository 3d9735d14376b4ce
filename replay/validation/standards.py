"""The standard times that are furthest from what the work took."""

from collections import defaultdict
from statistics import median

from core.model.plan import Document
from replay.facts import timed_work
from replay.validation.figures import share
from replay.validation.ledger import Ledger
from twin_state.observed.shop import Shop

_SHOWN = 20


def furthest_off(ledger: Ledger, shop: Shop) -> Document:
    """By step and resource, ranked by the seconds that they are off in all.

    A step is what is left of an operation's id without its job's, as workplans and the import name them.
    """
    groups: dict[tuple[str, str], list[tuple[int, float]]] = defaultdict(list)
    for order, (name, resource, standard, spans, _), worked in timed_work(shop):
        if spans[-1][1] >= ledger.start:
            step = name.removeprefix(order.operations[name].job).lstrip("-:/_. ") or name
            groups[step, resource].append((standard, worked))
    rows: list[Document] = [
        {
            "step": step,
            "resource": resource,
            "operations": len(own),
            "standard": sum(standard for standard, _ in own),
            "actual": round(sum(worked for _, worked in own)),
            "median_ratio": round(median(worked / standard for standard, worked in own), 2),
        }
        for (step, resource), own in sorted(groups.items())
    ]
    ratios = [worked / standard for own in groups.values() for standard, worked in own]
    return {
        "operations": len(ratios),
        "median_ratio": round(median(ratios), 2) if ratios else None,
        "within_a_quarter": share(abs(it - 1) <= 0.25 for it in ratios),
        "furthest_off": sorted(rows, key=lambda row: -abs(row["actual"] - row["standard"]))[:_SHOWN],
    }
