"""Workers share the sites, answer for each other, and take over from each other."""

import json
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import httpx
import pytest

import plantwin
from connectors.journal.archive.backup import back_up, restore
from connectors.journal.archive.sources import from_service
from connectors.journal.remote import journal_lines
from connectors.kafka.topics import partition_of
from plantwin.service.roles import Role
from plantwin.service.server import embedded_runner, running_service
from plantwin.service.tokens import Tokens
from tests.support.cluster import accepted_count, cluster_in, get, open_proposal, post, share_evenly
from tests.support.plants import job, op, plant
from tests.support.relay import Relay
from tests.support.served import PLANTWIN, ServiceProcess, eventually, live_event

pytestmark = pytest.mark.slow

SMALL_PLANT = plant(
    job(op("A", "M1", 600), op("B", "M2", 600)), replanning={"debounce": 0, "evaluations": 50}
)
SITES = ["east", "Werk Süd?#%2F", "west", "north"]


def configured(site):
    return live_event("plant.configured", **SMALL_PLANT) | {"site": site}


def test_two_workers_answer_for_all_sites_and_one_with_an_empty_disk_takes_over(tmp_path):
    assert {partition_of(site, 2) for site in SITES} == {0, 1}
    with cluster_in(tmp_path) as cluster:
        workers = [cluster.worker(ready=False) for _ in range(2)]
        share_evenly(*workers)
        events = [configured(site) for site in SITES]
        receipt = workers[0].send(*events, *({"site": site, "id": "\udcff"} for site in SITES), *events)
        assert (receipt["accepted"], receipt["duplicates"]) == (4, 4)
        assert [rejection["index"] for rejection in receipt["rejected"]] == [4, 5, 6, 7]
        assert [worker.client.get("/api/v1/sites").json() for worker in workers] == [sorted(SITES)] * 2
        assert 0 < workers[0].metric("sites") == 4 - workers[1].metric("sites") < 4

        for site in SITES:
            route = f"proposals/{open_proposal(workers[1], site)['id']}/approve"
            with ThreadPoolExecutor(4) as pool:
                responses = pool.map(partial(post, site=site, route=route), workers * 2)
            assert [response.json()["version"] for response in responses] == [1] * 4
            assert get(workers[0], site, "plan") == get(workers[1], site, "plan")
        assert_roles_hold_between_workers(workers[0])

        eventually(lambda: all(get(workers[0], site, "status")["delivered"]["kafka"] for site in SITES))
        journals = {site: get(workers[0], site, "journal") for site in SITES}
        back_up(from_service(workers[0].url, workers[0].token), tmp_path / "backup")
        assert [worker.stop() for worker in workers] == [0, 0]
        assert_serve_takes_over(tmp_path / "backup", journals)
        fresh = cluster.worker()
        for site, journal in journals.items():
            assert get(fresh, site, "journal").startswith(journal)
        assert fresh.stop() == 0
        assert sorted(release["site"] for release in cluster.read("releases")) == sorted(SITES)
    report = plantwin.replay(fresh.data, site="west", verify=True)
    assert report["verification"]["identical"]
    assert report["releases"] == 1

    assert_folder_serves_only_its_cluster(fresh.data, tmp_path)


def assert_folder_serves_only_its_cluster(data, tmp_path):
    command = [*PLANTWIN, "serve", "--data", data, "--port", "0"]
    refusal = subprocess.run(command, capture_output=True, text=True)
    assert refusal.returncode == 2
    assert "a worker's folder" in refusal.stderr
    with (
        cluster_in(tmp_path / "other", partitions=2) as other,
        ServiceProcess(data, ["worker", "--broker", other.address], env=other.environment) as moved,
    ):
        eventually(
            lambda: "not the one that this data folder was made from" in moved.client.get("/readyz").text
        )
        assert get(moved, "west", "plan") is None


def assert_serve_takes_over(backup, journals):
    folder = backup.with_name("restored")
    assert restore(backup, folder).keys() == journals.keys()
    with running_service(folder, embedded_runner()) as service:
        token = Tokens(folder).create("eve", Role.VIEWER)
        for site, journal in journals.items():
            restored = "".join(f"{line}\n" for line in journal_lines(service.url, token, site))
            assert restored.startswith(journal)
            assert service.runner.query(site, lambda twin: twin.proposals.version).result() == 1


def assert_roles_hold_between_workers(worker):
    viewer = {"Authorization": f"Bearer {Tokens(worker.data).create('vi', Role.VIEWER)}"}
    forged_voucher = {
        "plantwin-voucher": json.dumps([2e9, ["0", "ada", "admin", None, ""]]),
        "plantwin-signature": "0",
    }
    for site in ("east", "west", "north"):
        url = f"{worker.url}/api/v1/sites/{site}"
        assert httpx.get(f"{url}/plan", headers=viewer, trust_env=False).is_success
        assert httpx.post(f"{url}/replan", headers=viewer, trust_env=False).status_code == 403
        assert httpx.get(f"{url}/plan", headers=forged_voucher, trust_env=False).status_code == 401


@pytest.fixture
def certificate(tmp_path):
    """Returns the files of a self-signed certificate and its key, for the broker and its clients alike."""
    cert = tmp_path / "cert.pem"
    key = tmp_path / "key.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*request.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    return cert, key


def test_tls_with_a_client_certificate_and_sasl_reach_both_clients(tmp_path, certificate):
    cert, key = certificate
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=cert)
    context.load_cert_chain(cert, key)
    context.verify_mode = ssl.CERT_REQUIRED
    settings = {
        "ca_file": cert,
        "cert_file": cert,
        "key_file": key,
        "username": "twin",
        "password": "s3cret!",
    }
    relay = Relay(context, login=(b"twin", b"s3cret!"))
    with cluster_in(tmp_path, relay, partitions=1, **settings) as cluster:
        worker = cluster.worker()
        file = tmp_path / "events.jsonl"
        file.write_text(json.dumps(configured("default")))
        assert cluster.run("send", file).returncode == 0
        eventually(lambda: accepted_count(worker, "default"))
        assert "s3cret" not in worker.log.read_text()

        for wrong_settings in (
            {"password": "guess"},
            {"cert_file": None, "key_file": None},
            {"ca_file": None},
        ):
            with pytest.raises(ConnectionError, match="cannot be reached, or refuses"):
                plantwin.Producer(cluster.address, source="mes", patience=1, **settings | wrong_settings)
