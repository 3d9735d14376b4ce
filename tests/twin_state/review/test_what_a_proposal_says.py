"""A proposal tells truly what doing nothing leads to, what matters now, and which decisions it changes."""

import pytest

from tests.support.plants import job, op, plant
from tests.support.story import Story, iso
from twin_state.commands.planner_commands import SetPin
from twin_state.errors import Stale
from twin_state.review import doing_nothing as module
from twin_state.review.context import ReviewContext

EXECUTIONS = pytest.mark.parametrize("execution", ["timed", "sequence"])


def either_machine(**settings):
    """Releases A on M1, just in time. On M2 it would take 100 s more."""
    return Story(plant(job(op("A", "M1", 1_000, "M2", 1_100), due=1_000)), **settings).approve()


def outcomes(story, plan):
    return {row["order"]: row[plan] for row in story.proposal["late_orders"]}


def counted(story):
    return {kind: count for kind, count in story.proposal["decisions"].items() if count}


@EXECUTIONS
def test_doing_nothing_leaves_work_blocked_on_a_machine_that_is_down_for_good(execution):
    story = either_machine(execution=execution)
    story.send_event(0, "resource.down", resource="M1")
    assert story.proposal["summary"] == (
        "M1 is down with no known end. Doing nothing leaves 1 order blocked; "
        "this plan reassigns 1 operation, and leaves 1 order late by 100 s."
    )
    figures = story.proposal["comparison"]["projection"]
    assert (figures["blocked_orders"], figures["lateness"], figures["moved"]) == (1, 86_400, 0)


@EXECUTIONS
def test_doing_nothing_waits_for_a_repair(execution):
    story = either_machine(execution=execution)
    story.send_event(0, "resource.down", resource="M1", until=20_000)
    assert outcomes(story, "projection") == {"job-A": {"end": 21_000, "late_by": 20_000}}
    assert outcomes(story, "proposal") == {"job-A": {"end": 1_100, "late_by": 100}}


@pytest.mark.parametrize("pin", [{"resource": "M2"}, {"start": iso(500)}, {"from": iso(500)}, {"to": iso(9)}])
def test_doing_nothing_holds_no_unreleased_pin(pin):
    story = either_machine(freeze=0)
    SetPin("A", pin, "ada")(story.site)
    assert story.until(0).proposal["comparison"]["projection"]["finish"] == 1_000
    assert "Doing nothing leaves no order late" in story.proposal["summary"]


def test_doing_nothing_keeps_a_released_pin():
    story = either_machine(freeze=0, execution="sequence")
    SetPin("A", {"start": iso(500)}, "ada")(story.site)
    story.until(0).approve().replan()
    assert story.proposal["comparison"]["projection"]["finish"] == 1_500


def test_a_new_order_is_blocked_by_doing_nothing_and_needs_no_second_problem(monkeypatch):
    story = either_machine(freeze=0)
    monkeypatch.setattr(module, "Scheduler", None)
    story.send_event(0, "order.created", **job(op("N", "M1", 500), due=9_000))
    assert outcomes(story, "projection") == {"job-N": {"end": None, "late_by": 0}}
    assert story.proposal["projection"]["measures"]["makespan"] == 1_000
    assert counted(story) == {"added": 1}


def test_an_unreleased_order_takes_no_material_from_released_work():
    slow = job(op("A", "M1", 100, consumes={"gear": 1}), due=900_000)
    story = Story(plant(slow, materials=[{"id": "gear", "stock": 1}]), freeze=0).approve()
    story.send_event(0, "order.created", **job(op("N", "M1", 100, consumes={"gear": 1}), due=500))
    assert [entry["operation"] for entry in story.proposal["projection"]["blocked"]] == ["N"]
    assert counted(story) == {"added": 1, "dropped": 1}


def test_produced_material_is_taken_from_released_work_for_an_urgent_order():
    jobs = job(op("cut", "M2", 100, produces={"gear": 1})), job(op("A", "M1", 100, consumes={"gear": 1}))
    story = Story(plant(*jobs, materials=[{"id": "gear"}]), freeze=0).approve()
    story.send_event(0, "order.created", **job(op("N", "M1", 100, consumes={"gear": 1}), due=0, priority=5))
    assert [entry["operation"] for entry in story.proposal["plan"]["blocked"]] == ["A"]


def test_doing_nothing_names_modes_as_the_whole_problem_does():
    jobs = job(op("A", "M1", 100, "M2", 200)), job(op("B", "M3", 900, "M3", 300))
    story = Story(plant(*jobs), freeze=0).approve()
    story.send_event(0, "resource.down", resource="M1")
    _, plan = module.doing_nothing(ReviewContext.of(story.twin))
    assert [(placed.id, placed.mode, placed.end - placed.start) for placed in plan.operations] == [
        ("B", 1, 300)
    ]


def three_machines():
    return Story(plant(*(job(op(name, f"M{name}", 1_000)) for name in "123")), freeze=0).approve()


def test_the_headline_passes_over_a_machine_that_has_been_repaired():
    story = three_machines()
    story.send_event(0, "resource.down", resource="M1", until=9_000)
    story.send_event(10, "resource.down", resource="M3", until=9_000)
    story.send_event(20, "resource.up", resource="M1")
    messages = [cause["message"] for cause in story.proposal["causes"]]
    assert story.proposal["summary"].startswith("M3 is down")
    assert [message for message in messages if message.startswith("M1")] == ["M1 is up again"]


def test_the_breakdown_is_still_named_after_a_refused_approval():
    story = three_machines()
    story.send_event(0, "resource.down", resource="M1", until=9_000, reason="belt")
    story.site.tick(story.twin.clock + 5_000)
    with pytest.raises(Stale):
        story.approve()
    headline = story.until(5_000).proposal["summary"].partition(". Doing")[0]
    assert headline.startswith("p2 no longer held when it was approved, and M1 is down until")
    assert headline.endswith("(belt)")


def test_a_cancellation_is_told_as_one():
    story = three_machines()
    story.send_event(0, "order.changed", id="job-2", priority=3)
    story.send_event(0, "order.cancelled", id="job-2")
    assert story.proposal["summary"].startswith("Order job-2 was cancelled.")
    assert counted(story) == {"cancelled": 1}


def test_times_that_shift_are_counted_apart_from_decisions():
    story = three_machines()
    story.send_event(0, "resource.down", resource="M1", until=9_000)
    assert counted(story) == {"shifted": 1}
    assert "keeps all resources and their order, shifts the times of 1 operation" in story.proposal["summary"]


def test_an_operation_that_jumps_the_queue_is_one_decision():
    jobs = (job(op(name, "M1", 1_000), due=1_000 * place) for place, name in enumerate("ABC", start=4))
    story = Story(plant(*jobs), freeze=0).approve()
    last = story.released["operations"][-1]["job"]
    story.send_event(0, "order.changed", id=last, due=1_000)
    assert counted(story) == {"reordered": 1, "shifted": 2}


def test_doing_nothing_ignores_the_links_of_a_route_that_is_not_taken():
    routes = [{"id": name, "operations": [name]} for name in ("laser", "punch")]
    steps = op("laser", "M1", 100), op("punch", "M2", 900), op("bend", "M3", 50)
    story = Story(plant(job(*steps, routes=routes)), freeze=0).approve()
    story.send_event(0, "order.created", **job(op("N", "M2", 500)))
    assert story.proposal["projection"]["measures"]["makespan"] == 150
