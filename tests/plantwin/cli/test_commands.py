"""The `plantwin` command as a user runs it: its output, its exit statuses and its package."""

import json
import os
import pty
import subprocess
import sys
import zipfile

import pytest

from tests.plantwin.cli.command_line import EVENTS, PLANT, ROOT, run
from tests.support.plants import job, op, plant
from tests.support.served import PLANTWIN, ServiceProcess

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("command", ["", "solve", "serve", "replay", "demo", "token create"])
def test_help_does_not_import_numba(command):
    output = run(*command.split(), "--help", PYTHONPROFILEIMPORTTIME="1")
    assert "Usage: plantwin" in output
    assert "| typer" in output
    assert "numba" not in output


def test_a_solved_plan_passes_the_check_and_a_tampered_one_fails(tmp_path):
    plan = run("solve", PLANT, "--time-limit", 0.1, "--json")
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    assert "The plan is valid." in run("check", PLANT, tmp_path / "plan.json")
    del plan["operations"][0]
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    assert run("check", PLANT, tmp_path / "plan.json", "--json", status=1)["valid"] is False


def test_a_missed_deadline_is_a_negative_answer_and_names_stay_text(tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(plant(job(op("[red]\x1b[2Jü", "M1", 600, deadline=1)))))
    output = run("solve", tmp_path / "plant.json", status=1, PYTHONIOENCODING="ascii")
    assert r"Missed: [red]\x1b[2J\xfc" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "nowhere.json"], "nowhere.json: cannot be read"),
        (["solve", PLANT, "--objective", "makespam"], "did you mean 'makespan'?"),
        (["solve", PLANT, "--time-limit", 1, "--evaluations", 1], "not both"),
        (["check", PLANT, PLANT], "operations: is required"),
        (["replay", PLANT], "holds no events"),
        (["replay", ROOT / "examples"], "has no journal.duckdb"),
        (["replay", EVENTS, "--site", "north"], "there is no site 'north'"),
        (["serve", "--data", PLANT, "--port", 0], "cannot be opened as a journal"),
        (["send", EVENTS, "--url", "localhost"], "--url: should be like"),
        (["token", "create", "--data", PLANT, "--name", "x", "--role", "admin"], "cannot be written"),
    ],
)
def test_bad_input_is_status_2_with_its_cause(arguments, message):
    assert message in run(*arguments, status=2, PLANTWIN_TOKEN="any")


def test_sent_events_give_the_state_that_their_replay_gives(tmp_path):
    with ServiceProcess(tmp_path / "data") as served:
        token = run("token", "create", "--data", served.data, "--name", "mes", "--role", "producer").strip()
        send = "send", "--url", served.url, "--json"
        assert run(*send, EVENTS, PLANTWIN_TOKEN=token) == {"accepted": 7, "duplicates": 0, "rejected": []}
        (tmp_path / "more.jsonl").write_text("[oops\n\n" + EVENTS.read_text("utf-8"), "utf-16")
        again = run(*send, tmp_path / "more.jsonl", status=1, PLANTWIN_TOKEN=token)
        assert (again["duplicates"], [rejection["line"] for rejection in again["rejected"]]) == (7, [1])
        assert served.read("state")["observed_hash"] == run("replay", EVENTS, "--json")["observed_hash"]

        assert "401" in run(*send, EVENTS, status=2, PLANTWIN_TOKEN="wrong")
        assert "in use by a running service" in run("replay", served.data, status=2)
        assert "mes" in run("token", "list", "--data", served.data)
    assert "cannot be reached" in run(*send[:3], EVENTS, "--patience", 0, status=1, PLANTWIN_TOKEN=token)


@pytest.mark.parametrize(
    "mode", [[], pytest.param(["--kafka"], marks=pytest.mark.long)], ids=["embedded", "on Kafka"]
)
def test_the_demo_plays_a_day_whose_journal_verifies(tmp_path, mode):
    summary = run("demo", "--headless", *mode, "--data", tmp_path / "day", "--json")
    assert summary["events"]["rejected"] == summary["anomalies"] == 0
    assert summary["releases"] == summary["proposals"] > 3
    assert summary["completed"] > 50
    report = run("replay", tmp_path / "day", "--verify", "--json")
    # The replay itself makes one more proposal if the day ended with a trigger pending.
    assert report["verification"] == {
        "proposals": summary["proposals"],
        "identical": True,
        "difference": None,
    }
    assert (report["releases"], report["observed_hash"]) == (summary["releases"], summary["observed_hash"])


@pytest.mark.parametrize("mode", [[], ["--kafka"]], ids=["embedded", "on Kafka"])
def test_at_a_terminal_the_demo_asks(mode):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\nn\nq\n")
    output = subprocess.run(
        [*PLANTWIN, "demo", *mode], stdin=terminal, capture_output=True, text=True, check=True
    ).stdout
    os.close(keyboard)
    os.close(terminal)
    assert "Released as plan 1" in output
    assert "Rejected" in output
    assert "3 proposals, 1 releases" in output


def test_the_wheel_holds_all_that_runs_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = set(wheel.namelist())

    console_files = {f"plantwin/console/{path.name}" for path in (ROOT / "plantwin/console").iterdir()}
    assert console_files <= packed
    modules = set()
    for package in ("plantwin", "streams", "replay", "connectors", "twin_state", "core"):
        modules.update(path.relative_to(ROOT).as_posix() for path in (ROOT / package).rglob("*.py"))
    assert {name for name in packed if name.endswith(".py")} == modules


def test_the_empty_starter_is_a_plant_with_nothing_to_plan(tmp_path):
    run("init", tmp_path, "--empty")
    assert run("solve", tmp_path / "plant.xlsx", "--json")["operations"] == []
