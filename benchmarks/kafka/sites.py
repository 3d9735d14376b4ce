"""Fifty sites on two workers: events for all, then a release for each, asked of the workers in turn."""

import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from benchmarks.kafka.load import events_of
from tests.support.cluster import accepted, cluster_in, open_proposal, post, share_evenly
from tests.support.served import Served, eventually

_SITES = [f"site-{number}" for number in range(50)]
_EACH = 2_000


def measure() -> Iterator[Figure]:
    with (
        TemporaryDirectory() as folder,
        cluster_in(Path(folder), partitions=6, session_timeout=10) as cluster,
    ):
        workers = [cluster.worker(ready=False) for _ in range(2)]
        share_evenly(*workers)
        events, began = list(islice(events_of(_SITES), _EACH * len(_SITES))), time.perf_counter()
        cluster.publish(*events)
        for site, worker in zip(_SITES, cycle(workers)):
            eventually(lambda site=site, worker=worker: accepted(worker, site) == _EACH, 600)
        yield Figure(
            "50 sites on two workers, with the producer",
            len(events) / (time.perf_counter() - began),
            "events/s",
        )
        yield Figure("  sites on the worker that has fewer", min(it.metric("sites") for it in workers), "")

        approvals = [_approve(worker, site) for site, worker in zip(_SITES, cycle(workers))]
        yield Figure("  an approval, median", median(approvals), "s")
        eventually(lambda: not any(it.metric('undelivered_sites{outlet="kafka"}') for it in workers))
        released = {it["site"] for it in cluster.read("releases")}
        yield Figure("  sites whose release is on its topic", len(released), "", at_least=len(_SITES))
        yield Figure("  peak memory of a worker", max(it.memory() for it in workers) / 1e6, "MB")


def _approve(worker: Served, site: str) -> float:
    """A proposal from the middle of the load is stale, and a fresh one follows."""
    while True:
        name, began = open_proposal(worker, site)["id"], time.perf_counter()
        if post(worker, site, f"proposals/{name}/approve").is_success:
            return time.perf_counter() - began
