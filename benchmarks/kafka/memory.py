"""A worker's memory over a million events of one site, whose orders finish."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from benchmarks.kafka.load import events_of, publish_in_batches
from tests.support.cluster import accepted, cluster_in, get
from tests.support.served import eventually

_EVENTS, _STEP = 1_000_000, 10_000


def measure() -> Iterator[Figure | str]:
    with TemporaryDirectory() as folder, cluster_in(Path(folder), session_timeout=10) as cluster:
        worker, events, memory = cluster.worker(), events_of(["default"]), []
        began = time.perf_counter()
        for sent in range(_STEP, _EVENTS + 1, _STEP):
            publish_in_batches(cluster, islice(events, _STEP))
            eventually(lambda sent=sent: accepted(worker, "default") == sent)
            memory.append(worker.memory("VmRSS") / 1e6)
        yield Figure("A million events, 50 in a message", _EVENTS / (time.perf_counter() - began), "events/s")
        fifths = [
            mean(memory[first : first + len(memory) // 5])
            for first in range(0, len(memory), len(memory) // 5)
        ]
        yield "  mean memory in each fifth, MB: " + ", ".join(f"{it:.0f}" for it in fifths)
        yield Figure("  the last fifth against the second", fifths[-1] / fifths[1], "times", at_most=1.1)
        for name in ("journal.duckdb", "shelf.scratch"):
            yield Figure(f"  {name}", (worker.data / name).stat().st_size / 1e6, "MB")
        for route in ("state?orders=open", "state"):
            began = time.perf_counter()
            get(worker, "default", route)
            yield Figure(f"  GET {route}", time.perf_counter() - began, "s")

        worker.stop()
        for how, start in (
            ("from its folder", worker.start),
            ("with an empty disk", partial(cluster.worker, ready=False)),
        ):
            began = time.perf_counter()
            worker = start() or worker
            eventually(lambda worker=worker: accepted(worker, "default") == _EVENTS, 600)
            yield Figure(f"  a start {how}, until it answers", time.perf_counter() - began, "s")
            worker.stop()
