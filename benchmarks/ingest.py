"""Times durable ingest over HTTP against pydantic's validation alone, and as the history grows."""

import json
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.figures import Figure
from tests.support.served import ServiceProcess, live_event
from twin_state.messages.intake import CLOUD_EVENT

_BATCH_SIZE = 2_000
_OPERATIONS = 500
#: A tenth of these fills more than one snapshot, so that both runs pay for snapshots.
_EVENTS = 400_000


class _Measurement(NamedTuple):
    seconds: float
    validation_seconds: float
    #: The bytes at the peak, above those of the idle service.
    memory: int
    restart_seconds: float


def measure() -> Iterator[Figure]:
    small = [_run(_EVENTS // 10) for _ in range(3)]
    large = _run(_EVENTS)
    yield Figure("pydantic validation alone", _EVENTS / large.validation_seconds, "events/s")
    yield Figure(f"Durable HTTP ingest, batches of {_BATCH_SIZE:,}", _EVENTS / large.seconds, "events/s")
    yield Figure("  share", large.validation_seconds / large.seconds, "", at_least=0.1)
    ratio = large.seconds / median(run.seconds for run in small)
    yield Figure("Ingest time, 400,000 against 40,000 events", ratio, "times", at_most=12)
    ratio = large.memory / median(run.memory for run in small)
    yield Figure("Memory above an idle service, 400,000 against 40,000 events", ratio, "times", at_most=12)
    yield Figure("  for each event kept", large.memory / _EVENTS, "bytes")
    yield Figure("Restart after kill -9 with 400,000 events, until ready", large.restart_seconds, "s")


def _run(count: int) -> _Measurement:
    """Sends events from one client, which waits for each answer, and then kills and restarts the service.

    The validation of each batch is timed just before the batch is sent.
    """
    lines = progress_reports(count)
    batches = [lines[first : first + _BATCH_SIZE] for first in range(0, count, _BATCH_SIZE)]
    validate = CLOUD_EVENT.validator.validate_json
    with TemporaryDirectory() as folder, ServiceProcess(Path(folder, "data")) as service:
        service.wait_until_ready()
        service.send(live_event("plant.configured", **pool_plant()))
        service.open_proposal()
        idle_memory = service.memory()
        seconds = 0.0
        validation_seconds = 0.0
        for batch in batches:
            body = b"\n".join(batch)
            began = time.perf_counter()
            for line in batch:
                validate(line)
            validated = time.perf_counter()
            answer = service.client.post("/api/v1/events", content=body).json()
            seconds += time.perf_counter() - validated
            validation_seconds += validated - began
            if answer["accepted"] != len(batch):
                raise AssertionError(f"a batch was not accepted: {answer['rejected'][:1]}")
        memory = service.memory() - idle_memory
        service.kill()
        began = time.perf_counter()
        service.start()
        service.wait_until_ready()
        return _Measurement(seconds, validation_seconds, memory, time.perf_counter() - began)


def pool_plant() -> dict:
    """Returns a plant whose one resource can run all its operations at once, each for a day."""
    modes = [{"resource": "pool", "work": 86_400}]
    jobs = [
        {"id": f"J{number}", "operations": [{"id": f"J{number}-1", "modes": modes}]}
        for number in range(_OPERATIONS)
    ]
    return {"resources": [{"id": "pool", "capacity": _OPERATIONS}], "jobs": jobs}


def progress_reports(count: int) -> list[bytes]:
    """Returns reports on the operations of `pool_plant` in turn, 10 ms apart and ending now."""
    interval = timedelta(milliseconds=10)
    first_time = datetime.now(UTC) - count * interval
    reports = []
    for number in range(count):
        report = live_event(
            "operation.progressed",
            operation=f"J{number % _OPERATIONS}-1",
            quantity_done=number / count,
            remaining_work=80_000,
        )
        report |= {"site": "default", "time": (first_time + number * interval).isoformat()}
        reports.append(json.dumps(report).encode())
    return reports
