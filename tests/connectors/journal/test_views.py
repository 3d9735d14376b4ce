"""The views agree with hand calculations, and with the twin, which reads the same lines in Python."""

import json
import re
from collections import Counter
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from random import Random

import duckdb
import pytest

from connectors.journal import views
from tests.support.plants import job, op, plant
from tests.support.random_days import random_day, random_story
from tests.support.story import ORIGIN, Story, event, iso, retraction
from twin_state.commands.planner_commands import (
    DeleteScenario,
    DraftRevision,
    RemovePin,
    SaveScenario,
    SetPin,
)
from twin_state.messages.records import RecordType

pytestmark = pytest.mark.slow

MANUAL = (Path(__file__).parents[3] / "docs" / "journal.md").read_text()
SMALL_PLANT = plant(job(op("A", "M1", 600), op("B", "M2", 600)))


@cache
def database():
    connection = duckdb.connect()
    connection.execute("SET TimeZone = 'Asia/Kolkata'")  # The reader's own zone must not matter.
    connection.execute("CREATE TABLE journal (site VARCHAR, position BIGINT, record VARCHAR)")
    views.create(connection)
    return connection


def load(*stories):
    """Fills the journal with the stories. Each becomes a site that is named for its number."""
    database().execute("TRUNCATE journal")
    for number, story in enumerate(stories):
        insert = "INSERT INTO journal SELECT $1, generate_subscripts($2, 1), unnest($2)"
        database().execute(insert, (str(number), story.lines()))


def rows(query):
    """Returns a query's rows, with times as seconds since the origin."""
    return [tuple(map(in_seconds_if_time, row)) for row in database().execute(query).fetchall()]


def in_seconds_if_time(cell):
    return (cell - ORIGIN).total_seconds() if isinstance(cell, datetime) else cell


def story_of(*messages):
    """Returns a story whose twin has taken these messages in a year later, and has planned nothing."""
    story = Story(begins=365 * 86_400)
    for message in messages:
        assert story.receive(message) == ("accepted", "")
    return story


def seconds_at_utc(text):
    return (datetime.fromisoformat(text + "Z") - ORIGIN).total_seconds()


def test_an_events_time_is_read_in_every_spelling():
    spellings = {
        "2026-03-02t06:00:01z": 1,
        "2026-03-02 07:01+0100": 60,
        "2026-03-02_07:00:00,5+01:00": 0.5,
        "2026-03-02T04:30:00\u221201:30": 0,
        "2026-03-02T06:00:00.123456789Z": 0.123456,
        "1772431202": 2,
        "1772431203500": 3.5,
    }
    load(story_of(*(event(0, "resource.up", resource="M1") | {"time": spelling} for spelling in spellings)))
    expected = [(seconds, 365 * 86_400) for seconds in spellings.values()]
    assert rows("SELECT time, received_at FROM events") == expected


def test_an_instant_is_read_by_the_plant_that_may_come_after_it():
    spellings = {
        90: 90,
        " 1_000 ": 1_000,
        0.2: 1,
        "20260302": 20_260_302,
        "2026-03-02T08:00:00.9": 3_600,
        " 2026-03-02 08:00 ": 3_600,
        "20260302t0830": 5_400,
        "2026-03-02T08": 3_600,
        "2026-03-02T08:00:00 -01": 10_800,
        "20260302T080000+0130": 1_800,
        "2026-03-02T08:00z": 7_200,
        "2026-03-03": seconds_at_utc("2026-03-02T23:00"),
        "2026-03-02T24:00": seconds_at_utc("2026-03-02T23:00"),
        "2026-03-29T02:30": seconds_at_utc("2026-03-29T01:30"),  # The hour that is left out,
        "2026-10-25T02:30": seconds_at_utc("2026-10-25T00:30"),  # the first of the two that read alike,
        "2026-10-25T03:30": seconds_at_utc("2026-10-25T02:30"),  # and the one after those.
    }
    promises = [
        event(0, "material.expected", material="oil", quantity=1, delivery=f"{number:02}", at=at)
        for number, at in enumerate(spellings)
    ]
    berlin = event(0, "plant.configured", **SMALL_PLANT, origin="2026-03-02T07:00", timezone="Europe/Berlin")
    story = story_of(*promises, berlin)
    load(story)
    assert rows("SELECT expected_at FROM material_movements") == [(at,) for at in spellings.values()]
    deliveries = story.stock("oil")["expected"]
    assert sorted(delivery["at"] for delivery in deliveries) == sorted(spellings.values())


