"""Lists what is wrong with the data, which limits how far all other figures can be trusted."""

from collections import defaultdict
from collections.abc import Iterator

from core.model.plan import Document
from core.times import say_duration
from replay.engine.run import ReplayOutcome
from replay.validation.ledger import Ledger
from twin_state.queries import site_queries

_MAX_EXAMPLES = 3


def findings(ledger: Ledger, outcome: ReplayOutcome) -> list[Document]:
    """Returns each kind of fault with its count and some examples, the most frequent first.

    Faults of the observed state also cover the history before the period.
    """
    examples = defaultdict(list)
    for kind, example in _faults(ledger, outcome):
        examples[kind].append(example)
    counts = {kind: len(texts) for kind, texts in examples.items()}
    counts["rejected"] = outcome.report["events"]["rejected"]
    counts["repeated"] = outcome.report["events"]["duplicates"]
    return [
        {"finding": kind, "count": counts[kind], "examples": examples[kind][:_MAX_EXAMPLES]}
        for kind in sorted(counts, key=lambda kind: (-counts[kind], kind))
        if counts[kind]
    ]


def _faults(ledger: Ledger, outcome: ReplayOutcome) -> Iterator[tuple[str, str]]:
    """Yields the kind and a description of each fault."""
    for rejection in outcome.report["rejections"]:
        yield "rejected", f"line {rejection['line']}: {rejection['reason']}"
    for reason in outcome.report.get("skipped_rows", ()):
        yield "skipped_row", reason

    state = site_queries.state(outcome.twin)
    for anomaly in state["anomalies"]:
        yield anomaly["kind"], anomaly["message"]
    for event in state["waiting"]:
        yield "never_known", f"{event['type']} {event['id']} waits for {event['waits_for']}"
    for operation in state["operations"]:
        if operation["status"] == "completed" and operation["actual_start"] is None:
            yield "completed_without_start", operation["id"]
        if "work" in operation.get("estimated", ()):
            yield "estimated_work", operation["id"]
    for order in state["orders"]:
        if "due" in order["estimated"]:
            yield "estimated_due_date", order["id"]

    long_delays = [delay for delay in ledger.arrival_delays if delay > outcome.twin.settings.tolerance]
    for delay in sorted(long_delays, reverse=True):
        yield "arrived_late", f"{say_duration(delay)} after its own time"
