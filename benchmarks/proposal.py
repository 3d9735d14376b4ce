"""From a trigger to a durable proposal, through a real service process."""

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
from tests.support.served import Served, live_event

_TRIGGERS = 40
_EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
_PROPOSALS, _SECONDS = "trigger_to_proposal_seconds_count", "trigger_to_proposal_seconds_sum"


class _Run(NamedTuple):
    total: list[float]
    not_search: list[float]
    peak: int
    idle: int


def measure() -> Iterator[Figure]:
    run, small = _run(5_000), _run(500)
    yield Figure("Trigger to proposal, 5,000 operations, 95th percentile", _p95(run.total), "s", at_most=1)
    yield Figure("  of which not search, 95th percentile", _p95(run.not_search), "s", at_most=0.4)
    yield Figure("  peak memory of the service", run.peak / 1e6, "MB", at_most=1_000)
    ratio = median(run.not_search) / median(small.not_search)
    yield Figure("Time outside the search, 5,000 against 500 operations", ratio, "times", at_most=12)
    ratio = (run.peak - run.idle) / (small.peak - small.idle)
    yield Figure("Memory above an idle service, 5,000 against 500 operations", ratio, "times", at_most=12)


def _run(operations: int) -> _Run:
    """Rush orders and breakdowns in turn. Half of them meet a released plan, half an open proposal too."""
    random = Random(operations)
    plant = _plant(random, operations)
    with TemporaryDirectory() as folder, Served(Path(folder, "data")) as served:
        served.wait_until_ready()
        idle = served.memory()
        served.send(live_event("plant.configured", **plant))
        served.approve(served.open_proposal()["id"]).raise_for_status()
        total, not_search = [], []
        for number in range(_TRIGGERS):
            made, spent, searched = map(served.metric, (_PROPOSALS, _SECONDS, "search_seconds_sum"))
            served.send(_upset(random, number))
            while served.metric(_PROPOSALS) == made:
                time.sleep(0.2)
            total.append(served.metric(_SECONDS) - spent)
            not_search.append(total[-1] - served.metric("search_seconds_sum") + searched)
            if number % 2:
                served.approve(served.open_proposal()["id"]).raise_for_status()
        return _Run(total, not_search, served.memory(), idle)


def _plant(random: Random, operations: int) -> dict:
    """A plain shop with many orders, working from this minute on. All settings but one are defaults."""
    plant = generate_plant(random, orders=operations // 4)
    while sum(len(job["operations"]) for job in plant["jobs"][:-1]) >= operations:
        plant["jobs"].pop()
    plant["calendars"][0]["shifts"] = [{"days": _EVERY_DAY, "from": "00:00", "to": "23:30"}]
    return plant | {"origin": datetime.now(UTC).isoformat(), "replanning": {"debounce": 0}}


def _upset(random: Random, number: int) -> dict:
    if number % 4 in (0, 3):
        return live_event("order.created", **generate_order(random, f"RUSH{number}", due=3_600, priority=5))
    resource = ("Saw", "Inspection")[number % 2]
    return live_event("resource.down", resource=resource, until=4 * 3_600 * (number + 1))


def _p95(values: list[float]) -> float:
    return quantiles(values, n=20, method="inclusive")[-1]
