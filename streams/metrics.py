"""Prometheus metrics. They hold counts and times, and no name from any plant."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

_SECONDS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 1, 2, 5, 15, 60)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self.events = self._counter("events", "Events received.", "type", "outcome")
        self.reviews = self._counter("reviews", "Reviews of a plan, by what came of them.", "outcome")
        self.releases = self._counter("releases", "Plans released.")
        self.write_failures = self._counter(
            "journal_write_failures", "Groups of lines that were not written."
        )
        self.commit_seconds = self._histogram("journal_commit", "Time to make a group of lines durable.")
        self.search_seconds = self._histogram("search", "Time spent searching for a proposal.")
        self.proposal_seconds = self._histogram(
            "trigger_to_proposal", "From a trigger to a durable proposal."
        )
        self.sites = Gauge("plantwin_sites", "Sites in the journal.", registry=self._registry)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"plantwin_{name}", meaning, labels, registry=self._registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"plantwin_{name}_seconds", meaning, buckets=_SECONDS, registry=self._registry)
