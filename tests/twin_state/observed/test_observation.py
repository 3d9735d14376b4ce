"""The observed state follows the reports, also where they are late, wrong or against the model."""

import base64
import json

import pytest

from tests.support.plants import job, op, places, plant, reasons
from tests.support.story import Story, by_id, event, retraction

CHAIN = plant(job(op("A", "M1", 600), op("B", "M2", 600), quantity=100), job(op("C", "M1", 600)))


def test_a_start_before_the_predecessor_ended_is_applied_and_shown():
    story = Story(CHAIN)
    story.start(10, "B", "M2")
    assert story.anomalies == [("out_of_order", "B")]
    assert places(story.replan())["B"] == ("M2", 10, 610)


def test_two_operations_on_one_machine_both_run_on():
    story = Story(CHAIN)
    story.start(0, "A", "M1")
    story.start(100, "C", "M1")
    assert story.anomalies == [("over_capacity", "M1")]
    assert places(story.replan()) == {"A": ("M1", 0, 600), "C": ("M1", 100, 700), "B": ("M2", 600, 1200)}


@pytest.mark.parametrize("resource", ["M2", "a machine that nobody configured"])
def test_work_on_an_unlisted_machine_stays_there(resource):
    story = Story(CHAIN)
    story.start(0, "C", resource)
    assert story.anomalies == [("unlisted_resource", "C")]
    assert places(story.replan())["C"] == (resource, 0, 600)


def test_more_made_than_ordered_is_shown():
    story = Story(CHAIN)
    story.complete(500, "A", quantity_done=105)
    assert story.state["anomalies"][0]["message"] == "A reports 105 made of 100"
    assert story.operation("A")["quantity_done"] == 105


def test_stock_below_zero_is_shown_and_the_rest_is_planned():
    jobs = job(op("A", "M1", 600, consumes={"steel": 5})), job(op("B", "M1", 600))
    story = Story(plant(*jobs, materials=[{"id": "steel", "stock": 3}]))
    story.start(0, "A", "M1")
    assert story.anomalies == [("negative_stock", "steel")]
    assert story.stock("steel")["stock"] == -2
    assert places(story.replan()) == {"A": ("M1", 0, 600), "B": ("M1", 600, 1200)}


def test_a_completion_needs_no_start():
    story = Story(CHAIN)
    story.complete(300, "A")
    operation = story.operation("A")
    assert (operation["status"], operation["actual_start"], operation["actual_end"]) == (
        "completed",
        None,
        300,
    )
    assert "A" not in places(story.replan())


@pytest.mark.parametrize("reported_at", [200, 400])
def test_a_progress_report_does_not_reopen_finished_work(reported_at):
    story = Story(CHAIN)
    story.complete(300, "A", quantity_done=100)
    story.receive(event(reported_at, "operation.progressed", operation="A", quantity_done=40))
    assert (story.operation("A")["status"], story.operation("A")["quantity_done"]) == ("completed", 100)


def test_an_event_about_an_unknown_order_waits_for_it_visibly():
    story = Story(CHAIN)
    story.start(0, "N", "M2")
    story.send_event(0, "order.changed", id="new", priority=3)
    assert [entry["waits_for"] for entry in story.state["waiting"]] == ["order new", "operation N"]
    story.send_event(60, "order.created", **job(op("N", "M2", 600), id="new"))
    assert story.state["waiting"] == []
    assert story.operation("N")["actual_start"] == 0
    assert by_id(story.state["orders"])["new"]["priority"] == 3


def test_events_wait_for_the_plant():
    story = Story()
    story.send_event(0, "order.created", **job(op("N", "M1", 600)))
    assert [entry["waits_for"] for entry in story.state["waiting"]] == ["the plant"]
    story.send_event(5, "plant.configured", resources=[{"id": "M1"}])
    assert places(story.until(7).proposal["plan"]) == {"N": ("M1", 7, 607)}


def test_planned_and_actual_times_are_kept_apart():
    story = Story(plant(job(op("A", "M1", 600)))).approve()
    story.start(90, "A", "M1")
    assert places(story.released)["A"] == ("M1", 0, 600)
    assert story.operation("A")["actual_start"] == 90


