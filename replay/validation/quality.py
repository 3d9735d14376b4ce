"""What is wrong with the data, and so limits all other figures."""

from collections import defaultdict
from collections.abc import Iterator

from core.model.plan import Document
from core.times import say_duration
from replay.engine.run import ReplayOutcome
from replay.validation.ledger import Ledger
from twin_state.queries import site_queries

_EXAMPLES = 3


def findings(ledger: Ledger, outcome: ReplayOutcome) -> list[Document]:
    """The most frequent first. Those of the observed state also cover the history before the period."""
    events, examples = outcome.report["events"], defaultdict(list)
    for kind, example in _faults(ledger, outcome):
        examples[kind].append(example)
    counts = {kind: len(own) for kind, own in examples.items()}
    counts |= {"rejected": events["rejected"], "repeated": events["duplicates"]}
    return [
        {"finding": kind, "count": count, "examples": examples[kind][:_EXAMPLES]}
        for kind, count in sorted(counts.items(), key=lambda it: (-it[1], it[0]))
        if count
    ]


def _faults(ledger: Ledger, outcome: ReplayOutcome) -> Iterator[tuple[str, str]]:
    state = site_queries.state(outcome.twin)
    yield from (("rejected", f"line {it['line']}: {it['reason']}") for it in outcome.report["rejections"])
    yield from (("skipped_row", it) for it in outcome.report.get("skipped_rows", ()))
    yield from ((it["kind"], it["message"]) for it in state["anomalies"])
    for it in state["waiting"]:
        yield "never_known", f"{it['type']} {it['id']} waits for {it['waits_for']}"
    for it in state["operations"]:
        if it["status"] == "completed" and it["actual_start"] is None:
            yield "completed_without_start", it["id"]
        if "work" in it.get("estimated", ()):
            yield "estimated_work", it["id"]
    yield from (("estimated_due_date", it["id"]) for it in state["orders"] if "due" in it["estimated"])
    late = sorted((it for it in ledger.delays if it > outcome.twin.settings.tolerance), reverse=True)
    yield from (("arrived_late", f"{say_duration(it)} after its own time") for it in late)
