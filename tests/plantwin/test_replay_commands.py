"""`replay` and `forecast` as an operator runs them."""

import json
import re
import subprocess

import httpx

import plantwin
from tests.plantwin.test_cli import PLANT, run
from tests.support.plants import job, op, plant
from tests.support.served import PLANTWIN, SITE, Served, as_lines, eventually, live_event
from tests.support.story import event


def test_a_running_service_is_replayed_and_forecast(tmp_path):
    with Served(tmp_path / "data") as served:
        served.send(live_event("plant.configured", **plant(job(op("A", "M1", 600), due=86_400))))
        served.approve(served.open_proposal()["id"]).raise_for_status()
        token, page = {"PLANTWIN_TOKEN": served.token}, tmp_path / "report.html"
        report = run("replay", "--url", served.url, "--verify", "--report", page, "--json", **token)
        assert report["observed_hash"] == served.read("state")["observed_hash"]
        assert report["verification"]["identical"] and report["validation"]["approval"]["by_people"] == 1
        assert "Time to approval" in page.read_text()
        run("journal", "backup", "--url", served.url, "--out", tmp_path / "monday", **token)
        assert plantwin.replay(tmp_path / "monday")["observed_hash"] == report["observed_hash"]
        found = run("forecast", served.url, "--json", **token)
        assert (found["best"], found["forecast"]["orders"][0]["on_time"]) == ("released", 1)


def test_a_plan_of_a_plant_file_is_compared_with_a_rule():
    output = run("forecast", PLANT, "--rule", "fcfs", "--trajectories", 50)
    assert re.search(r"^plan .*\nfcfs ", output, re.MULTILINE) and "in 50 fresh trajectories" in output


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
    with (log := tmp_path / "log").open("w") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
    try:
        url, token = eventually(
            lambda: re.search(r"(http://127\S+)/#token=(\S+)\n", log.read_text())
        ).groups()
        client = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=120
        )
        eventually(lambda: "The replay is over" in log.read_text())
        state, board = (client.get(f"{SITE}/{it}").raise_for_status().json() for it in ("state", "board"))
        assert client.get(f"{SITE}/pulse").json()["now"].startswith("2026-03-02T06:01")
        assert board and client.post(f"{SITE}/replan").status_code == 403
    finally:
        process.terminate()
        printed = process.communicate()[0]
    assert (process.returncode, json.loads(printed)["observed_hash"]) == (0, state["observed_hash"])


def test_an_export_is_forecast_as_it_stood_at_a_moment():
    export = PLANT.with_name("mes-export.csv")
    found = run("forecast", export, "--timezone", "Europe/Berlin", "--at", "2026-03-12T08:00", "--json")
    assert [it["order"] for it in found["forecast"]["orders"]] == ["00417", "00418"]
