"""Dispatch lists keep what was released, follow the floor, and warn of what they do not show."""

import csv
from io import BytesIO, StringIO

import openpyxl
import pytest

from plantwin.service.dispatch_routes import dispatch_response
from tests.support.plants import job, op, plant
from tests.support.random_days import random_day
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant
from tests.support.story import ORIGIN, Story, in_seconds, iso
from twin_state.errors import NotFound
from twin_state.queries.dispatch import DispatchBasis

pytestmark = pytest.mark.slow


def released(*jobs, execution="sequence", **fields):
    return Story(plant(*jobs, **fields), execution=execution).until(0).approve()


def lists_of(story, seconds=0):
    return DispatchBasis.of(story.twin, ORIGIN.timestamp() + seconds).build()


def rows_of(story, resource, *keys, seconds=0):
    rows = in_seconds(lists_of(story, seconds).of_resource(resource).document()["rows"])
    return [tuple(row[key] for key in ("operation", *keys)) for row in rows]


def feeding_shop(second=None, **fields):
    """M2 is to do B, which follows A on M1, and then C, which is free from 600 s on."""
    first_job = job(op("A", "M1", 600), second or op("B", "M2", 600), due=1200, priority=9)
    return released(first_job, job(op("C", "M2", 900), release=600), **fields)


def test_times_move_earlier_and_later_without_an_approval():
    story = released(job(op("A", "M1", 600), op("B", "M2", 600)))
    assert rows_of(story, None, "start", "end", seconds=100) == [("A", 100, 700), ("B", 700, 1300)]
    story.start(100, "A", "M1")
    assert rows_of(story, None, "status", "ready", "waits_for") == [
        ("A", "running", False, ""),
        ("B", "pending", False, "operation A"),
    ]
    story.complete(200, "A")
    assert rows_of(story, None, "start", "end", "ready", "next") == [("B", 200, 800, True, True)]
    assert story.twin.proposals.version == 1


def test_ready_work_goes_ahead_of_work_that_waits():
    story = feeding_shop()
    assert rows_of(story, "M2", "ready", "next") == [("B", False, False), ("C", False, False)]
    assert rows_of(story, "M2", "ready", "next", seconds=600) == [("B", False, False), ("C", True, True)]


def test_ready_work_does_not_go_ahead_of_a_deadline():
    story = feeding_shop(op("B", "M2", 600, deadline=iso(1200)))
    assert rows_of(story, "M2", "ready", "next", seconds=600) == [("B", False, False), ("C", True, False)]


def test_earlier_work_has_the_first_call_on_material():
    story = released(
        job(op("A", "M1", 600, consumes={"steel": 1}), due=600),
        job(op("B", "M2", 600, consumes={"steel": 1})),
        materials=[{"id": "steel", "stock": 1, "receipts": [{"at": 3000, "quantity": 1}]}],
    )
    assert rows_of(story, None, "start", "waits_for") == [("A", 0, ""), ("B", 3000, "material steel")]


def test_one_worker_is_not_sent_to_two_machines():
    def attended(name, machine):
        return {"id": name, "modes": [{"resource": machine, "work": 600, "needs": ["Ann"]}]}

    resources = [{"id": name} for name in ("M1", "M2", "Ann")]
    story = released(job(attended("A", "M1"), due=600), job(attended("B", "M2")), resources=resources)
    assert rows_of(story, "M1", "next") == [("A", True)]
    assert rows_of(story, "M2", "next", "waits_for") == [("B", False, "Ann, which other work needs")]
    assert rows_of(story, "Ann", "start", "together_with") == [("A", 0, "M1"), ("B", 600, "M2")]


def night(execution):
    """M1 fails with A still to do, which M2 could do too, and a rush order comes. Nobody approves."""
    story = released(job(op("A", "M1", 600, "M2", 6000), op("B", "M2", 600)), execution=execution)
    story.send_event(60, "resource.down", resource="M1", reason="spindle")
    story.send_event(60, "order.created", id="=RUSH", operations=[op("R", "M2", 60)])
    return story


def test_work_stays_on_a_dead_machine_and_new_work_stays_out():
    assert rows_of(night("sequence"), None, "resource", "start", "end", "waits_for", "next") == [
        ("A", "M1", None, None, "M1, which is down", False),
        ("B", "M2", None, None, "operation A", False),
    ]


def test_a_repair_with_a_known_end_gives_times_again():
    story = night("sequence")
    story.send_event(70, "resource.down", resource="M1", until=iso(1000))
    assert rows_of(story, None, "start", "end") == [("A", 1000, 1600), ("B", 1600, 2200)]


def test_started_work_on_a_dead_machine_has_no_end():
    story = released(job(op("A", "M1", 600, "M2", 900)))
    story.start(10, "A", "M1")
    story.send_event(60, "resource.down", resource="M1")
    assert rows_of(story, None, "resource", "start", "end") == [("A", "M1", 10, None)]


def test_timed_lists_keep_their_times_and_keys():
    story = night("timed")
    assert rows_of(story, None, "start", "end") == [("A", 0, 600), ("B", 600, 1200)]
    assert "ready" not in lists_of(story).document()["rows"][0]


@pytest.mark.parametrize("execution", ["timed", "sequence"])
def test_every_form_of_the_lists_warns(execution):
    story = night(execution)
    lists = lists_of(story)
    assert [warning[:2] for warning in lists.warnings] == [
        ("resource_down", "M1"),
        ("order_unreleased", "=RUSH"),
        ("proposal_waits", story.proposal["id"]),
    ]
    first, second = csv.DictReader(StringIO(dispatch_response(lists, "csv").body.decode("utf-8-sig")))
    assert first["warnings"].startswith("M1 is down with no known end (spindle); Order =RUSH waits")
    assert second["warnings"].startswith("Order =RUSH waits for a release; Proposal")
    sheet = openpyxl.load_workbook(BytesIO(dispatch_response(lists, "xlsx").body))["M1"]
    assert sheet[2][-1].value == first["warnings"]
    with pytest.raises(NotFound):
        lists.of_resource("M3")


@pytest.mark.parametrize("make_plant", [random_plant, random_model])
@pytest.mark.parametrize("seed", range(3))
def test_on_any_day_the_lists_have_the_released_work_on_its_released_resources(seed, make_plant):
    configured, *events = random_day(seed, 25, make_plant)
    configured["data"]["replanning"]["execution"] = "sequence"
    story = Story()
    story.receive(configured)
    placements = story.until(2).approve(acknowledge=True).twin.released.placements
    for message in events:
        story.site.tick(ORIGIN.timestamp() + in_seconds(message["time"]))
        story.receive(message)
        rows = lists_of(story).rows
        assert {row.operation for row in rows} <= placements.keys()
        for row in rows:
            assert row.ready or not row.next
            if row.status == "pending" and not row.activity:
                assert row.resource in (placements[row.operation].resource, *placements[row.operation].needs)
