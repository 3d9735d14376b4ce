"""Prometheus metrics. Each label has a fixed set of values, so they hold no name from any plant."""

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
from twin_state.messages.events import TYPES
from twin_state.messages.records import read_time
from twin_state.observed import anomalies
from twin_state.queries import site_queries

_SECONDS = (0.005, 0.025, 0.1, 0.25, 0.5, 0.75, 1, 2, 5, 15, 60)
_NO_TIME = 0.02


class _Count(NamedTuple):
    """Of a twin's anomalies, when it had so many events."""

    events: int
    good_until: float
    by_kind: collections.Counter[str]


class Metrics:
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
        self._open = self._gauge("open_proposals", "Proposals that wait for a planner.")
        self._open_age = self._gauge("open_proposal_age_seconds", "Since the oldest open proposal was made.")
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
        self._counted: WeakKeyDictionary[Twin, _Count] = WeakKeyDictionary()

        # A counter that begins at 1 shows no increase, so an alert would miss the first time.
        for labels in (*product(TYPES, ("accepted", "duplicate", "rejected")), ("unknown", "rejected")):
            self.events.labels(*labels)
        for outcome in ("holds", "proposed", "amended", "withdrawn", "abandoned", "failed"):
            self.reviews.labels(outcome)

    def exposition(self) -> bytes:
        return generate_latest(self._registry)

    def expect_outlet(self, name: str) -> None:
        for outcome in ("delivered", "failed"):
            self.deliveries.labels(name, outcome)

    def count(self, receipt: IngestReceipt) -> None:
        for labels, count in receipt.counts.items():
            self.events.labels(*labels).inc(count)

    def look_at(self, twins: Sequence[Twin], now: float, outlets: Sequence[Sink]) -> None:
        """Only on the thread that owns the twins."""
        proposals = [read_time(it.document["created_at"]) for twin in twins if (it := twin.proposals.open)]
        releases = [
            read_time(release.document["released_at"])
            for twin in twins
            if (release := twin.proposals.release) and not site_queries.is_acknowledged(twin)
        ]
        self._sites.set(sum(not twin.site.startswith(".") for twin in twins))
        self._open.set(len(proposals))
        self._unacknowledged.set(len(releases))
        for gauge, instants in (
            (self._twin_age, [twin.latest_event for twin in twins if twin.configuration.setup]),
            (self._open_age, proposals),
            (self._unacknowledged_age, releases),
        ):
            gauge.set(max(0.0, now - min(instants, default=now)))
        for outlet in outlets:
            self._undelivered.labels(outlet.name).set(sum(is_behind(twin, outlet) for twin in twins))
        found = sum(map(self._anomalies_of, twins), collections.Counter[str]())
        for kind in anomalies.KINDS:
            self._anomalies.labels(kind).set(found[kind])

    def _anomalies_of(self, twin: Twin) -> collections.Counter[str]:
        """A large plant's are counted rarely enough to take no more than a hundredth of the twins' time."""
        began, events = time.monotonic(), len(twin.event_index.events)
        if not (last := self._counted.get(twin)) or (last.events != events and began > last.good_until):
            shop = twin.update_shop()
            found = anomalies.anomalies_of(shop, shop.summaries(only_open=True)) if shop else []
            took = time.monotonic() - began
            last = _Count(
                events,
                began + (100 * took if took > _NO_TIME else 0),
                collections.Counter(it.kind for it in found),
            )
            self._counted[twin] = last
        return last.by_kind

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"plantwin_{name}", meaning, labels, registry=self._registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"plantwin_{name}", meaning, labels, registry=self._registry)

    def _histogram(self, name: str, meaning: str) -> Histogram:
        return Histogram(f"plantwin_{name}_seconds", meaning, buckets=_SECONDS, registry=self._registry)
