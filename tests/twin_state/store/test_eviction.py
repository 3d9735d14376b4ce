"""A twin that evicts all it can to a state store, at random moments, behaves like one that has none."""

import json
import math
from contextlib import closing
from dataclasses import replace
from itertools import islice
from random import Random
from unittest.mock import patch

import pytest

from connectors.journal.state_store import SqliteStateStores
from tests.support import tiers
from tests.support.plants import job, op, plant
from tests.support.random_days import random_day, random_story
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.shop_stream import shop_stream
from tests.support.story import event, iso, retraction
from twin_state.aggregate import twin as twin_module
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.intake import read_event
from twin_state.messages.records import record_in
from twin_state.observed import shop
from twin_state.queries import site_queries
from twin_state.review.context import ReviewContext
from twin_state.store import fold, history

pytestmark = pytest.mark.slow

DAYS = [*((seed, random_plant) for seed in range(25)), *((seed, random_model) for seed in range(12))]


@pytest.fixture
def state_store(tmp_path):
    with closing(SqliteStateStores(tmp_path)) as stores:
        yield stores.of("default")


@pytest.fixture
def eager_eviction(monkeypatch):
    monkeypatch.setattr(twin_module, "TIDY_AFTER", 0)
    monkeypatch.setattr(history, "PAGE_SIZE", 1)
    monkeypatch.setattr(shop, "_ORDERS_AT_ONCE", 2)


def visible_state(twin):
    """Returns all that queries and reviews see. Only the twin with a state store gets checkpoints."""
    batch_size = 2 if twin.event_index.state_store else 10**9
    with patch.object(fold, "_BATCH_SIZE", batch_size):
        if twin.update_shop() is None:
            return site_queries.state(twin)
        context = ReviewContext.of(twin)
        return (
            site_queries.state(twin),
            site_queries.status(twin),
            comparable(context.problem),
            context.finished,
            context.cancelled,
            context.news,
        )


def comparable(problem):
    """Returns the problem without its time base and changeover rules, which equal only themselves."""
    resources = {
        name: resource._replace(changeover_rules=None) for name, resource in problem.resources.items()
    }
    return replace(problem, time=None, resources=resources)


def feed(twin, line):
    if record := record_in(line):
        twin.apply(record)
    else:
        Site(twin).receive(read_event(line))


def assert_twins_agree(lines, state_store, random):
    """Feeds a twin with a state store and one without. Returns the most orders that were evicted at once."""
    plain = Twin("default")
    evicting = Twin("default", state_store)
    most_evicted = 0
    for line in lines:
        feed(plain, line)
        feed(evicting, line)
        if random.random() < 0.5:
            evicting.tidy()
            if plain.update_shop():
                evicted = len(plain.update_shop().orders) - len(evicting.update_shop().orders)
                most_evicted = max(most_evicted, evicted)
        if random.random() < 0.2:
            assert visible_state(evicting) == visible_state(plain)
    assert visible_state(evicting) == visible_state(plain)
    return most_evicted


def tick(seconds):
    return json.dumps({"type": "plantwin.clock.ticked", "time": iso(seconds), "data": {}})


@pytest.mark.parametrize(("seed", "make_plant"), DAYS)
def test_events_in_any_order_with_repeats_corrections_and_new_plants(
    seed, make_plant, state_store, eager_eviction
):
    random = Random(seed)
    day = random_day(seed, 60, make_plant)
    first_plant = day[0]["data"]
    names = [operation["id"] for order in first_plant["jobs"] for operation in order["operations"]]
    day += [event(300 * random.randint(0, 60), "operation.completed", operation=name) for name in names]
    day += [retraction(18_000, mistake) for mistake in random.sample(day, 6)]
    waiting = job(op("W", first_plant["resources"][0]["id"], 60, predecessors=[random.choice(names)]))
    day += [event(0, "order.created", **waiting), event(9_000, "operation.completed", operation="W")]
    day += [event(at, "plant.configured", **first_plant | {"timezone": "Asia/Tokyo"}) for at in (600, 900)]
    with_repeats = day + random.sample(day, 20)
    events = [day[0], *random.sample(with_repeats, len(with_repeats))]
    most_evicted = assert_twins_agree([tick(86_400), *map(json.dumps, events)], state_store, random)
    assert most_evicted or len(names) == 1


@pytest.mark.parametrize(
    ("seed", "make_plant"),
    [
        pytest.param(*day, marks=tiers.long_unless(day in DAYS[::5]))
        for day in DAYS
        if day in DAYS[::3] + DAYS[::5]
    ],
)
def test_a_day_with_proposals_and_releases(seed, make_plant, state_store, eager_eviction):
    assert_twins_agree(random_story(seed, make_plant).lines(), state_store, Random(seed))


def test_an_evicted_report_that_holds_nan_can_be_retracted(state_store, eager_eviction):
    start = event(1, "operation.started", operation="A", resource="M1", mode=math.nan)
    day = [
        event(0, "plant.configured", **plant(job(op("A", "M1", 60)))),
        start,
        event(2, "operation.completed", operation="A"),
    ]
    site = Site(Twin("default", state_store))
    site.tick(2e9)
    for message in (*day, retraction(3, start)):
        site.receive(read_event(json.dumps(message)))
        site.twin.tidy()
    assert not site.twin.update_shop().orders
    assert site_queries.state(site.twin)["operations"][0]["actual_start"] is None


def test_finished_orders_take_next_to_no_memory(state_store):
    site = Site(Twin("default", state_store))
    site.tick(2e9)
    arrivals = (
        read_event(json.dumps(event(at, event_type, **data)))
        for at, (event_type, data) in enumerate(shop_stream())
    )
    for _ in range(3):
        for arrival in islice(arrivals, 4_000):
            assert site.receive(arrival) == ("accepted", "")
            site.take_lines()
            site.twin.tidy()
        assert len(site.twin.event_index.events.in_memory) < 2_000
        assert len(site.twin.update_shop().orders) < 2_000
        assert len(site.twin.update_shop().progress.in_memory) < 2_000
    assert len(site_queries.state(site.twin)["orders"]) > 12_000 // 22
