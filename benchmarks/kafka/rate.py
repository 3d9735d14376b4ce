"""Times the whole pipeline against a bare Faust agent, on the same messages of one event each."""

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
from tests.support.cluster import accepted_count, cluster_in
from tests.support.served import eventually

_EVENTS = 100_000
_RUNS = 3
_SITES = [f"site-{number}" for number in range(4)]


def measure() -> Iterator[Figure]:
    rates = [_run() for _ in range(_RUNS)]
    yield Figure("A bare Faust agent that validates", median(bare for bare, _ in rates), "events/s")
    yield Figure(
        "A worker, from the topics into DuckDB and the twins",
        median(worker for _, worker in rates),
        "events/s",
    )
    yield Figure("  share", median(worker / bare for bare, worker in rates), "", at_least=0.5)


def _run() -> tuple[float, float]:
    """Returns the events a second of the bare agent and of a worker."""
    with TemporaryDirectory() as folder, cluster_in(Path(folder)) as cluster:
        cluster.publish(*islice(events_of(_SITES), _EVENTS))
        command = [sys.executable, "-m", "benchmarks.kafka.bare_agent", cluster.address, str(_EVENTS)]
        environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
        agent = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        bare_rate = float(agent.stdout)

        # The clock starts before the worker's first event: when the group has given it its partitions.
        worker = cluster.worker(ready=False)
        while "Partitions were assigned" not in worker.log.read_text():
            time.sleep(0.005)
        began = time.perf_counter()
        eventually(
            lambda: all(accepted_count(worker, site) == _EVENTS // len(_SITES) for site in _SITES), 600
        )
        return bare_rate, _EVENTS / (time.perf_counter() - began)
