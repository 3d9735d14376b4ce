"""Durable ingest over HTTP against pydantic's validation alone, and how it grows with history."""

import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.figures import Figure
from tests.support.served import Served, live_event
from twin_state.messages.intake import CLOUD_EVENT

_BATCH = 2_000
_OPERATIONS = 500
#: A tenth of these fills more than one snapshot, so that both runs pay for snapshots.
_MANY = 400_000


class _Run(NamedTuple):
    seconds: float
    validation_seconds: float
    memory: int
    restart_seconds: float


def measure() -> Iterator[Figure]:
    small = [_run(_MANY // 10) for _ in range(3)]
    large = _run(_MANY)
    yield Figure("pydantic validation alone", _MANY / large.validation_seconds, "events/s")
    yield Figure(f"Durable HTTP ingest, batches of {_BATCH:,}", _MANY / large.seconds, "events/s")
    yield Figure("  share", large.validation_seconds / large.seconds, "", at_least=0.1)
    ratio = large.seconds / median(run.seconds for run in small)
    yield Figure("Ingest time, 400,000 against 40,000 events", ratio, "times", at_most=12)
    ratio = large.memory / median(run.memory for run in small)
    yield Figure("Memory above an idle service, 400,000 against 40,000 events", ratio, "times", at_most=12)
    yield Figure("  for each event kept", large.memory / _MANY, "bytes")
    yield Figure("Restart after kill -9 with 400,000 events, until ready", large.restart_seconds, "s")


def _run(count: int) -> _Run:
    """One client waits for each answer. Validation is timed on each batch just before it is sent."""
    lines = progress_reports(count)
    batches = [lines[first : first + _BATCH] for first in range(0, count, _BATCH)]
    validate = CLOUD_EVENT.validator.validate_json
    with TemporaryDirectory() as folder, Served(Path(folder, "data")) as served:
        served.wait_until_ready()
        served.send(live_event("plant.configured", **pool_plant()))
        served.open_proposal()
        idle, seconds, validation_seconds = served.memory(), 0.0, 0.0
        for batch in batches:
            body, began = b"\n".join(batch), time.perf_counter()
            for line in batch:
                validate(line)
            validated = time.perf_counter()
            answer = served.client.post("/api/v1/events", content=body).json()
            seconds += time.perf_counter() - validated
            validation_seconds += validated - began
            if answer["accepted"] != len(batch):
                raise AssertionError(f"a batch was not accepted: {answer['rejected'][:1]}")
        memory = served.memory() - idle
        served.kill()
        began = time.perf_counter()
        served.start()
        served.wait_until_ready()
        return _Run(seconds, validation_seconds, memory, time.perf_counter() - began)


def pool_plant() -> dict:
    modes = [{"resource": "pool", "work": 86_400}]
    jobs = [{"id": f"J{n}", "operations": [{"id": f"J{n}-1", "modes": modes}]} for n in range(_OPERATIONS)]
    return {"resources": [{"id": "pool", "capacity": _OPERATIONS}], "jobs": jobs}


def progress_reports(count: int) -> list[bytes]:
    first = datetime.now(UTC) - timedelta(milliseconds=10 * count)
    reports = (
        live_event(
            "operation.progressed",
            operation=f"J{n % _OPERATIONS}-1",
            quantity_done=n / count,
            remaining_work=80_000,
        )
        | {"site": "default", "time": (first + timedelta(milliseconds=10 * n)).isoformat()}
        for n in range(count)
    )
    return [json.dumps(report).encode() for report in reports]
