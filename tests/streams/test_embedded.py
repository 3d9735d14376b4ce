"""The embedded runner restarts from snapshots, and takes events whatever its reviews do."""

import json
import threading
import time
from contextlib import contextmanager

import duckdb
import pytest

from connectors.journal.database import FILE_NAME, Journal
from streams import review_pool, stored_site
from streams.embedded import Embedded
from streams.runner import CommandFailed
from tests.support.plants import job, op, plant
from tests.support.random_days import random_day
from tests.support.served import eventually
from tests.support.story import ORIGIN, event
from twin_state.messages.intake import read_event
from twin_state.queries import site_queries

PLANT = event(0, "plant.configured", **plant(job(op("A", "M1", 600)), replanning={"debounce": 0}))


@contextmanager
def runner_on(folder, at=86_400):
    runner = Embedded(Journal(folder), clock=lambda: ORIGIN.timestamp() + at)
    try:
        yield runner
    finally:
        runner.stop()


def send(runner, *events):
    return runner.ingest([read_event(json.dumps(message)) for message in events]).result()


def ask(runner, question):
    return runner.query("default", question).result()


@pytest.fixture
def state_after_two_runs(tmp_path):
    """Leaves a journal whose snapshot was saved in two steps, and returns the state that it holds."""
    events = random_day(5)
    for part in (events[:20], events[20:]):
        with runner_on(tmp_path) as runner:
            send(runner, *part)
            state = ask(runner, site_queries.state)
    return state


def test_a_restart_from_a_snapshot_folds_nothing(tmp_path, state_after_two_runs, monkeypatch):
    monkeypatch.setattr(
        stored_site.StoredSite, "_fold_lines", lambda *_: pytest.fail("the journal was folded")
    )
    with runner_on(tmp_path) as runner:
        assert ask(runner, site_queries.state) == state_after_two_runs


@pytest.mark.parametrize(
    "damage",
    ["UPDATE snapshots SET state = 'junk'", "UPDATE snapshots SET format = 0", "DELETE FROM snapshot_events"],
)
def test_a_snapshot_that_cannot_be_used_is_rebuilt_from_the_journal(tmp_path, state_after_two_runs, damage):
    with duckdb.connect(tmp_path / FILE_NAME) as connection:
        connection.execute(damage)
    for _ in range(2):
        with runner_on(tmp_path) as runner:
            assert ask(runner, site_queries.state) == state_after_two_runs


def test_ingest_does_not_wait_for_a_search(tmp_path, monkeypatch):
    may_search = threading.Event()
    real_review = review_pool.review

    def held_review(*arguments):
        may_search.wait()
        return real_review(*arguments)

    monkeypatch.setattr(review_pool, "review", held_review)
    with runner_on(tmp_path) as runner:
        send(runner, PLANT)
        eventually(lambda: ask(runner, site_queries.status)["reviewing"])
        try:
            assert send(runner, event(1, "resource.up", resource="M1")).total("accepted") == 1
        finally:
            may_search.set()
        assert eventually(lambda: ask(runner, site_queries.status)["open_proposal"]) == "p1"


def test_a_failed_review_is_shown_and_the_service_goes_on(tmp_path, monkeypatch):
    with runner_on(tmp_path) as runner:
        with monkeypatch.context() as broken:
            broken.setattr(review_pool, "review", lambda *_: 1 / 0)
            send(runner, PLANT)
            failure = eventually(lambda: ask(runner, site_queries.status)["review_failure"])
            assert "ZeroDivisionError" in failure
        with pytest.raises(CommandFailed):
            runner.command("default", lambda site: 1 / 0).result()
        send(runner, event(1, "resource.up", resource="M1"))
        eventually(lambda: ask(runner, site_queries.status)["open_proposal"])
        assert (ask(runner, site_queries.status)["review_failure"], runner.write_error) == (None, None)


def test_long_searches_for_many_sites_do_not_stall_another(tmp_path, monkeypatch):
    real_review = review_pool.review

    def endless_review(context, budget, interrupted):
        while context.settings.time_limit > 1 and not interrupted():
            time.sleep(0.01)
        return real_review(context, budget, interrupted)

    monkeypatch.setattr(review_pool, "review", endless_review)
    slow_plant = PLANT | {"data": PLANT["data"] | {"replanning": {"debounce": 0, "time_limit": 3_600}}}
    with runner_on(tmp_path) as runner:
        send(runner, *(slow_plant | {"site": f"slow-{number}"} for number in range(6)))
        eventually(lambda: runner.query_all(lambda twins: all(twin.review for twin in twins)).result())
        send(runner, PLANT)
        assert eventually(lambda: ask(runner, site_queries.status)["open_proposal"]) == "p1"
