"""Measures a worker's memory over a million events of one site, whose orders finish."""

import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from benchmarks.kafka.load import events_of, publish_in_batches
from tests.support.cluster import Cluster, accepted_count, cluster_in, get
from tests.support.served import ServiceProcess, eventually

_EVENTS = 1_000_000
_EVENTS_PER_SAMPLE = 10_000


def measure() -> Iterator[Figure | str]:
    with TemporaryDirectory() as folder, cluster_in(Path(folder), session_timeout=10) as cluster:
        worker = cluster.worker()
        yield from _under_load(cluster, worker)
        yield from _after_load(worker)
        worker.stop()
        yield from _restarts(cluster, worker)


def _under_load(cluster: Cluster, worker: ServiceProcess) -> Iterator[Figure | str]:
    events = events_of(["default"])
    megabytes = []
    began = time.perf_counter()
    for sent in range(_EVENTS_PER_SAMPLE, _EVENTS + 1, _EVENTS_PER_SAMPLE):
        publish_in_batches(cluster, islice(events, _EVENTS_PER_SAMPLE))
        eventually(lambda sent=sent: accepted_count(worker, "default") == sent)
        megabytes.append(worker.memory("VmRSS") / 1e6)
    yield Figure("A million events, 50 in a message", _EVENTS / (time.perf_counter() - began), "events/s")

    length = len(megabytes) // 5
    fifths = [mean(megabytes[first : first + length]) for first in range(0, len(megabytes), length)]
    yield "  mean memory in each fifth, MB: " + ", ".join(f"{fifth:.0f}" for fifth in fifths)
    yield Figure("  the last fifth against the second", fifths[-1] / fifths[1], "times", at_most=1.1)


def _after_load(worker: ServiceProcess) -> Iterator[Figure]:
    for name in ("journal.duckdb", "shelf.scratch"):
        yield Figure(f"  {name}", (worker.data / name).stat().st_size / 1e6, "MB")
    for route in ("state?orders=open", "state"):
        began = time.perf_counter()
        get(worker, "default", route)
        yield Figure(f"  GET {route}", time.perf_counter() - began, "s")


def _restarts(cluster: Cluster, stopped_worker: ServiceProcess) -> Iterator[Figure]:
    began = time.perf_counter()
    stopped_worker.start()
    _wait_for_all_events(stopped_worker)
    yield Figure("  a start from its folder, until it answers", time.perf_counter() - began, "s")
    stopped_worker.stop()

    began = time.perf_counter()
    new_worker = cluster.worker(ready=False)
    _wait_for_all_events(new_worker)
    yield Figure("  a start with an empty disk, until it answers", time.perf_counter() - began, "s")
    new_worker.stop()


def _wait_for_all_events(worker: ServiceProcess) -> None:
    eventually(lambda: accepted_count(worker, "default") == _EVENTS, 600)