def test_a_repeat_is_dropped_but_the_same_id_from_another_source_is_not():
    story = Story(CHAIN)
    first = story.send_event(0, "material.received", material="oil", quantity=2)
    assert story.receive(first) == ("duplicate", "")
    assert story.receive(first | {"source": "erp"}) == ("accepted", "")
    assert story.stock("oil")["stock"] == 4


@pytest.mark.parametrize("retraction_first", [False, True])
def test_a_retracted_report_never_happened(retraction_first):
    story = Story(CHAIN).until(200)
    hash_before = story.state["observed_hash"]
    mistake = event(100, "operation.completed", operation="A")
    messages = [mistake, retraction(200, mistake)]
    if retraction_first:
        messages.reverse()
    for message in messages:
        story.receive(message)
    assert story.state["observed_hash"] == hash_before


def test_a_plant_cannot_be_retracted():
    story = Story()
    story.receive(retraction(0, story.send_event(0, "plant.configured", **CHAIN)))
    assert [kind for kind, _ in story.anomalies] == ["not_retractable"]
    assert len(story.state["operations"]) == 3


def test_a_malformed_event_is_rejected_with_its_bytes_and_stops_nothing():
    story = Story(CHAIN)
    raw = b'{"id": "caf\xe9"}'
    outcome, reason = story.receive(raw.decode(errors="surrogateescape"))
    assert (outcome, reason) == ("rejected", "holds bytes that are not UTF-8")
    assert base64.b64decode(json.loads(story.lines()[-1])["data"]["base64"]) == raw
    assert story.state["rejected"][0]["reason"] == reason
    story.start(0, "A", "M1")
    assert story.operation("A")["status"] == "running"


def test_an_event_too_far_ahead_is_rejected_and_does_not_move_the_clock():
    story = Story(CHAIN, max_skew=60)
    now = story.twin.now
    ahead = event(61, "resource.down", resource="M1")
    assert story.receive(ahead) == (
        "rejected",
        "time: should be at most 60 s ahead of the twin's clock, which reads 2026-03-02T06:00:00+00:00",
    )
    assert story.twin.now == now
    assert story.until(1).receive(ahead) == ("accepted", "")


def test_an_order_is_changed_field_by_field_and_null_takes_a_date_off():
    story = Story(plant(job(op("A", "M1", 600), id="J", due=100, priority=2)))
    story.send_event(1, "order.changed", id="J", quantity=7, due=None, note="unknown fields are ignored")
    order = by_id(story.state["orders"])["J"]
    assert (order["quantity"], order["due"], order["priority"]) == (7, None, 2)


def test_a_cancelled_order_leaves_the_plan_but_its_running_work_holds_the_machine():
    story = Story(CHAIN)
    story.start(0, "A", "M1")
    story.send_event(100, "order.cancelled", id="job-A")
    assert places(story.replan()) == {"A": ("M1", 0, 600), "C": ("M1", 600, 1200)}
    assert "A" not in places(story.until(1_000).replan())


def test_an_order_may_name_a_workplan():
    steps = [{"id": "cut", "modes": [{"resource": "M1", "work_per_unit": 60}]}]
    story = Story(plant(workplans=[{"id": "shaft", "operations": steps}]))
    story.send_event(0, "order.created", id=4711, workplan="shaft", quantity=5)
    story.send_event(0, "order.created", id="lost", workplan="flange")
    assert places(story.proposal["plan"]) == {"4711-cut": ("M1", 0, 300)}
    assert story.anomalies == [("unknown_workplan", "lost")]


def test_an_operation_id_that_another_order_has_is_blocked_and_shown():
    story = Story(plant(job(op("A", "M1", 600), id="first")))
    story.send_event(10, "order.created", **job(op("A", "M1", 60), id="second"))
    assert reasons(story.replan()["blocked"]) == {"second/A": "order first also has this operation id"}
    story.send_event(20, "order.cancelled", id="first")
    assert places(story.replan()) == {"A": ("M1", 20, 80)}


