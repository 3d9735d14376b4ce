"""`plantwin journal`, called in this process, on files and on a real service."""

import gzip
import json
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import duckdb
import httpx
import pytest
from typer.testing import CliRunner

import plantwin
from connectors.http.webhook import Webhook
from connectors.journal import views
from connectors.journal.archive import atomic_files, backup
from connectors.journal.archive.sources import JournalSource
from connectors.journal.database import FILE_NAME, Journal, LineBatch
from core.errors import InputError
from plantwin.cli import app
from plantwin.service.roles import Role
from plantwin.service.server import embedded_runner, running_service
from plantwin.service.tokens import Tokens
from tests.streams.test_outbox import SMALL_PLANT, WITH_SECRET, accepted_versions, mes, release  # noqa: F401
from tests.support.served import SITE, ServiceProcess, eventually, live_event

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[2] / "replay" / "stored"
ODD_SITE_NAME = "O'Neil\"; DROP TABLE journal; --"


def run(*arguments, token="", status=0):
    arguments = ["journal", *map(str, arguments)]
    result = CliRunner().invoke(app, arguments, env={"PLANTWIN_TOKEN": token}, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.output


@pytest.fixture
def old_folder(tmp_path):
    """Returns the data folder of an earlier release, which had no views."""
    folder = tmp_path / "it's *old"
    folder.mkdir()
    (folder / FILE_NAME).write_bytes(gzip.decompress((STORED / "format-1.duckdb.gz").read_bytes()))
    return folder


def test_an_earlier_releases_file_is_queried_and_left_as_it_is(old_folder):
    before = (old_folder / FILE_NAME).read_bytes()
    query = "SELECT id, id, status, closed_at, 1.5 AS share, 'nan'::DOUBLE AS none FROM proposals LIMIT 1;"
    assert run("sql", query, "--data", old_folder, "--json") == [
        {"id": "p1", "id_1": "p1", "status": "released", "closed_at": "2026-03-02T05:00:02+00:00"}
        | {"share": 1.5, "none": None}
    ]
    assert run("sql", "SELECT data FROM events WHERE position = 11", "--data", old_folder, "--json") == [
        {"data": {"operation": "A-1", "resource": "M1"}}
    ]
    pivot = "PIVOT proposals ON status USING count(*) GROUP BY site;"
    assert run("sql", pivot, "--data", old_folder, "--json") == [
        {"site": "default", "rejected": 1, "released": 2}
    ]
    shown = run("sql", "SELECT '[red]a' || chr(10) || chr(27) AS text, NULL AS none", "--data", old_folder)
    assert shown.splitlines()[1:] == ["[red]a\\n\\x1b"]
    assert (old_folder / FILE_NAME).read_bytes() == before


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("", "one statement that only reads"),
        ("DELETE FROM stored.journal", "one statement that only reads"),
        ("SELECT 1; SELECT 2", "one statement that only reads"),
        ("COPY (PIVOT proposals ON status) TO 'HERE/copy.csv'", "one statement that only reads"),
        ("FROM read_text('HERE/notes.txt')", "disabled by configuration"),
        ("FROM proposls", r"(?s)Did you mean \"proposals\".*The tables are journal, events"),
        ("SELEC 1", "syntax error"),
        ("SELECT '\udcff'", "surrogates not allowed"),
    ],
)
def test_a_query_that_is_wrong_or_would_touch_a_file_is_refused(old_folder, tmp_path, query, message):
    (tmp_path / "notes.txt").write_text("notes")
    with pytest.raises(InputError, match=message):
        run("sql", query.replace("HERE", str(tmp_path)), "--data", old_folder)


def test_a_served_file_gains_the_views_even_through_a_crash(old_folder):
    script = (
        "import os, pathlib; from connectors.journal.database import Journal; "
        "journal = Journal(pathlib.Path(os.environ['DATA'])); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"DATA": str(old_folder)}, check=True)
    assert (old_folder / f"{FILE_NAME}.wal").exists()
    with duckdb.connect(old_folder / FILE_NAME, read_only=True) as shell:
        assert shell.sql("SELECT resource, reason FROM outages").fetchall() == [("M1", "spindle fault")]
        assert shell.sql("FROM store").fetchall() == [(1,)]
    with closing(Journal(old_folder)) as journal:
        assert journal.ends() == {"default": 27}


def test_a_table_in_a_views_place_is_kept_and_stops_no_service(old_folder, caplog):
    with duckdb.connect(old_folder / FILE_NAME) as shell:
        shell.execute("CREATE TABLE events AS SELECT 'mine'")
    with closing(Journal(old_folder)) as journal:
        journal.append([LineBatch("other", 0, ["{}"])])
    with duckdb.connect(old_folder / FILE_NAME) as shell:
        assert shell.sql("FROM events").fetchall() == [("mine",)]
    assert "could not be renewed" in caplog.text


@pytest.mark.parametrize("name", ["why?", "caf\udce9"], ids=ascii)
def test_a_path_that_duckdb_cannot_use_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="cannot keep a journal on a path with"):
        Journal(tmp_path / name)


