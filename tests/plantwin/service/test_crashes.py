"""A real service process is killed, or its disk fails, and it is started again."""

import resource
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from random import Random

import httpx
import pytest

import plantwin
from tests.support.plain_factory import generate_plant
from tests.support.served import SITE, ServiceProcess, as_lines, eventually, live_event

pytestmark = pytest.mark.long


@pytest.fixture
def served(tmp_path):
    with ServiceProcess(tmp_path / "data") as served:
        yield served


def plant_event(orders, **settings):
    plant = generate_plant(Random(1), orders) | {"origin": datetime.now(UTC).isoformat()}
    return live_event("plant.configured", **plant, replanning={"debounce": 0} | settings)


def receipts(count):
    return [live_event("material.received", material="oil", quantity=1) for _ in range(count)]


def oil_stock(served):
    return sum(material["stock"] for material in served.read("state")["materials"] if material["id"] == "oil")


def test_a_kill_during_ingest_loses_nothing_acknowledged(served):
    served.send(plant_event(5))
    sent = []
    acknowledged = []
    random = Random(1)

    def produce(client):
        with suppress(httpx.TransportError):
            while True:
                batch = receipts(200)
                sent.extend(batch)
                client.post("/api/v1/events", content=as_lines(batch)).raise_for_status()
                acknowledged.extend(batch)

    for _ in range(4):
        with ThreadPoolExecutor(2) as pool:
            producers = [pool.submit(produce, served.new_client()) for _ in range(2)]
            enough = len(acknowledged) + 2_000
            eventually(lambda enough=enough: len(acknowledged) > enough)
            time.sleep(random.uniform(0, 0.2))
            served.kill()
        for producer in producers:
            producer.result()
        served.start()
        journaled = [line["id"] for line in served.journal() if line["source"] == "mes"]
        assert len(journaled) == len(set(journaled))
        assert {event["id"] for event in acknowledged} <= set(journaled)
    for first in range(0, len(sent), 10_000):
        served.send(*sent[first : first + 10_000])
    assert oil_stock(served) == len(sent)


def test_a_kill_during_a_search_still_gives_its_proposal(served):
    served.send(plant_event(60, time_limit=3) | {"id": "plant"})
    eventually(lambda: served.read("status")["reviewing"])
    served.kill()
    served.start()
    assert served.open_proposal()["causes"][0]["kind"] == "plant.configured"
    outcomes = [line["data"]["outcome"] for line in served.journal() if "outcome" in line["data"]]
    assert outcomes == ["abandoned", "proposed"]
    assert served.stop() == 0
    assert plantwin.replay(served.data, verify=True)["verification"]["identical"]


def test_a_kill_during_an_approval_releases_once(served):
    served.send(plant_event(300, evaluations=10))
    served.approve(served.open_proposal()["id"]).raise_for_status()
    served.client.post(f"{SITE}/replan")
    proposal_id = served.open_proposal()["id"]
    began = time.perf_counter()
    served.approve(proposal_id).raise_for_status()
    approval_seconds = time.perf_counter() - began

    for version, share in enumerate((0.3, 0.7, 0.9, 1.1, 2), start=3):
        served.client.post(f"{SITE}/replan")
        proposal_id = served.open_proposal()["id"]
        with ThreadPoolExecutor(1) as pool:
            approval = pool.submit(served.approve, proposal_id)
            time.sleep(share * approval_seconds)
            served.kill()
        served.start()
        if approval.exception() is None:
            assert served.read("plan")["version"] == version
        assert served.approve(proposal_id).json()["version"] == version
    releases = [line["data"] for line in served.journal() if line["type"] == "plantwin.plan.released"]
    assert [(release["proposal"], release["version"]) for release in releases] == [
        (f"p{number}", number) for number in range(1, 8)
    ]


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_all_that_is_shown_is_the_same_after_a_restart(served, ending):
    served.send(plant_event(10, evaluations=100), *receipts(3), {"id": "bad"})
    served.approve(served.open_proposal()["id"])
    served.client.post(f"{SITE}/replan")
    served.open_proposal()
    routes = "state", "status", "plan", "proposals", "proposals/p1"
    before = [served.read(route) for route in routes]
    getattr(served, ending)()
    served.start()
    assert [served.read(route) for route in routes] == before


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux, to limit another process's files")
def test_a_full_disk_is_503_and_what_was_refused_is_not_seen(served):
    served.send(plant_event(5), *receipts(2))
    served.open_proposal()
    batch = receipts(20_000)
    unlimited = resource.RLIM_INFINITY
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (1_000_000, unlimited))
    assert served.client.post("/api/v1/events", content=as_lines(batch)).status_code == 503
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    served.wait_until_ready()
    assert oil_stock(served) == 2
    assert served.send(*batch)["accepted"] == 20_000
