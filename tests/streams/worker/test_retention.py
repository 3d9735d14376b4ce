"""Workers run on librdkafka's mock cluster, which keeps only the last megabytes of a partition."""

from random import Random

import confluent_kafka
import pytest

from tests.support.cluster import accepted_count, cluster_in, get, open_proposal, post
from tests.support.plants import job, op, plant
from tests.support.served import SITE, eventually, live_event

pytestmark = pytest.mark.long

SMALL_PLANT = plant(job(op("A", "M1", 600)), replanning={"debounce": 0, "evaluations": 10})


def test_a_worker_with_an_empty_disk_says_that_the_journal_is_cut_and_one_with_its_disk_goes_on(tmp_path):
    # The mock cluster lives inside this client.
    mock_owner = confluent_kafka.Producer({"test.mock.num.brokers": 3, "log_level": 0})
    brokers = mock_owner.list_topics(timeout=60).brokers.values()
    address = ",".join(f"{broker.host}:{broker.port}" for broker in brokers)
    random = Random(1)
    with cluster_in(tmp_path, address=address, api_version="2.3", replicas=1) as cluster:
        worker = cluster.worker()
        cluster.publish(live_event("plant.configured", **SMALL_PLANT))
        proposal_id = open_proposal(worker, "default")["id"]
        assert post(worker, "default", f"proposals/{proposal_id}/approve").is_success
        for _ in range(16):
            worker.send(live_event("resource.up", resource="M1") | {"note": random.randbytes(400_000).hex()})
        assert worker.stop() == 0

        fresh = cluster.worker(ready=False)
        eventually(lambda: "cut by retention" in fresh.client.get("/readyz").text)
        for response in (fresh.client.get(f"{SITE}/state"), fresh.client.post(f"{SITE}/replan")):
            assert response.status_code == 503
            assert "offsets 0 to" in response.json()["detail"]
        assert fresh.metric('partitions{state="halted"}') == 1
        assert "cut by retention" in fresh.log.read_text()
        assert fresh.stop() == 0

        worker.start()
        assert eventually(lambda: accepted_count(worker, "default")) == 17
        assert get(worker, "default", "plan")["version"] == 1
