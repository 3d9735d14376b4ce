"""One worker runs on a real broker, which takes no larger messages than Apache Kafka does by default."""

import asyncio
import json
import re
from base64 import b64decode, b64encode
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from random import Random

import pytest
from aiokafka import AIOKafkaProducer
from jsonschema import Draft202012Validator
from kafka import KafkaConsumer, KafkaProducer, TopicPartition

import plantwin
from connectors.kafka.description import events_schema
from connectors.kafka.topics import INBOUND
from tests.support.cluster import accepted_count, cluster_in, get, open_proposal, post
from tests.support.plants import job, op, plant
from tests.support.random_days import random_day
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.relay import LARGEST_BATCH, Relay
from tests.support.served import ServiceProcess, as_lines, eventually, live_event

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("one worker")]

SMALL_PLANT = plant(
    job(op("A", "M1", 600), op("B", "M2", 600)), replanning={"debounce": 0, "evaluations": 50}
)


@pytest.fixture(scope="module")
def relay():
    return Relay()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, relay):
    with cluster_in(tmp_path_factory.mktemp("cluster"), relay, prefix="acme.twin") as cluster:
        yield cluster


@pytest.fixture(scope="module")
def worker(cluster):
    return cluster.worker()


def event_at(site, type, **data):
    return live_event(type, **data) | {"site": site}


def outputs(cluster, topic, site, count=1):
    """Waits for `count` outputs of a site on a topic, checks them against the schema and returns them."""

    def read_if_enough():
        by_id = {output["id"]: output for output in cluster.read(topic) if output["site"] == site}
        return list(by_id.values()) if len(by_id) >= count else None

    site_outputs = eventually(read_if_enough)
    for output in site_outputs:
        schema = events_schema()
        Draft202012Validator({"$defs": schema["$defs"], "$ref": f"#/$defs/{output['type']}"}).validate(output)
    return site_outputs


def approve_open_proposal(worker, site):
    return post(worker, site, f"proposals/{open_proposal(worker, site)['id']}/approve")


def test_one_stream_gives_the_same_state_embedded_and_on_kafka_whatever_its_keys(cluster, worker, tmp_path):
    days = {
        f"Werk {seed} Süd": random_day(seed, 80, random_model if seed % 2 else random_plant)
        for seed in range(4)
    }
    events = [event | {"site": site} for site, day in days.items() for event in day]
    random = Random(1)
    with ServiceProcess(tmp_path / "data") as embedded:
        embedded.send(*events)
        states = {site: get(embedded, site, "state") for site in days}

    careless_producer = KafkaProducer(bootstrap_servers=cluster.address)
    with_repeats = events + events[::5]
    for event in random.sample(with_repeats, len(with_repeats)):
        key = random.choice([None, b"\xff", b"elsewhere", event["site"].encode()])
        careless_producer.send(
            cluster.broker.topic(random.choice(INBOUND)),
            json.dumps(event, indent=random.choice([None, 1])).encode(),
            key,
        )
    careless_producer.close()

    for site, day in days.items():
        eventually(lambda site=site, day=day: accepted_count(worker, site) == len(day))
        assert get(worker, site, "state") == states[site]
        eventually(lambda site=site: approve_open_proposal(worker, site).is_success)
        (tmp_path / "journal.jsonl").write_text(get(worker, site, "journal"))
        report = plantwin.replay(tmp_path / "journal.jsonl", verify=True)
        assert report["verification"]["identical"]
        assert report["releases"] == 1
        assert report["observed_hash"] == states[site]["observed_hash"]


def test_a_release_goes_out_with_its_changes_and_is_unacknowledged_until_the_mes_answers(cluster, worker):
    with plantwin.Producer(cluster.address, source="erp", site="north", prefix="acme.twin") as erp:
        erp.plant_configured(SMALL_PLANT)
        name = open_proposal(worker, "north")["id"]
        assert outputs(cluster, "proposals", "north")[0]["data"]["id"] == name
        before = worker.metric("unacknowledged_releases")
        assert post(worker, "north", f"proposals/{name}/approve").json()["version"] == 1
        assert post(worker, "north", f"proposals/{name}/approve").json()["version"] == 1
        assert post(worker, "north", f"proposals/{name}/reject").status_code == 409
        assert post(worker, "north", "proposals/p9/approve").status_code == 404
        assert post(worker, "nowhere", "replan").status_code == 404

        (release,) = outputs(cluster, "releases", "north")
        plan = get(worker, "north", "plan")
        assert release["id"] == "north/releases/1"
        assert release["data"]["version"] == 1
        assert release["data"]["approved_by"] == "ada"
        assert release["data"]["plan"]["operations"] == plan["operations"]
        assert [change["change"] for change in release["data"]["changes"]] == ["added", "added"]
        assert not plan["acknowledged"]
        assert worker.metric("unacknowledged_releases") == before + 1
        erp.release_acknowledged(1)
    eventually(lambda: get(worker, "north", "plan")["acknowledged"])
    assert worker.metric("unacknowledged_releases") == before
    eventually(lambda: get(worker, "north", "status")["delivered"] == {"kafka": True})


