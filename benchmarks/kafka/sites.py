"""Runs fifty sites on two workers: events for all, then a release for each, asked of the workers in turn."""

import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from benchmarks.kafka.load import events_of
from tests.support.cluster import accepted_count, cluster_in, open_proposal, post, share_evenly
from tests.support.served import ServiceProcess, eventually

_SITES = [f"site-{number}" for number in range(50)]
_EVENTS_PER_SITE = 2_000


def measure() -> Iterator[Figure]:
    with (
        TemporaryDirectory() as folder,
        cluster_in(Path(folder), partitions=6, session_timeout=10) as cluster,
    ):
        workers = [cluster.worker(ready=False) for _ in range(2)]
        share_evenly(*workers)
        events = list(islice(events_of(_SITES), _EVENTS_PER_SITE * len(_SITES)))
        began = time.perf_counter()
        cluster.publish(*events)
        for site, worker in zip(_SITES, cycle(workers)):
            eventually(lambda site=site, worker=worker: accepted_count(worker, site) == _EVENTS_PER_SITE, 600)
        yield Figure(
            "50 sites on two workers, with the producer",
            len(events) / (time.perf_counter() - began),
            "events/s",
        )
        fewest_sites = min(worker.metric("sites") for worker in workers)
        yield Figure("  sites on the worker that has fewer", fewest_sites, "")

        approvals = [_time_approval(worker, site) for site, worker in zip(_SITES, cycle(workers))]
        yield Figure("  an approval, median", median(approvals), "s")
        eventually(lambda: not any(worker.metric('undelivered_sites{outlet="kafka"}') for worker in workers))
        released = {release["site"] for release in cluster.read("releases")}
        yield Figure("  sites whose release is on its topic", len(released), "", at_least=len(_SITES))
        yield Figure("  peak memory of a worker", max(worker.memory() for worker in workers) / 1e6, "MB")


def _time_approval(worker: ServiceProcess, site: str) -> float:
    """Times an approval that succeeds. A proposal made during the load is stale, and a fresh one follows."""
    while True:
        name = open_proposal(worker, site)["id"]
        began = time.perf_counter()
        if post(worker, site, f"proposals/{name}/approve").is_success:
            return time.perf_counter() - began
