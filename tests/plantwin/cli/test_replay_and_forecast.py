"""`replay` and `forecast` as an operator runs them."""

import json
import re
import subprocess

import httpx
import pytest

import plantwin
from tests.plantwin.cli.command_line import PLANT, run
from tests.support.plants import job, op, plant
from tests.support.served import PLANTWIN, SITE, ServiceProcess, as_lines, eventually, live_event
from tests.support.story import event

pytestmark = pytest.mark.slow


def test_a_running_service_is_replayed_and_forecast(tmp_path):
    with ServiceProcess(tmp_path / "data") as served:
        served.send(live_event("plant.configured", **plant(job(op("A", "M1", 600), due=86_400))))
        served.approve(served.open_proposal()["id"]).raise_for_status()
        environment = {"PLANTWIN_TOKEN": served.token}
        page = tmp_path / "report.html"
        report = run("replay", "--url", served.url, "--verify", "--report", page, "--json", **environment)
        assert report["observed_hash"] == served.read("state")["observed_hash"]
        assert report["verification"]["identical"]
        assert report["validation"]["approval"]["by_people"] == 1
        assert "Time to approval" in page.read_text()
        run("journal", "backup", "--url", served.url, "--out", tmp_path / "monday", **environment)
        assert plantwin.replay(tmp_path / "monday")["observed_hash"] == report["observed_hash"]
        ranking = run("forecast", served.url, "--json", **environment)
        assert (ranking["best"], ranking["forecast"]["orders"][0]["on_time"]) == ("released", 1)


def test_a_plan_of_a_plant_file_is_compared_with_a_rule():
    output = run("forecast", PLANT, "--rule", "fcfs", "--trajectories", 50)
    assert re.search(r"^plan .*\nfcfs ", output, re.MULTILINE)
    assert "in 50 fresh trajectories" in output


def test_a_replay_plays_into_a_service_that_cannot_be_changed(tmp_path):
    events = [
        event(0, "plant.configured", **plant(job(op("A", "M1", 600)))),
        event(60, "operation.started", operation="A", resource="M1"),
    ]
    (tmp_path / "events.jsonl").write_text(as_lines(events))
    command = [
        *PLANTWIN,
        "replay",
        tmp_path / "events.jsonl",
        "--auto-approve",
        "--console",
        "--speed",
        "200",
        "--json",
    ]
    log = tmp_path / "log"
    with log.open("w") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
    try:
        link = eventually(lambda: re.search(r"(http://127\S+)/#token=(\S+)\n", log.read_text()))
        url, token = link.groups()
        client = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=120
        )
        eventually(lambda: "The replay is over" in log.read_text())
        state, board = (
            client.get(f"{SITE}/{route}").raise_for_status().json() for route in ("state", "board")
        )
        assert client.get(f"{SITE}/pulse").json()["now"].startswith("2026-03-02T06:01")
        assert board
        assert client.post(f"{SITE}/replan").status_code == 403
    finally:
        process.terminate()
        printed = process.communicate()[0]
    assert (process.returncode, json.loads(printed)["observed_hash"]) == (0, state["observed_hash"])


def test_an_export_is_forecast_as_it_stood_at_a_moment():
    export = PLANT.with_name("mes-export.csv")
    ranking = run("forecast", export, "--timezone", "Europe/Berlin", "--at", "2026-03-12T08:00", "--json")
    assert [order["order"] for order in ranking["forecast"]["orders"]] == ["00417", "00418"]