def test_without_a_zone_or_an_origin_the_twins_defaults_hold():
    def expecting(*plants):
        promise = {"material": "oil", "quantity": 1, "delivery": "D"}
        promises = [event(0, "material.expected", **promise, at=at) for at in (5, iso(0)[:19])]
        return story_of(*plants, *promises)

    load(
        expecting(
            event(100, "plant.configured", **SMALL_PLANT), event(200, "plant.configured", **SMALL_PLANT)
        ),
        expecting(event(0, "plant.configured", **SMALL_PLANT, origin="2026-03-02T08:00:00+02:00")),
        expecting(),
    )
    times = [at for (at,) in rows("SELECT expected_at FROM material_movements")]
    assert times == [105, 0, 5, -7_200, None, None]


@pytest.mark.parametrize(("verdict", "origin"), [(None, 10), ("rejected", 10), ("approved", 20)])
def test_a_plant_with_new_rules_sets_the_origin_only_once_it_is_approved(verdict, origin):
    story = story_of(
        event(0, "plant.configured", **SMALL_PLANT, origin=iso(0), replanning={"freeze": 60, "debounce": 1}),
        event(1, "plant.configured", **SMALL_PLANT, origin=iso(10), replanning={"debounce": 1, "freeze": 60}),
        event(2, "plant.configured", **SMALL_PLANT, origin=iso(20))
        | {"source": "Süd's\t\\ 工場 🏭", "id": "'\""},
        event(3, "resource.down", resource="M1", until=100),
    )
    if verdict:
        story.site.decide_revision(story.twin.configuration.revisions[0].id, "ada", verdict)
    load(story)
    assert rows("SELECT expected_end FROM outages") == [(origin + 100,)]
    assert story.state["resources"][0]["until"] == origin + 100


def test_keys_names_and_amounts_are_read_as_intake_reads_them():
    envelope = f'"specversion": "1.0", "time": "{iso(0)}", "source": "mes"'
    story = story_of(
        f'{{{envelope}, "id": 7.0, "\\u0074ype": "\\u006fperation.progressed", "own": [NaN], "data": '
        '{"operation": "X", "operation": 12, "quantity_done": "3", "remaining_work": "p1dt1,5h2m"}}',
        f'{{{envelope}, "id": "7.0", "type": "resource.up", "type": "operation.completed", "data": {{}}, '
        '"data": {"operation": "a\\"\\u00fc", "Operation": "Y", "quantity_scrapped": true, '
        '"remaining_work": 5}}',
        event(0, "operation.started", operation="A", resource=1.5, quantity_done={"own": 1}, activity="x"),
    )
    load(story)
    columns = "operation, activity, resource, quantity_done, quantity_scrapped, remaining_work"
    assert rows(f"SELECT {columns} FROM progress_reports") == [
        ("12", None, None, 3, None, 86_400 + 5_400 + 120),
        ('a"ü', None, None, None, 1, None),
        ("A", None, "1.5", None, None, None),
    ]
    assert rows("SELECT id, subject, data ->> 'operation' FROM events LIMIT 2") == [
        ("7", "12", "12"),
        ("7.0", 'a"ü', 'a"ü'),
    ]


def test_a_producer_cannot_pass_for_the_twin():
    story = Story(SMALL_PLANT).approve()
    story.receive("no JSON")
    records = [line for line in story.lines() if '"plantwin.' in line]
    load(story)
    before = {name: rows(f"FROM {name}") for name in views.VIEWS if name != "events"}
    for line in records:
        # All of a record, and after it the keys that intake goes by.
        copy = json.dumps(json.loads(line) | {"time": "1772431200"}, separators=(",", ":"))[:-1]
        disguised = copy + ',"type":"order.cancelled","data":{"id":"none","type":"plantwin.plan.released"}}'
        assert story.receive(disguised) == ("accepted", "")
    load(story)
    assert {name: rows(f"FROM {name}") for name in before} == before
    assert rows("SELECT count(*) FROM events WHERE source = 'plantwin'") == [(len(records),)]


