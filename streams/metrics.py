"""A runner's Prometheus metrics. Each label has a fixed set of values, so none reveals a plant's names."""

import collections
import time
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest

from streams.ingest import IngestReceipt
from streams.sinks import Sink, is_behind
from twin_state.aggregate.twin import Twin
from twin_state.messages.events import EVENT_TYPES
from twin_state.messages.records import read_time
from twin_state.observed import anomalies
from twin_state.queries import site_queries

_BUCKET_SECONDS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 1, 2, 5, 15, 60)
#: Anomalies that were counted faster than this are counted again as soon as there is a new event.
_NEGLIGIBLE_SECONDS = 0.02


class _AnomalyCount(NamedTuple):
    """A twin's anomalies, as they were counted when it had `event_count` events."""

    event_count: int
    #: Until this time on the monotonic clock, the count is reused even if there are new events.
    valid_until: float
    by_kind: collections.Counter[str]


class Metrics:
    """The counters, histograms and gauges of one runner, in a registry of their own."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        ProcessCollector(registry=self._registry)
        self.events = self._counter("events", "Events received.", "type", "outcome")
        self.reviews = self._counter("reviews", "Reviews of a plan, by what came of them.", "outcome")
        self.releases = self._counter("releases", "Plans released.")
        self.deliveries = self._counter(
            "deliveries", "Messages sent out, and failed attempts.", "outlet", "outcome"
        )
        self.write_failures = self._counter(
            "journal_write_failures", "Groups of lines that were not written."
        )
        self.commit_seconds = self._histogram("journal_commit", "Time to make a group of lines durable.")
        self.search_seconds = self._histogram("search", "Time spent searching for a proposal.")
        self.proposal_seconds = self._histogram(
            "trigger_to_proposal", "From a trigger to a durable proposal."
        )

        self.ready = self._gauge("ready", "1 while /readyz succeeds.")
        self.lag = self._gauge("lag_messages", "Messages or requests that wait to be taken in.", "source")
        self.partitions = self._gauge("partitions", "A worker's partitions of the journal topic.", "state")
        self._sites = self._gauge("sites", "Sites that this process answers for.")
        self._twin_age = self._gauge("twin_age_seconds", "Since the latest event of the quietest site.")
        self._open_proposals = self._gauge("open_proposals", "Proposals that wait for a planner.")
        self._open_proposal_age = self._gauge(
            "open_proposal_age_seconds", "Since the oldest open proposal was made."
        )
        self._unacknowledged = self._gauge(
            "unacknowledged_releases", "Plans in force that no one has acknowledged."
        )
        self._unacknowledged_age = self._gauge(
            "unacknowledged_release_age_seconds", "Since the oldest was released."
        )
        self._undelivered = self._gauge(
            "undelivered_sites", "Sites with something still to go out.", "outlet"
        )
        self._anomalies = self._gauge("anomalies", "Anomalies of open orders and of stock.", "kind")
        self._anomaly_counts: WeakKeyDictionary[Twin, _AnomalyCount] = WeakKeyDictionary()

        # A counter that begins at 1 shows no increase, so an alert would miss the first time.
        for labels in (*product(EVENT_TYPES, ("accepted", "duplicate", "rejected")), ("unknown", "rejected")):
            self.events.labels(*labels)
        for outcome in ("holds", "proposed", "amended", "withdrawn", "abandoned", "failed"):
            self.reviews.labels(outcome)

    def exposition(self) -> bytes:
        """Returns all metrics in Prometheus's text format."""
        return generate_latest(self._registry)

    def register_sink(self, name: str) -> None:
        """Starts a sink's delivery counters at 0."""
        for outcome in ("delivered", "failed"):
            self.deliveries.labels(name, outcome)

    def count_events(self, receipt: IngestReceipt) -> None:
        for labels, count in receipt.counts.items():
            self.events.labels(*labels).inc(count)

    def update_twin_gauges(self, twins: Sequence[Twin], now: float, sinks: Sequence[Sink]) -> None:
        """Sets the gauges that describe the twins. Only the thread that owns the twins may call it."""
        proposal_times = []
        release_times = []
        for twin in twins:
            if proposal := twin.proposals.open:
                proposal_times.append(read_time(proposal.document["created_at"]))
            release = twin.proposals.release
            if release and not site_queries.is_acknowledged(twin):
                release_times.append(read_time(release.document["released_at"]))
        latest_event_times = [twin.latest_event for twin in twins if twin.configuration.setup]

        self._sites.set(sum(not twin.site.startswith(".") for twin in twins))
        self._open_proposals.set(len(proposal_times))
        self._unacknowledged.set(len(release_times))
        self._twin_age.set(_age_of_oldest(latest_event_times, now))
        self._open_proposal_age.set(_age_of_oldest(proposal_times, now))
        self._unacknowledged_age.set(_age_of_oldest(release_times, now))
        for sink in sinks:
            self._undelivered.labels(sink.name).set(sum(is_behind(twin, sink) for twin in twins))
        anomaly_totals = sum(map(self._count_anomalies, twins), collections.Counter[str]())
        for kind in anomalies.KINDS:
            self._anomalies.labels(kind).set(anomaly_totals[kind])

    def _count_anomalies(self, twin: Twin) -> collections.Counter[str]:
        """Counts a twin's anomalies by kind.

        A large plant's count is reused for a while, so that counting takes at most a hundredth of the time
        of the runner's thread.
        """
        started_at = time.monotonic()
        event_count = len(twin.event_index.events)
        cached = self._anomaly_counts.get(twin)
        if cached and (cached.event_count == event_count or started_at <= cached.valid_until):
            return cached.by_kind
        shop = twin.update_shop()
        open_anomalies = anomalies.anomalies_of(shop, shop.summaries(only_open=True)) if shop else []
        seconds_taken = time.monotonic() - started_at
        valid_seconds = 100 * seconds_taken if seconds_taken > _NEGLIGIBLE_SECONDS else 0
        by_kind = collections.Counter(anomaly.kind for anomaly in open_anomalies)
        self._anomaly_counts[twin] = _AnomalyCount(event_count, started_at + valid_seconds, by_kind)
        return by_kind

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(f"plantwin_{name}", description, labels, registry=self._registry)

    def _gauge(self, name: str, description: str, *labels: str) -> Gauge:
        return Gauge(f"plantwin_{name}", description, labels, registry=self._registry)

    def _histogram(self, name: str, description: str) -> Histogram:
        return Histogram(
            f"plantwin_{name}_seconds", description, buckets=_BUCKET_SECONDS, registry=self._registry
        )


def _age_of_oldest(times: Sequence[float], now: float) -> float:
    return max(0.0, now - min(times, default=now))
