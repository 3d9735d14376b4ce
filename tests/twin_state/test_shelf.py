"""A twin that puts all it can onto a shelf, at random moments, is no different from one that has none."""

import json
import math
from contextlib import closing
from dataclasses import replace
from itertools import islice
from random import Random
from unittest.mock import patch

import pytest

from connectors.journal.state_store import SqliteStateStores
from tests.support.plants import job, op, plant
from tests.support.random_days import lived, random_day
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

DAYS = [*((seed, random_plant) for seed in range(25)), *((seed, random_model) for seed in range(12))]


@pytest.fixture
def shelf(tmp_path):
    with closing(SqliteStateStores(tmp_path)) as shelves:
        yield shelves.of("default")


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(twin_module, "TIDY_AFTER", 0)
    monkeypatch.setattr(history, "PAGE", 1)
    monkeypatch.setattr(shop, "_ORDERS_AT_ONCE", 2)


def all_that_follows(twin):
    """Only the twin with the shelf goes back to earlier states of its folds."""
    with patch.object(fold, "_BATCH", 2 if twin.event_index.shelf else 10**9):
        return _all_that_follows(twin)


def _all_that_follows(twin):
    if twin.update_shop() is None:
        return site_queries.state(twin)
    brief = ReviewContext.of(twin)
    # A time base and a table of transitions are equal only to themselves.
    resources = {name: it._replace(transitions=None) for name, it in brief.problem.resources.items()}
    problem = replace(brief.problem, time=None, resources=resources)
    return (
        site_queries.state(twin),
        site_queries.status(twin),
        problem,
        brief.finished,
        brief.cancelled,
        brief.news,
    )


def compare(lines, shelf, random):
    """Returns how many orders lay on the shelf, at most."""
    plain, tidy, most = Twin("default"), Twin("default", shelf), 0
    for line in lines:
        for twin in (plain, tidy):
            record = record_in(line)
            twin.apply(record) if record else Site(twin).receive(read_event(line))
        if random.random() < 0.5:
            tidy.tidy()
            most = max(
                most,
                len(plain.update_shop().orders) - len(tidy.update_shop().orders)
                if plain.update_shop()
                else 0,
            )
        if random.random() < 0.2:
            assert all_that_follows(tidy) == all_that_follows(plain)
    assert all_that_follows(tidy) == all_that_follows(plain)
    return most


def tick(seconds):
    return json.dumps({"type": "plantwin.clock.ticked", "time": iso(seconds), "data": {}})


@pytest.mark.parametrize(("seed", "make_plant"), DAYS)
def test_events_in_any_order_with_repeats_corrections_and_new_plants(seed, make_plant, shelf, eager):
    random, day = Random(seed), random_day(seed, 60, make_plant)
    plant = day[0]["data"]
    names = [it["id"] for order in plant["jobs"] for it in order["operations"]]
    day += [event(300 * random.randint(0, 60), "operation.completed", operation=it) for it in names]
    day += [retraction(18_000, it) for it in random.sample(day, 6)]
    waiting = job(op("W", plant["resources"][0]["id"], 60, predecessors=[random.choice(names)]))
    day += [event(0, "order.created", **waiting), event(9_000, "operation.completed", operation="W")]
    day += [event(at, "plant.configured", **plant | {"timezone": "Asia/Tokyo"}) for at in (600, 900)]
    events = [day[0], *random.sample(day + random.sample(day, 20), len(day) + 20)]
    assert compare([tick(86_400), *map(json.dumps, events)], shelf, random) or len(names) == 1


@pytest.mark.parametrize(("seed", "make_plant"), DAYS[::5])
def test_a_day_with_proposals_and_releases(seed, make_plant, shelf, eager):
    compare(lived(seed, make_plant).lines(), shelf, Random(seed))


def test_a_report_that_holds_nan_can_be_retracted_from_the_shelf(shelf, eager):
    start = event(1, "operation.started", operation="A", resource="M1", mode=math.nan)
    day = [
        event(0, "plant.configured", **plant(job(op("A", "M1", 60)))),
        start,
        event(2, "operation.completed", operation="A"),
    ]
    site = Site(Twin("default", shelf))
    site.tick(2e9)
    for told in (*day, retraction(3, start)):
        site.receive(read_event(json.dumps(told)))
        site.twin.tidy()
    assert (
        not site.twin.update_shop().orders
        and site_queries.state(site.twin)["operations"][0]["actual_start"] is None
    )


def test_finished_orders_take_next_to_no_memory(shelf):
    site = Site(Twin("default", shelf))
    site.tick(2e9)
    events = (
        read_event(json.dumps(event(at, kind, **data))) for at, (kind, data) in enumerate(shop_stream())
    )

    def held_after(count):
        for arrival in islice(events, count):
            assert site.receive(arrival) == ("accepted", "")
            site.take_lines()
            site.twin.tidy()
        return (
            len(site.twin.event_index.events.at_hand),
            len(site.twin.update_shop().orders),
            len(site.twin.update_shop().progress.at_hand),
        )

    assert all(now < 2_000 for _ in range(3) for now in held_after(4_000))
    assert len(site_queries.state(site.twin)["orders"]) > 12_000 // 22