def test_a_resource_is_down_until_it_is_reported_up():
    story = Story(CHAIN)
    story.send_event(100, "resource.down", resource="M1", until=200, reason="belt")
    machine = by_id(story.until(900).state["resources"])["M1"]
    assert (machine["status"], machine["reason"]) == ("down", "belt")
    assert (machine["since"], machine["until"]) == (100, 200)
    story.send_event(1_000, "resource.up", resource="M1")
    assert by_id(story.state["resources"])["M1"]["past_breakdowns"] == [{"from": 100, "to": 1_000}]


@pytest.mark.parametrize(("until", "status"), [(None, "up"), (400, "up"), (900, "down")])
def test_a_start_shows_a_resource_to_be_up_unless_its_repair_time_lies_ahead(until, status):
    story = Story(CHAIN)
    story.send_event(100, "resource.down", resource="M1", until=until)
    story.start(500, "A", "M1")
    assert by_id(story.state["resources"])["M1"]["status"] == status
    assert story.anomalies == ([] if status == "up" else [("started_while_down", "M1")])


def test_maintenance_is_planned_around_and_may_end_early():
    story = Story(plant(job(op("A", "M1", 600, interruptible=False))))
    story.send_event(0, "resource.maintenance", resource="M1", **{"from": 300, "to": 3_000})
    assert places(story.proposal["plan"]) == {"A": ("M1", 3_000, 3_600)}
    story.send_event(1_000, "resource.up", resource="M1")
    assert places(story.proposal["plan"]) == {"A": ("M1", 1_000, 1_600)}


def test_a_release_shows_as_acknowledged_once_that_is_reported():
    story = Story(CHAIN).approve()
    assert story.released["acknowledged"] is False
    story.send_event(5, "release.acknowledged", version=1)
    assert story.released["acknowledged"] is True


def test_a_repeated_up_does_not_end_maintenance():
    story = Story(plant(job(op("A", "M1", 600))))
    story.send_event(0, "resource.maintenance", resource="M1", **{"from": 0, "to": 9_000})
    for at, event_type in ((50, "resource.down"), (100, "resource.up"), (101, "resource.up")):
        story.send_event(at, event_type, resource="M1")
    assert places(story.replan()) == {"A": ("M1", 9_000, 9_600)}


def test_an_interim_count_is_no_shortfall_but_a_final_one_is():
    story = Story(plant(job(op("A", "M1", 600), quantity=100), job(op("B", "M1", 600), quantity=100)))
    story.send_event(100, "operation.progressed", operation="A", quantity_done=50)
    story.complete(200, "A")
    story.complete(300, "B", quantity_done=80)
    assert [order["shortfall"] for order in story.state["orders"]] == [0, 20]


def test_null_stands_for_an_absent_field_at_any_depth():
    story = Story(plant())
    modes = [{"resource": "M1", "work": 60, "work_per_unit": None, "cost": None}]
    story.send_event(
        0, "order.created", id="J", due=None, operations=[{"id": "A", "modes": modes, "consumes": None}]
    )
    assert places(story.proposal["plan"]) == {"A": ("M1", 0, 60)}


def test_the_largest_quantities_do_not_stop_planning():
    story = Story(CHAIN)
    story.send_event(0, "order.created", **job(op("N", "M2", 60, consumes_per_unit={"s": 1e9}), quantity=1e9))
    story.start(0, "N", "M2")
    assert len(story.replan()["operations"]) == 4


def test_a_report_counts_that_came_while_its_order_was_sent_as_running():
    order = job(op("A", "M1", 600), id="J")
    as_running = job(op("A", "M1", 600, running={"resource": "M1", "start": 10}), id="J")
    story = Story(plant()).until(100)
    statuses = []
    for sent in (
        event(0, "order.created", **order),
        event(10, "operation.started", operation="A", resource="M1"),
        event(20, "order.created", **as_running),
        event(30, "operation.paused", operation="A"),
        event(40, "order.created", **order),
    ):
        story.receive(sent)
        statuses.append(story.state["operations"][0]["status"])
    assert statuses == ["pending", "running", "running", "paused", "paused"]