def test_a_retracted_report_is_marked_and_left_out_whichever_comes_first():
    early, late, kept = (
        event(number, "material.received", material="oil", quantity=number) for number in (1, 2, 3)
    )
    first = retraction(4, early)
    load(
        story_of(early, first, retraction(5, early), retraction(6, late), late, kept, retraction(7, first)),
        story_of(early),
    )
    assert rows("SELECT site, quantity FROM material_movements") == [("0", 3), ("1", 1)]
    assert rows("SELECT time FROM events WHERE retracted") == [(1,), (2,)]


def test_a_rejected_event_gives_back_its_bytes():
    story = Story()
    for text in ("ü\\x41", "caf\udce9"):
        story.receive(text)
    load(story)
    assert rows("SELECT bytes FROM rejected_events") == [("ü\\x41".encode(),), (b"caf\xe9",)]


def test_outages_run_from_the_first_report_until_the_resource_is_back():
    def down(at, **data):
        return event(at, "resource.down", resource="M1", **data)

    load(
        story_of(
            event(0, "plant.configured", **SMALL_PLANT, origin=iso(0)),
            event(400, "resource.up", resource="M1"),
            down(100, until=200, reason="belt"),
            down(150, until=300),
            down(1_000, until=1_100),
            event(1_050, "operation.started", operation="B", resource="M1"),  # Too early to show a repair.
            event(1_200, "operation.started", operation="A", resource="M1"),
            down(2_000),
            event(0, "resource.maintenance", resource="M2", **{"from": 3_000, "to": 4_000}),
            event(3_500, "resource.up", resource="M2"),
        )
    )
    assert rows("SELECT resource, kind, starts_at, ends_at, expected_end, reason, seconds FROM outages") == [
        ("M1", "breakdown", 100, 400, 300, "belt", 300),
        ("M1", "breakdown", 1_000, 1_200, 1_100, None, 200),
        ("M1", "breakdown", 2_000, None, None, None, None),
        ("M2", "maintenance", 3_000, 3_500, 4_000, None, 500),
    ]


def shuffled_day(seed):
    """Returns the story of a random day whose reports came in random order."""
    configured, *reports = random_day(seed, 150)
    # The view knows neither which operations an order has, nor which the plant gives as running.
    operation_ids = {
        operation["id"]
        for plant_job in configured["data"]["jobs"]
        for operation in plant_job["operations"]
        if "running" not in operation
    }
    usable_reports = [
        report for report in reports if report["data"].get("operation") in {None, *operation_ids}
    ]
    return story_of(configured, *Random(seed).sample(usable_reports, len(usable_reports)))


def test_outages_are_the_twins_on_random_days_in_any_order():
    stories = [shuffled_day(seed) for seed in range(40)]
    load(*stories)
    breakdowns = []
    planned_outages = []
    for number, story in enumerate(stories):
        for resource in story.state["resources"]:
            key = (str(number), resource["id"])
            breakdowns += [(*key, outage["from"], outage["to"]) for outage in resource["past_breakdowns"]]
            if resource["status"] == "down":
                breakdowns.append((*key, resource.get("since"), None))
            planned_outages += [
                (*key, outage["from"], outage["to"]) for outage in resource["planned_outages"]
            ]

    breakdown_rows = rows("SELECT site, resource, starts_at, ends_at FROM outages WHERE kind = 'breakdown'")
    assert len(breakdowns) > 100
    assert Counter(breakdown_rows) == Counter(breakdowns)
    maintenance_rows = rows(
        "SELECT site, resource, starts_at, ends_at FROM outages WHERE kind = 'maintenance'"
    )
    assert len(maintenance_rows) > 100
    assert Counter(maintenance_rows) <= Counter(planned_outages)  # The rest are the plant's own.