def test_the_typed_client_sends_each_event_on_its_topic_and_refuses_a_bad_one(cluster, worker):
    soon = datetime.now(UTC) + timedelta(hours=1)
    with plantwin.Producer(cluster.address, source="mes", site="typed", prefix="acme.twin") as mes:
        mes.plant_configured(SMALL_PLANT)
        mes.order_created(job(op("C", "M1", 60), id="O"))
        mes.order_changed("O", {"due": soon})
        mes.order_cancelled("O")
        mes.operation_started("A", "M1", id="first")
        mes.operation_progressed("A", quantity_done=0.5, remaining_work=timedelta(minutes=5))
        mes.operation_paused("A")
        mes.operation_resumed("A")
        mes.event_retracted(mes.operation_completed("A", quantity_done=1))
        mes.resource_down("M2", until=soon, reason="belt")
        mes.resource_up("M1")
        mes.resource_maintenance("M1", soon, soon + timedelta(hours=1))
        mes.material_counted("oil", 2)
        mes.material_expected("oil", 5, delivery="D", at=soon)
        mes.material_received("oil", 1, delivery="D")
        with pytest.raises(plantwin.InputError, match="quantity"):
            mes.material_received("oil", -1)
        with pytest.raises(plantwin.InputError, match=r"time: .* offset"):
            mes.resource_up("M1", time=datetime(2026, 3, 2))
    eventually(lambda: accepted_count(worker, "typed") == 16)
    state = get(worker, "typed", "state")
    (reported,) = [operation for operation in state["operations"] if operation["id"] == "A"]
    assert (reported["status"], reported.get("reported_remaining_work")) == ("running", 300)
    assert (state["materials"][0]["stock"], state["materials"][0]["expected"][0]["quantity"]) == (3, 4)
    assert [resource["status"] for resource in state["resources"]] == ["up", "down"]
    counts = {topic: len(cluster.read(topic, holding=b'"site":"typed"')) for topic in INBOUND}
    assert counts == {"orders": 4, "progress": 6, "availability": 3, "materials": 3}


def test_a_dead_letter_has_its_bytes_place_and_reason_and_can_be_sent_again_once_corrected(
    cluster, worker, tmp_path
):
    cluster.publish(event_at("mend", "plant.configured", **SMALL_PLANT))
    good = event_at("mend", "material.received", material="Öl", quantity=1)
    bad = event_at("mend", "material.received", material="Öl", quantity="many")
    ahead = event_at("mend", "resource.up", resource="M1") | {"time": "2199-01-01T00:00:00Z"}
    forged = {"type": "plantwin.plan.released", "site": "mend", "id": "1", "data": {"version": 1}}
    values = [
        json.dumps(bad, indent=1).encode("utf-16"),
        json.dumps(ahead).encode(),
        json.dumps(forged).encode(),
        json.dumps([good, bad | {"id": "second"}]).encode(),
    ]
    offsets = [cluster.writer.write("materials", "", value, partition=1).result() for value in values]

    letters = [output["data"] for output in outputs(cluster, "dead-letters", "mend", 4)]
    places = [(letter["topic"], letter["partition"], letter["offset"]) for letter in letters]
    assert places == [("acme.twin.materials", 1, offset) for offset in offsets]
    assert [b64decode(letter["base64"]) for letter in letters[:3]] == values[:3]
    assert (letters[3]["index"], json.loads(letters[3]["text"])["id"]) == (1, "second")
    faulty_fields = [letter["reason"].split(":")[0] for letter in letters]
    assert faulty_fields == ["data.quantity", "time", "type", "data.quantity"]

    file = tmp_path / "dead.jsonl"
    assert "4 dead letters" in cluster.run("dead-letters", "--site", "mend", "--out", file).stdout
    assert cluster.run("dead-letters", "--out", file).returncode == 2
    file.write_text(file.read_text().replace('"many"', "10").replace("2199", "2020"))
    sent = cluster.run("send", file, "--json")
    assert (sent.returncode, json.loads(sent.stdout)) == (0, {"sent": 3, "rejected": []})
    eventually(lambda: accepted_count(worker, "mend") == 5)
    assert get(worker, "mend", "state")["materials"][0]["stock"] == 21


def test_poison_on_any_topic_becomes_a_dead_letter_and_stops_nothing(cluster, worker):
    part = {"of": "0" * 64, "index": 0, "count": 1, "base64": "AAAA"}
    poison = [
        b"",
        b"\xff\xfe\x00",
        b"[]",
        b"null",
        b"{",
        b"[" * 100_000,
        Random(1).randbytes(5_000),
        b'{"a": "\\ud800"}',
    ]
    damaged_part = json.dumps({"type": "plantwin.part", "site": "default", "data": part}).encode()
    origins = set()
    for topic in ("orders", "journal"):
        for value in (*poison, damaged_part):
            offset = cluster.writer.write(topic, "", value, partition=0).result()
            origins.add(f"acme.twin.{topic}/0/{offset}")
    eventually(lambda: origins <= {letter["id"] for letter in cluster.read("dead-letters")})
    letters = [letter["data"] for letter in cluster.read("dead-letters") if letter["id"] in origins]
    kept_bytes = [b64decode(letter["base64"]) for letter in letters]
    assert all(kept_bytes.count(value) == 2 for value in poison)
    assert worker.client.get("/readyz").is_success
    assert not [name for name in worker.client.get("/api/v1/sites").json() if name.startswith(".")]


