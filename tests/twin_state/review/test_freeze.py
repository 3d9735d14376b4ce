"""A proposal keeps frozen work as it was released, and lists what it has to give up."""

from tests.support.plants import job, op, places, plant, reasons
from tests.support.story import Story


def broken_dimensions(plan):
    return {entry["operation"]: entry["dimensions"] for entry in plan["broken_commitments"]}


def released_queue(*extra_modes, **settings):
    """A, B and C are released for 1,000 s each on M1, in that order, from 1,000 on."""
    jobs = [
        job(op(name, "M1", 1_000, *extra_modes), release=1_000, due=due)
        for name, due in (("A", 2_000), ("B", 3_000), ("C", 4_000))
    ]
    resources = [{"id": "M1"}, {"id": "M2"}]
    story = Story(plant(*jobs, resources=resources), **{"freeze": 2_500} | settings).approve()
    assert places(story.released) == {
        "A": ("M1", 1_000, 2_000),
        "B": ("M1", 2_000, 3_000),
        "C": ("M1", 3_000, 4_000),
    }
    return story


def places_after_rush_order(story):
    story.send_event(0, "order.created", **job(op("R", "M1", 1_500), due=0, priority=100))
    return places(story.proposal["plan"])


def test_a_rush_order_goes_behind_frozen_work_and_ahead_of_the_rest():
    assert places_after_rush_order(released_queue()) == {
        "A": ("M1", 1_000, 2_000),
        "B": ("M1", 2_000, 3_000),
        "R": ("M1", 3_000, 4_500),
        "C": ("M1", 4_500, 5_500),
    }


def test_the_horizon_can_differ_by_resource():
    assert places_after_rush_order(released_queue(freeze_by_resource={"M1": 0}))["R"] == ("M1", 0, 1_500)


def test_only_the_chosen_dimensions_are_kept():
    story = released_queue(freeze_dimensions=["resource"])
    assert places_after_rush_order(story)["R"] == ("M1", 0, 1_500)
    assert broken_dimensions(story.proposal["plan"]) == {}


def test_the_freeze_protects_the_released_plan_and_not_the_last_proposal():
    story = Story(plant(job(op("A", "M1", 1_000))), freeze=2_500)
    assert places(story.proposal["plan"])["A"] == ("M1", 0, 1_000)
    assert places_after_rush_order(story) == {"R": ("M1", 0, 1_500), "A": ("M1", 1_500, 2_500)}


def test_a_short_breakdown_costs_the_start_but_not_the_order_or_the_resource():
    story = released_queue("M2", 5_000)
    story.send_event(0, "resource.down", resource="M1", until=1_600)
    plan = story.proposal["plan"]
    assert [places(plan)[name] for name in "AB"] == [("M1", 1_600, 2_600), ("M1", 2_600, 3_600)]
    assert broken_dimensions(plan) == {"A": ["start"], "B": ["start"]}
    assert reasons(plan["broken_commitments"])["A"] == "M1 is down until 2026-03-02 06:26"


def test_the_order_is_given_up_for_work_that_cannot_be_ready_within_the_freeze():
    story = released_queue()
    story.send_event(0, "order.changed", id="job-A", release=10_000)
    plan = story.proposal["plan"]
    assert [places(plan)[name] for name in "AB"] == [("M1", 10_000, 11_000), ("M1", 2_000, 3_000)]
    assert broken_dimensions(plan) == {"A": ["start", "order"]}


def test_the_resource_is_given_up_when_it_is_down_with_no_known_end():
    story = released_queue("M2", 5_000)
    story.send_event(0, "resource.down", resource="M1")
    plan = story.proposal["plan"]
    assert {resource for resource, _, _ in places(plan).values()} == {"M2"}
    assert broken_dimensions(plan)["A"] == ["resource"]
    assert reasons(plan["broken_commitments"])["A"] == "M1 is down with no known end"


def test_the_resource_is_given_up_when_it_is_down_beyond_the_horizon():
    story = released_queue("M2", 5_000)
    story.send_event(0, "resource.down", resource="M1", until=50_000)
    assert places(story.proposal["plan"])["A"] == ("M2", 1_000, 6_000)


def test_frozen_work_that_the_disruption_does_not_reach_stays_to_the_second():
    jobs = (
        job(op("A", "M1", 1_000)),
        job(op("B", "M2", 777), release=433),
        job(op("C", "M2", 100), release=1_500),
    )
    story = Story(plant(*jobs), freeze=2_500).approve()
    story.send_event(0, "order.changed", id="job-B", release=0)
    story.send_event(0, "resource.down", resource="M1", until=900)
    plan = story.proposal["plan"]
    assert [places(plan)[name] for name in "BC"] == [("M2", 433, 1_210), ("M2", 1_500, 1_600)]
    assert broken_dimensions(plan) == {"A": ["start"]}


def test_work_without_a_machine_is_blocked_with_what_waits_on_it_and_the_rest_is_planned():
    story = Story(plant(job(op("A", "M1", 600), op("B", "M2", 600)), job(op("C", "M2", 600))))
    story.send_event(0, "resource.down", resource="M1")
    plan = story.proposal["plan"]
    assert places(plan) == {"C": ("M2", 0, 600)}
    assert plan["blocked"][0] == {
        "operation": "A",
        "reason": "M1 is down with no known end",
        "waiting": ["B"],
    }


def test_blocked_work_is_proposed_again_when_its_material_comes():
    story = Story(
        plant(job(op("A", "M1", 600, consumes={"steel": 4})), materials=[{"id": "steel", "stock": 1}])
    )
    assert reasons(story.approve().released["blocked"]) == {"A": "steel: needs 4, has 1, none expected"}
    story.send_event(100, "material.received", material="steel", quantity=3)
    assert places(story.proposal["plan"]) == {"A": ("M1", 100, 700)}


def test_an_order_that_names_unknown_things_is_blocked():
    story = Story(plant())
    operations = op("A", "M9", 60), op("B", "M1", 60, predecessors=["nobody"])
    story.send_event(0, "order.created", **job(*operations))
    assert reasons(story.proposal["plan"]["blocked"]) == {
        "A": "M9 is not a known resource",
        "B": "its predecessor nobody is not known",
    }


def test_a_deadline_that_cannot_be_met_is_listed_as_missed():
    story = Story(plant(job(op("A", "M1", 600, deadline=700)))).approve()
    story.send_event(0, "resource.down", resource="M1", until=200)
    missed = story.proposal["plan"]["missed_deadlines"]
    assert [(entry["operation"], entry["late_by"]) for entry in missed] == [("A", 100)]