def test_an_export_has_each_view_with_its_types_and_the_lines_as_they_are(old_folder, tmp_path):
    out = tmp_path / "new" / "the analyst's"
    report = run("export", "--data", old_folder, "--out", out, "--json")
    counts = {"journal": 27, "events": 7, "progress_reports": 3, "outages": 1, "material_movements": 0}
    counts |= {"rejected_events": 1, "proposals": 3, "releases": 2, "released_operations": 5}
    counts |= {"decisions": 4, "records": 20}
    assert report["files"] == {f"{name}.parquet": rows for name, rows in counts.items()}
    assert {path.name for path in out.iterdir()} == set(report["files"])
    assert list(out.parent.iterdir()) == [out]

    Journal(old_folder).close()
    with duckdb.connect(old_folder / FILE_NAME) as shell:
        for name in views.VIEWS:
            file = shell.read_parquet(str(out / f"{name}.parquet"))
            view = shell.table(name)
            assert (file.columns, file.types, file.fetchall()) == (view.columns, view.types, view.fetchall())
        lines = [
            line for (line,) in shell.read_parquet(str(out / "journal.parquet")).select("record").fetchall()
        ]
    assert lines == (STORED / "format-1.jsonl").read_text().splitlines()


def test_nothing_is_written_over_what_exists(old_folder, tmp_path):
    copy = tmp_path / "copy.duckdb"
    run("backup", "--data", old_folder, "--out", copy)
    (tmp_path / "link").symlink_to("nowhere")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    for arguments, message in [
        (("backup", "--data", old_folder, "--out", copy), "--out: .* exists"),
        (("backup", "--data", old_folder, "--out", tmp_path / "link"), "--out: .* exists"),
        (("backup", "--data", old_folder, "--out", copy / "below"), "--out: .* cannot be written"),
        (("backup", "--data", tmp_path / "none", "--out", tmp_path / "x"), "has no journal.duckdb"),
        (("restore", tmp_path / "none", "--data", tmp_path / "x"), "No such file"),
        (("backup", "--out", tmp_path / "x"), "give either --data or --url"),
        (("export", "--data", old_folder, "--out", old_folder), "--out: .* holds journal.duckdb"),
        (("export", "--data", old_folder, "--out", copy), "--out: .* Not a directory"),
        (
            ("export", "--data", old_folder, "--out", tmp_path / "x", "--site", "defualt"),
            "did you mean 'default'",
        ),
        (("restore", copy, "--data", old_folder), "--data: .* holds journal.duckdb"),
        (("restore", old_folder, "--data", tmp_path / "x"), "Is a directory; expected a file"),
    ]:
        with pytest.raises(InputError, match=message):
            run(*arguments)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_a_name_that_is_taken_meanwhile_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="File exists"), atomic_files.new_folder(tmp_path, "--out") as draft:
        for name in "abc":
            (draft / name).write_text("ours")
        (tmp_path / "b").write_text("theirs")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("b", "theirs")]


def test_a_backup_that_breaks_off_leaves_nothing(tmp_path):
    def lines(site, end):
        yield from ["{}"] * 2
        raise InputError("cut short")

    with pytest.raises(InputError, match="cut short"):
        backup.back_up(JournalSource({"a": 3}, lines), tmp_path / "copy")
    assert not list(tmp_path.iterdir())


def test_a_journal_of_several_batches_comes_back_in_order(tmp_path):
    lines = [f"{number} " + "x" * 2**20 for number in range(20)]
    backup.back_up(
        JournalSource({"a": 20, ODD_SITE_NAME: 1}, lambda _, end: iter(lines[:end])), tmp_path / "copy"
    )
    assert backup.restore(tmp_path / "copy", tmp_path / "data") == {"a": 20, ODD_SITE_NAME: 1}
    with closing(Journal(tmp_path / "data")) as journal:
        assert list(journal.lines("a", 0, 20)) == lines


