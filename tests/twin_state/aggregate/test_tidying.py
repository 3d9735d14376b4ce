"""The shop is updated only on request, and a failure while it is updated or tidied does no damage."""

import json
from contextlib import closing

import pytest

from connectors.journal.database import Journal
from connectors.journal.state_store import SqliteStateStores
from core.errors import ExtensionError
from plantwin.extensions import Extension
from streams.stored_site import StoredSite
from tests.support.plants import job, op, plant
from tests.support.story import ORIGIN, event
from twin_state.aggregate import twin as twin_module
from twin_state.aggregate.twin import Twin
from twin_state.messages.intake import read_event
from twin_state.observed import shop as shop_module
from twin_state.review.context import ReviewContext
from twin_state.review.review import review, review_budget


def fail(*_):
    raise RuntimeError("out of order")


class Fragile(Extension):
    """Each test makes one of its hooks fail."""

    version = "1"


@pytest.fixture
def state_store(tmp_path):
    with closing(SqliteStateStores(tmp_path)) as stores:
        yield stores.of("default")


@pytest.fixture
def site(state_store, monkeypatch):
    """A site that is due for tidying at all times."""
    monkeypatch.setattr(twin_module, "TIDY_AFTER", 0)
    site = StoredSite(Twin("default", state_store))
    site.tick(ORIGIN.timestamp())
    return site


def send(site, type, **data):
    arrival = read_event(json.dumps(event(0, type, **data)))
    assert site.receive(arrival, is_vetted=True) == ("accepted", "")


def send_plant_and_order(site, **plant_keys):
    send(
        site, "plant.configured", **plant(job(op("A", "M1", 60)), replanning={"evaluations": 0}, **plant_keys)
    )
    send(site, "order.created", **job(op("B", "M1", 60), id="second"))


def review_with_failing_hook(site, monkeypatch, hook):
    monkeypatch.setenv("PLANTWIN_EXTENSIONS", f"fragile={__name__}:Fragile")
    monkeypatch.setattr(Fragile, hook, fail)
    send_plant_and_order(site, extensions=[{"name": "fragile", "version": "1"}])
    site.twin.tidy()
    send(site, "order.created", **job(op("C", "M1", 60), id="third"))
    site.twin.tidy()
    assert site.twin.update_shop().has_order("third")
    context = ReviewContext.of(site.twin)
    return review(context, review_budget(context))


@pytest.mark.parametrize("hook", ["__init__", "prepare_plant"])
def test_an_extension_that_fails_on_the_plant_stops_no_event_and_fails_the_review(site, monkeypatch, hook):
    with pytest.raises(ExtensionError, match=r"extension fragile failed: .*out of order"):
        review_with_failing_hook(site, monkeypatch, hook)


@pytest.mark.parametrize("hook", ["prepare_order", "check_operation"])
def test_an_extension_that_fails_on_orders_stops_no_event_and_blocks_their_work(site, monkeypatch, hook):
    blocked = review_with_failing_hook(site, monkeypatch, hook).proposal["plan"]["blocked"]
    assert sorted(entry["operation"] for entry in blocked) == ["A", "B", "C"]
    assert all("extension fragile failed" in entry["reason"] for entry in blocked)


def test_a_fault_of_our_own_is_raised_and_leaves_no_half_updated_shop(site, monkeypatch):
    send_plant_and_order(site)
    site.twin.tidy()
    send(site, "order.created", **job(op("C", "M1", 60), id="third"))
    with monkeypatch.context() as faulty:
        faulty.setattr(shop_module, "observe_order", fail)
        with pytest.raises(RuntimeError, match="out of order"):
            site.twin.tidy()
    assert site.twin.update_shop().has_order("third")


@pytest.mark.parametrize("has_snapshot", [False, True])
def test_a_service_logs_such_a_fault_and_still_loads_the_site(
    site, state_store, tmp_path, monkeypatch, caplog, has_snapshot
):
    send_plant_and_order(site)
    with closing(Journal(tmp_path)) as journal:
        journal.append([site.take_batch()])
        if has_snapshot:
            site.save_snapshot(journal)
        monkeypatch.setattr(shop_module, "observe_order", fail)
        loaded = StoredSite.load(journal, state_store, "default", site.twin.position)
    assert loaded.twin.position == site.twin.position
    assert {(logged.levelname, logged.exc_info[0]) for logged in caplog.records} == {("ERROR", RuntimeError)}


def test_folding_leaves_all_work_on_the_shop_to_its_update(site, monkeypatch):
    with monkeypatch.context() as faulty:
        faulty.setattr(twin_module, "Shop", fail)
        send_plant_and_order(site)
        assert site.twin.is_configured
    assert site.twin.update_shop().has_order("second")
    with monkeypatch.context() as faulty:
        faulty.setattr(shop_module.Shop, "catch_up", fail)
        send(site, "order.created", **job(op("C", "M1", 60), id="third"))
    assert site.twin.update_shop().has_order("third")
