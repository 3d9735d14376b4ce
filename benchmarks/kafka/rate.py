"""The whole pipeline against a bare Faust agent, on the same messages, each of which holds one event."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure
from benchmarks.kafka.load import events_of
from tests.support.cluster import accepted, cluster_in
from tests.support.served import eventually

_EVENTS, _RUNS = 100_000, 3
_SITES = [f"site-{number}" for number in range(4)]


def measure() -> Iterator[Figure]:
    runs = [_run() for _ in range(_RUNS)]
    yield Figure("A bare Faust agent that validates", median(bare for bare, _ in runs), "events/s")
    yield Figure(
        "A worker, from the topics into DuckDB and the twins", median(own for _, own in runs), "events/s"
    )
    yield Figure("  share", median(own / bare for bare, own in runs), "", at_least=0.5)


def _run() -> tuple[float, float]:
    with TemporaryDirectory() as folder, cluster_in(Path(folder)) as cluster:
        cluster.publish(*islice(events_of(_SITES), _EVENTS))
        command = [sys.executable, "-m", "benchmarks.kafka.bare_agent", cluster.address, str(_EVENTS)]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
        bare = float(
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True).stdout
        )

        # The clock starts before its first event: when the group has given it its partitions.
        worker = cluster.worker(ready=False)
        while "Partitions were assigned" not in worker.log.read_text():
            time.sleep(0.005)
        began = time.perf_counter()
        eventually(lambda: all(accepted(worker, site) == _EVENTS // len(_SITES) for site in _SITES), 600)
        return bare, _EVENTS / (time.perf_counter() - began)
