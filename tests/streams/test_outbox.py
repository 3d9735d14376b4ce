"""The embedded service gets each release out, to a webhook and to Kafka, through failures and a crash."""

import hmac
import json
import os
import subprocess
import threading
from base64 import b64encode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.cluster import cluster_in
from tests.support.plants import job, op, plant
from tests.support.relay import Relay
from tests.support.served import PLANTWIN, SITE, ServiceProcess, eventually, live_event

pytestmark = pytest.mark.slow

KEY = bytes(range(32))
WITH_SECRET = os.environ | {"PLANTWIN_WEBHOOK_SECRET": f"whsec_{b64encode(KEY).decode()}"}
SMALL_PLANT = plant(job(op("A", "M1", 600)), replanning={"debounce": 0, "evaluations": 10})


class MesHandler(BaseHTTPRequestHandler):
    """Answers with the server's `status`, and notes each call that is correctly signed."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        status = self.server.status
        signed = f"{self.headers['webhook-id']}.{self.headers['webhook-timestamp']}.".encode() + body
        signature = "v1," + b64encode(hmac.digest(KEY, signed, "sha256")).decode()
        if self.headers["webhook-signature"] == signature:
            self.server.calls.append((status, self.headers["webhook-id"], json.loads(body)["data"]))
        self.send_response(status)
        self.send_header("location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def mes():
    with ThreadingHTTPServer(("127.0.0.1", 0), MesHandler) as server:
        server.status = 204
        server.calls = []
        server.url = f"http://127.0.0.1:{server.server_port}/hook?key=hidden"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def release(served):
    """Asks for a new plan, and approves it."""
    served.client.post(f"{SITE}/replan").raise_for_status()
    eventually(lambda: served.approve(served.open_proposal()["id"]).is_success)


def accepted_versions(mes):
    """Returns the versions of the releases that the MES has accepted, in order."""
    return [data["version"] for status, _, data in mes.calls if status == 204]


def test_releases_are_signed_and_tried_again_in_order_through_a_crash(tmp_path, mes):
    mes.status = 307
    with ServiceProcess(tmp_path / "data", ["serve", "--webhook", mes.url], env=WITH_SECRET) as served:
        served.send(live_event("plant.configured", **SMALL_PLANT))
        for _ in range(2):
            release(served)
        eventually(lambda: len(mes.calls) >= 2)
        assert {name for _, name, _ in mes.calls} == {"default/releases/1"}
        assert served.read("status")["delivered"] == {"webhook": False}
        assert served.metric('undelivered_sites{outlet="webhook"}') == 1
        log = served.log.read_text()
        assert "answers 307" in log
        assert "hidden" not in log

        served.kill()
        mes.status = 204
        served.start()
        eventually(lambda: served.read("status")["delivered"]["webhook"])
        assert accepted_versions(mes) == [1, 2]
        _, _, last_release = mes.calls[-1]
        assert last_release["changes"] == served.read("plan")["changes"]
        assert served.read("status")["acknowledged"] is False

        assert served.stop() == 0
        served.start()
        release(served)
        eventually(lambda: len(accepted_versions(mes)) > 2)
        assert accepted_versions(mes) == [1, 2, 3]


def test_a_new_webhook_begins_with_the_release_in_force(tmp_path, mes):
    with ServiceProcess(tmp_path / "data") as served:
        served.send(live_event("plant.configured", **SMALL_PLANT))
        for _ in range(3):
            release(served)
    with ServiceProcess(tmp_path / "data", ["serve", "--webhook", mes.url], env=WITH_SECRET):
        assert eventually(lambda: accepted_versions(mes)) == [3]


def test_the_service_plans_while_its_broker_is_away_and_publishes_afterwards(tmp_path):
    relay = Relay()
    with cluster_in(tmp_path, relay) as cluster:
        relay.cut()
        arguments = ["serve", "--broker", cluster.address, "--log-format", "json"]
        with ServiceProcess(tmp_path / "data", arguments) as served:
            served.send(live_event("plant.configured", **SMALL_PLANT))
            release(served)
            relay.reconnect()
            assert eventually(lambda: cluster.read("releases"))[0]["id"] == "default/releases/1"
            assert cluster.read("proposals")[0]["data"]["id"] == "p1"
            assert all(json.loads(line)["level"] for line in served.log.read_text().splitlines())


@pytest.mark.parametrize(
    ("arguments", "variables", "cause"),
    [
        ("serve --webhook http://127.0.0.1:9", {}, "PLANTWIN_WEBHOOK_SECRET"),
        ("serve --webhook mes/releases", WITH_SECRET, "--webhook: should be like"),
        ("worker --broker 127.0.0.1", {}, "--broker: should be HOST:PORT"),
        ("worker --broker 127.0.0.1:9 --topic-prefix a/b", {}, "PLANTWIN_KAFKA_PREFIX"),
        ("worker --broker 127.0.0.1:9", {"PLANTWIN_KAFKA_USERNAME": "me"}, "PLANTWIN_KAFKA_PASSWORD"),
        (
            "worker --broker 127.0.0.1:9",
            {"PLANTWIN_KAFKA_CA_FILE": "absent.pem"},
            "absent.pem: cannot be used",
        ),
    ],
)
def test_a_setting_that_cannot_work_is_named_before_anything_starts(tmp_path, arguments, variables, cause):
    command = [*PLANTWIN, *arguments.split(), "--data", tmp_path / "data", "--port", "0"]
    process = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, timeout=60)
    assert process.returncode == 2
    assert cause in process.stderr
    assert not (tmp_path / "data").exists()
