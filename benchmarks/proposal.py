"""Times the way from a trigger to a durable proposal, through a real service process."""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from random import Random
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.figures import Figure
from tests.support.plain_factory import generate_order, generate_plant
from tests.support.served import ServiceProcess, live_event

_TRIGGERS = 40
_EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_PROPOSALS_METRIC = "trigger_to_proposal_seconds_count"
_TOTAL_METRIC = "trigger_to_proposal_seconds_sum"
_SEARCH_METRIC = "search_seconds_sum"


class _Measurement(NamedTuple):
    #: For each trigger, the seconds until its proposal, and those of them that were spent outside the search.
    total: list[float]
    outside_search: list[float]
    #: In bytes.
    peak_memory: int
    idle_memory: int


def measure() -> Iterator[Figure]:
    large = _run(5_000)
    small = _run(500)
    yield Figure("Trigger to proposal, 5,000 operations, 95th percentile", _p95(large.total), "s", at_most=1)
    yield Figure("  of which not search, 95th percentile", _p95(large.outside_search), "s", at_most=0.4)
    yield Figure("  peak memory of the service", large.peak_memory / 1e6, "MB", at_most=1_000)
    ratio = median(large.outside_search) / median(small.outside_search)
    yield Figure("Time outside the search, 5,000 against 500 operations", ratio, "times", at_most=12)
    ratio = (large.peak_memory - large.idle_memory) / (small.peak_memory - small.idle_memory)
    yield Figure("Memory above an idle service, 5,000 against 500 operations", ratio, "times", at_most=12)


def _run(operations: int) -> _Measurement:
    """Sends rush orders and breakdowns. All meet a released plan, and half of them an open proposal too."""
    random = Random(operations)
    plant = _plant(random, operations)
    with TemporaryDirectory() as folder, ServiceProcess(Path(folder, "data")) as service:
        service.wait_until_ready()
        idle_memory = service.memory()
        service.send(live_event("plant.configured", **plant))
        service.approve(service.open_proposal()["id"]).raise_for_status()
        totals = []
        outside_search = []
        for number in range(_TRIGGERS):
            total, search = _time_proposal(service, _disruption(random, number))
            totals.append(total)
            outside_search.append(total - search)
            if number % 2:
                service.approve(service.open_proposal()["id"]).raise_for_status()
        return _Measurement(totals, outside_search, service.memory(), idle_memory)


def _time_proposal(service: ServiceProcess, trigger: dict) -> tuple[float, float]:
    """Sends an event. Returns the seconds until its proposal and those of the search, from the metrics."""
    proposals_before = service.metric(_PROPOSALS_METRIC)
    total_before = service.metric(_TOTAL_METRIC)
    search_before = service.metric(_SEARCH_METRIC)
    service.send(trigger)
    while service.metric(_PROPOSALS_METRIC) == proposals_before:
        time.sleep(0.2)
    return service.metric(_TOTAL_METRIC) - total_before, service.metric(_SEARCH_METRIC) - search_before


def _plant(random: Random, operations: int) -> dict:
    """Returns a plain shop with many orders, working from this minute on. Only `debounce` is no default."""
    plant = generate_plant(random, orders=operations // 4)
    while sum(len(job["operations"]) for job in plant["jobs"][:-1]) >= operations:
        plant["jobs"].pop()
    plant["calendars"][0]["shifts"] = [{"days": _EVERY_DAY, "from": "00:00", "to": "23:30"}]
    return plant | {"origin": datetime.now(UTC).isoformat(), "replanning": {"debounce": 0}}


def _disruption(random: Random, number: int) -> dict:
    if number % 4 in (0, 3):
        return live_event("order.created", **generate_order(random, f"RUSH{number}", due=3_600, priority=5))
    resource = "Inspection" if number % 2 else "Saw"
    return live_event("resource.down", resource=resource, until=4 * 3_600 * (number + 1))


def _p95(values: list[float]) -> float:
    return quantiles(values, n=20, method="inclusive")[-1]