def test_a_backup_that_is_cut_off_or_changed_anywhere_is_refused(old_folder, tmp_path):
    copy = tmp_path / "copy.duckdb"
    run("backup", "--data", old_folder, "--out", copy)
    with duckdb.connect(copy) as shell:
        assert shell.sql("SELECT count(*) FROM releases").fetchall() == [(2,)]
    assert run("check", copy, "--json") == {"valid": True, "sites": {"default": 27}}
    intact = copy.read_bytes()
    offsets = (0, 5_000, len(intact) // 2, len(intact) - 100, len(intact) - 1)
    flipped = [intact[:offset] + bytes([intact[offset] ^ 1]) + intact[offset + 1 :] for offset in offsets]
    for damaged in (*(intact[:offset] for offset in offsets), *flipped):
        copy.write_bytes(damaged)
        assert run("check", copy, "--json", status=1)["valid"] is False
        with pytest.raises(InputError, match="is cut off" if len(damaged) < len(intact) else "is damaged"):
            run("restore", copy, "--data", tmp_path / "data")
        assert not (tmp_path / "data").exists()


def test_a_damaged_journal_is_not_taken_for_one_in_use(old_folder, tmp_path):
    whole = (old_folder / FILE_NAME).read_bytes()
    (old_folder / FILE_NAME).write_bytes(whole[:12_288] + bytes(byte ^ 1 for byte in whole[12_288:]))
    with pytest.raises(InputError, match="cannot be opened as a journal"):
        run("backup", "--data", old_folder, "--out", tmp_path / "copy")


def test_a_backup_under_load_restores_to_the_same_service(tmp_path, mes):  # noqa: F811
    copy = tmp_path / "monday's.duckdb"
    restored = tmp_path / "restored"
    routes = ("state", "plan", "proposals", "scenarios", "pins", "revisions")
    with ServiceProcess(tmp_path / "data", ["serve", "--webhook", mes.url], env=WITH_SECRET) as served:
        served.send(live_event("plant.configured", **SMALL_PLANT))
        release(served)
        served.client.post(f"{SITE}/scenarios", json={"name": "trial"}).raise_for_status()
        served.client.put(f"{SITE}/pins/A", json={"resource": "M1"}).raise_for_status()
        served.open_proposal()
        eventually(lambda: served.read("status")["delivered"] == {"webhook": True})
        before = [served.read(route) for route in routes]

        viewer = Tokens(served.data).create("eve", Role.VIEWER)
        answered_before, ends = back_up_under_load(served, viewer, copy)
        with pytest.raises(InputError, match=r"in use by a running service.* --url"):
            run("sql", "FROM events", "--data", served.data)
        confined = Tokens(served.data).create("joe", Role.VIEWER, ODD_SITE_NAME)
        shown = run("sql", "SELECT DISTINCT site FROM events", "--url", served.url, token=confined)
        assert "so any others are left out" in shown
        assert shown.splitlines()[-2:] == ["site", ODD_SITE_NAME]

    # Each request had one event for either site, so a copy of one moment has as many of both.
    query = "SELECT count(*) AS n FROM events WHERE site <> 'default' GROUP BY site"
    east, odd = run("sql", query, "--data", copy, "--json")
    assert east == odd
    assert east["n"] >= answered_before

    token = Tokens(restored).create("ada", Role.VIEWER)
    assert run("restore", copy, "--data", restored, "--json")["sites"] == ends
    verification = plantwin.replay(restored, verify=True)["verification"]
    assert verification["identical"]
    assert verification["proposals"] >= 2
    sink = Webhook(mes.url, WITH_SECRET["PLANTWIN_WEBHOOK_SECRET"])
    with running_service(restored, embedded_runner(sinks=[sink])) as service:
        read = partial(httpx.get, headers={"Authorization": f"Bearer {token}"})
        assert [read(f"{service.url}{SITE}/{route}").json() for route in routes] == before
        assert read(f"{service.url}{SITE}/status").json()["delivered"] == {"webhook": True}
    assert accepted_versions(mes) == [1]


def back_up_under_load(served, token, out):
    """Returns how many requests were answered before the backup began, and its line count for each site."""
    answered = []
    is_done = threading.Event()

    def produce():
        while not is_done.is_set():
            events = (
                live_event("resource.up", resource="M1") | {"site": site} for site in ("east", ODD_SITE_NAME)
            )
            answered.append(served.send(*events))

    with ThreadPoolExecutor() as pool:
        producers = [pool.submit(produce) for _ in range(2)]
        try:
            answered_before = eventually(lambda: len(answered) > 20 and len(answered))
            report = run("backup", "--url", served.url, "--out", out, "--json", token=token)
            assert len(answered) > answered_before
        finally:
            is_done.set()
    assert [producer.exception() for producer in producers] == [None, None]
    return answered_before, report["sites"]