def test_each_proposal_has_its_fate_and_each_decision_its_row():
    story = Story(SMALL_PLANT).until(30).approve()  # p1
    story.send_event(40, "release.acknowledged", version="1")
    story.replan()  # p2
    story.until(100).site.reject("p2", "bob", "not now")
    story.replan()  # p3
    SetPin("B", {"resource": "M2"}, "eve")(story.site)
    story.until(110)  # p4
    draft = DraftRevision(story.twin.configuration.in_force, {"replanning": {"debounce": 0}}, "calm", "bot")
    draft(story.site)
    story.site.decide_revision("d1", "ada", "approved")
    SaveScenario(None, None, "trial", [], "eve")(story.site)
    DeleteScenario("s1", "eve")(story.site)
    RemovePin("B", "eve")(story.site)
    story.until(120)  # p5
    # Neither a repeat of the release nor one from the future replaces the version in force.
    lines = map(json.loads, story.lines())
    release = next(line["data"] for line in lines if line["type"] == RecordType.RELEASED)
    for replaces in (0, 5):
        story.site.record(RecordType.RELEASED, release | {"replaces": replaces, "version": replaces + 1})
    load(story)

    assert rows("SELECT id, status, decided_by, seconds_to_decision, reason, version FROM proposals") == [
        ("p1", "released", "ada", 30, None, 1),
        ("p2", "rejected", "bob", 60, "not now", None),
        ("p3", "superseded", None, None, "eve pinned B", None),
        ("p4", "superseded", None, None, "the rules were changed", None),
        ("p5", "open", None, None, None, None),
    ]
    columns = "version, released_at, proposal, approved_by, acknowledged_at, operations, blocked, changes"
    assert rows(f"SELECT {columns}, measures['makespan'] FROM releases") == [
        (1, 30, "p1", "ada", 40, 2, 0, 2, 1_200)
    ]
    assert rows("SELECT * EXCLUDE (site) FROM released_operations") == [
        (1, "A", "job-A", "M1", 30, 630),
        (1, "B", "job-A", "M2", 630, 1_230),
    ]
    assert_decisions_match_the_twins(story)


def test_proposals_and_decisions_are_the_twins_on_random_days():
    stories = [random_story(seed) for seed in range(3)] + [Story(SMALL_PLANT)]
    stories[-1].site.record(RecordType.REVIEW_CLOSED, {"outcome": "withdrawn", "next_review": None})
    load(*stories)
    proposal_records = sum(RecordType.PROPOSED in line for story in stories for line in story.lines())
    amendments = proposal_records - sum(len(story.twin.proposals.headers) for story in stories)
    assert amendments
    assert rows("SELECT sum(amendments) FROM proposals") == [(amendments,)]
    assert rows("SELECT id, status, reason, version, decided_by FROM proposals") == [
        (
            header["id"],
            header["status"],
            header.get("reason"),
            header.get("version"),
            header.get("decided_by"),
        )
        for story in stories
        for header in story.twin.proposals.headers.values()
    ]
    assert_decisions_match_the_twins(*stories)


def test_a_standing_release_names_its_revision_and_took_nobodys_time():
    story = Story(SMALL_PLANT, auto_release={"changes": "any"})
    (revision,) = story.twin.configuration.revisions
    story.site.decide_revision(revision.id, "ada", "approved")
    load(story.until(60))
    assert rows("SELECT version, approved_by, standing FROM releases") == [(1, "ada", revision.id)]
    assert rows("SELECT action, standing FROM decisions") == [
        ("approved_revision", None),
        ("approved", revision.id),
    ]
    assert rows("SELECT status, seconds_to_decision, standing FROM proposals") == [
        ("superseded", None, None),
        ("released", None, revision.id),
    ]
    assert_decisions_match_the_twins(story)


def assert_decisions_match_the_twins(*stories):
    assert rows("SELECT position, decided_by, action, subject, version, reason FROM decisions") == [
        (
            decision["position"],
            decision["by"],
            decision["action"],
            decision["subject"],
            decision.get("version"),
            decision.get("reason", decision.get("note")),
        )
        for story in stories
        for decision in story.twin.planner_state.log
    ]


@pytest.mark.parametrize("view", views.VIEWS)
def test_the_manual_names_each_column(view):
    (line,) = re.findall(rf"^\| `{view}` \|.*", MANUAL, re.MULTILINE)
    assert re.findall(r"`(\w+)`", line.split(" | ")[-1]) == database().table(view).columns[1:]


def test_the_manuals_queries_give_what_they_should():
    story = Story(plant(job(op("A", "M1", 600), due=300))).until(60).approve()
    story.start(180, "A", "M1")
    story.send_event(200, "resource.down", resource="M1", until=9_000)
    story.send_event(2_000, "resource.up", resource="M1")
    story.complete(2_500, "A", quantity_done=9, quantity_scrapped=1)
    load(story)
    assert [rows(query) for query in re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)] == [
        [("0", "M1", 1, 0.5)],
        [("0", ORIGIN.date(), "ada", 1, 1)],
        [("0", "A", 1, timedelta(minutes=2))],
    ]