def test_a_plant_and_a_plan_beyond_the_brokers_limit_get_through(cluster, worker, relay, tmp_path):
    random = Random(1)
    names = [b64encode(random.randbytes(135)).decode() for _ in range(7_500)]
    jobs = (
        job(*(op(name, f"M{first % 50}", 60) for name in names[first : first + 5]), id=str(first))
        for first in range(0, 7_500, 5)
    )
    large = event_at(
        "large", "plant.configured", **plant(*jobs, replanning={"debounce": 0, "evaluations": 0})
    )
    file = tmp_path / "plant.jsonl"
    file.write_text(as_lines([large]))
    assert cluster.run("send", file).returncode == 0
    assert approve_open_proposal(worker, "large").is_success

    (release,) = outputs(cluster, "releases", "large")
    assert {operation["id"] for operation in release["data"]["plan"]["operations"]} == set(names)
    assert json.loads(get(worker, "large", "journal").splitlines()[1]) == large
    assert 500_000 < relay.largest_write < LARGEST_BATCH


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_a_producer_may_use_any_compression(cluster, worker, codec):
    async def send():
        async with AIOKafkaProducer(bootstrap_servers=cluster.address, compression_type=codec) as producer:
            value = json.dumps(event_at(codec, "plant.configured", **SMALL_PLANT)).encode()
            await producer.send_and_wait(cluster.broker.topic("orders"), value)

    asyncio.run(send())
    assert open_proposal(worker, codec)["id"] == "p1"


def test_the_groups_offset_keeps_up_with_the_gaps_that_transactions_leave(cluster, worker):
    """No transaction is aborted here, since Tansu hands those out even to a reader of committed ones."""
    topic = TopicPartition(cluster.broker.topic("availability"), 0)

    with closing(KafkaProducer(bootstrap_servers=cluster.address, transactional_id="mes")) as producer:
        producer.init_transactions()
        for number in range(21):
            producer.begin_transaction()
            value = json.dumps(event_at("careful", "resource.up", resource=f"M{number}")).encode()
            last_offset = producer.send(topic.topic, value, partition=0).get().offset
            producer.commit_transaction()
    with closing(
        KafkaConsumer(bootstrap_servers=cluster.address, group_id="acme.twin", enable_auto_commit=False)
    ) as group:
        eventually(lambda: (group.committed(topic) or 0) > last_offset)
    eventually(lambda: accepted_count(worker, "careful") == 21)


def test_events_over_http_are_answered_as_by_the_embedded_service(worker):
    first = event_at("http-1", "plant.configured", **SMALL_PLANT)
    receipt = worker.send(
        first, event_at("http-2", "resource.up"), first, event_at("http-2", "resource.up", resource="M1")
    )
    assert (receipt["accepted"], receipt["duplicates"]) == (2, 1)
    assert [rejection["index"] for rejection in receipt["rejected"]] == [1]
    assert worker.send(first)["duplicates"] == 1
    assert worker.client.post("/api/v1/events", content=b"\xff{").status_code == 400


def test_the_log_is_json_and_the_metrics_name_nothing_of_a_plant_but_all_that_deploy_asks_for(
    cluster, worker
):
    cluster.publish(
        event_at("secret-site", "plant.configured", **SMALL_PLANT),
        event_at("secret-site", "operation.started", operation="B", resource="M1"),
    )
    eventually(lambda: accepted_count(worker, "secret-site") == 2 and open_proposal(worker, "secret-site"))
    log_lines = [json.loads(line) for line in worker.log.read_text().splitlines()]
    site_messages = [line["message"] for line in log_lines if line.get("site") == "secret-site"]
    assert "A proposal was made." in site_messages

    exposition = worker.client.get("/metrics").text
    assert "secret" not in exposition
    assert worker.metric('anomalies{kind="unlisted_resource"}') >= 1
    deploy = Path(__file__).parents[3] / "deploy"
    for file in ("prometheus/alerts.yml", "grafana/dashboard.json"):
        text = (deploy / file).read_text()
        used_metrics = re.findall(r'((?:plantwin|process)_\w+)(?:\{(?!job)(\w+)=\\?"(\w+))?', text)
        assert len(used_metrics) >= 10
        for name, label, value in used_metrics:
            pattern = rf'^{name}\{{.*{label}="{value}"' if label else rf"^{name}[ {{]"
            assert re.search(pattern, exposition, re.MULTILINE), name
