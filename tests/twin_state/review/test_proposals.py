"""The twin makes, amends, withdraws and releases proposals at the right moments."""

import json

import pytest

from tests.support.plants import job, op, places, plant
from tests.support.story import Story, event, iso
from twin_state.errors import Conflict, NotFound, Stale
from twin_state.review.context import ReviewContext
from twin_state.review.review import review, review_budget
from twin_state.scenarios import revisions

CHAIN = plant(job(op("A", "M1", 3_600), op("B", "M2", 3_600)))


def running_chain():
    story = Story(CHAIN).approve()
    story.start(0, "A", "M1")
    return story


def test_the_first_proposal_is_made_though_nothing_is_released():
    story = Story(CHAIN)
    assert (story.causes, story.released) == (["plant.configured", "no_plan"], None)


def test_a_proposal_shows_the_projection_and_is_never_worse():
    story = Story(plant(job(op("A", "M1", 1_000), release=5_000)), freeze=0).approve()
    story.send_event(0, "order.created", **job(op("R", "M1", 500), due=500))
    # Without a release R is not done, and counts as a day late; ahead of A it is on time.
    assert story.proposal["projection"]["measures"]["weighted_tardiness"] == 86_400
    assert story.proposal["plan"]["measures"]["weighted_tardiness"] == 0
    assert story.proposal["changes"] == [
        {"operation": "R", "change": "added", "from": None, "to": {"resource": "M1", "start": 0}}
    ]


def test_when_the_released_plan_fails_the_projection_itself_is_proposed():
    story = running_chain()
    story.send_event(600, "resource.down", resource="M1", until=1_800)
    assert places(story.proposal["plan"]) == {"A": ("M1", 0, 4_800), "B": ("M2", 4_800, 8_400)}
    assert story.proposal["plan"]["measures"] == story.proposal["projection"]["measures"]
    assert story.causes[0] == "resource.down"


def test_a_burst_gives_one_proposal_after_the_quiet():
    story = Story(plant(), debounce=10, max_wait=60)
    for at in (1, 5, 9):
        story.send_event(at, "order.created", **job(op(f"N{at}", "M1", 600)))
    assert story.until(18).proposal is None
    assert story.until(19).proposal["created_at"] == 19
    assert story.statuses == ["open"]


def test_a_burst_that_never_ends_is_answered_after_the_longest_wait():
    story = Story(plant(), debounce=10, max_wait=60)
    for at in range(5, 60, 5):
        story.send_event(at, "order.created", **job(op(f"N{at}", "M1", 600)))
    assert story.proposal is None
    assert story.until(60).proposal["created_at"] == 60


@pytest.mark.parametrize(("change_cost", "resource"), [(0, "M2"), (1_000, "M1")])
def test_changes_to_the_released_plan_cost_in_the_objective(change_cost, resource):
    story = Story(plant(job(op("A", "M1", 1_000, "M2", 1_100))), freeze=0, change_cost=change_cost).approve()
    story.send_event(0, "resource.down", resource="M1", until=400)  # Moving would gain 300 s.
    assert places(story.proposal["plan"])["A"][0] == resource


def test_a_shop_that_runs_to_plan_within_tolerance_gets_no_proposal():
    story = Story(CHAIN).approve()
    story.start(100, "A", "M1")
    story.send_event(2_000, "operation.progressed", operation="A", remaining_work=1_800)
    story.send_event(2_500, "material.counted", material="oil", quantity=3)
    story.complete(3_800, "A")
    story.start(3_850, "B", "M2")
    story.complete(7_300, "B")
    assert story.until(100_000).statuses == ["released"]


def test_a_minute_that_pushes_work_past_a_night_is_still_a_minute():
    calendars = [{"id": "c", "shifts": [{"days": ["mon", "tue"], "from": "06:00", "to": "07:00"}]}]
    story = Story(
        plant(job(op("A", "M1", 3_600)), calendars=calendars, resources=[{"id": "M1", "calendar": "c"}])
    )
    story.approve().start(60, "A", "M1")
    assert story.until(80_000).statuses == ["released"]


def test_an_early_finish_is_used():
    story = running_chain()
    story.complete(600, "A")
    assert places(story.proposal["plan"]) == {"B": ("M2", 600, 4_200)}
    assert story.causes == ["ahead"]


def test_work_on_another_resource_is_not_to_plan_though_it_delays_nothing():
    story = Story(plant(job(op("A", "M1", 600, "M2", 700), op("B", "M3", 60)))).approve()
    story.start(0, "A", "M2")
    assert story.causes == ["elsewhere"]
    assert places(story.proposal["plan"]) == {"A": ("M2", 0, 700), "B": ("M3", 700, 760)}


def test_no_proposal_is_made_that_would_only_repeat_what_has_happened():
    story = Story(plant(job(op("A", "M1", 600, "M2", 700)))).approve()
    story.start(0, "A", "M2")
    story.until(7_200)
    assert story.statuses == ["released"]


def test_a_rejected_proposal_does_not_return_while_the_shop_follows_the_released_plan():
    slow = job(op("A", "M1", 7_200), op("A2", "M1", 7_200))
    story = Story(plant(slow), freeze=0).approve()
    story.send_event(0, "order.created", **job(op("R", "M1", 600), due=600))
    story.site.reject(story.proposal["id"], "ada")
    story.start(0, "A", "M1")
    for seconds in range(600, 7_000, 600):
        story.send_event(seconds, "operation.progressed", operation="A", remaining_work=7_200 - seconds)
    assert story.statuses == ["released", "rejected"]
    story.send_event(7_000, "operation.progressed", operation="A", remaining_work=3_000)
    assert story.statuses == ["released", "rejected", "open"]


def test_an_open_proposal_shows_a_due_date_that_has_changed():
    story = Story(plant(job(op("A", "M1", 3_600), due=4_000)))
    assert story.proposal["comparison"]["proposal"]["late_orders"] == 0
    story.send_event(0, "order.changed", id="job-A", due=3_000)
    assert story.statuses == ["open"]
    assert story.proposal["comparison"]["proposal"]["lateness"] == 600


def test_an_approval_that_comes_before_the_review_of_a_tighter_due_date_is_refused():
    story = Story(plant(job(op("A", "M1", 3_600), due=4_000)))
    story.receive(event(0, "order.changed", id="job-A", due=3_000))
    with pytest.raises(Stale, match="an order has changed"):
        story.approve()


def test_a_short_new_order_takes_the_idle_weeks_before_released_work():
    three_weeks = 21 * 86_400
    later = job(op("L1", "M1", 3_600), op("L2", "M2", 3_600), release=three_weeks)
    story = Story(plant(later)).approve()
    story.send_event(0, "order.created", **job(op("N1", "M1", 3_600), op("N2", "M2", 3_600)))
    assert places(story.proposal["plan"])["N2"] == ("M2", 3_600, 7_200)


def test_a_machine_that_is_back_early_is_used_if_that_is_clearly_better():
    story = Story(CHAIN, freeze=0)
    story.send_event(0, "resource.down", resource="M1", until=9_000)
    story.approve().send_event(600, "resource.up", resource="M1")
    assert places(story.proposal["plan"])["A"] == ("M1", 600, 4_200)
    assert story.proposal["released_plan_holds"] is True


def test_an_overrun_is_noticed_without_an_event():
    story = running_chain()
    assert story.until(3_899).proposal is None
    assert story.until(3_901).causes[0] == "overrun"


def test_a_missed_start_is_noticed_without_an_event():
    story = Story(CHAIN).approve()
    assert story.until(300).proposal is None
    assert story.until(301).causes[0] == "missed_start"


def test_an_overdue_delivery_is_noticed_without_an_event():
    steel = {"id": "steel", "receipts": [{"at": 1_000, "quantity": 1, "delivery": "D1"}]}
    story = Story(plant(job(op("A", "M1", 600, consumes={"steel": 1})), materials=[steel])).approve()
    assert story.until(1_299).proposal is None
    assert story.until(1_300).proposal["causes"][0]["message"] == "delivery D1 of steel is 5 min overdue"
    assert places(story.proposal["plan"]) == {"A": ("M1", 1_600, 2_200)}


def test_a_repair_past_its_estimate_is_noticed_without_an_event():
    story = Story(CHAIN)
    story.send_event(0, "resource.down", resource="M1", until=1_000)
    assert story.approve().until(1_299).proposal is None
    assert story.until(1_300).causes[0] == "late_repair"


def test_a_silent_shop_gets_proposals_ever_more_rarely():
    story = Story(CHAIN).until(7 * 86_400)
    assert 5 < len(story.statuses) < 20  # Without backing off there would be one every 15 minutes.


def test_a_rejected_proposal_does_not_come_back_unless_something_changed():
    story = running_chain()
    story.send_event(600, "resource.down", resource="M1", until=1_800)
    story.site.reject(story.proposal["id"], "ada", "we will catch up")
    story.send_event(700, "material.counted", material="oil", quantity=1)
    story.send_event(1_800, "resource.up", resource="M1")
    assert story.until(4_000).statuses == ["released", "rejected"]
    story.send_event(4_000, "resource.down", resource="M2", until=20_000)
    assert story.statuses == ["released", "rejected", "open"]


def test_after_a_rejection_new_trouble_is_still_noticed_but_time_alone_brings_nothing():
    untouched = Story(CHAIN)
    untouched.site.reject("p1", "ada")
    assert untouched.until(86_400).statuses == ["rejected"]

    for more_trouble in (None, "M2"):
        story = running_chain()
        story.send_event(600, "resource.down", resource="M1", until=1_800)
        story.site.reject("p2", "ada")
        if more_trouble:
            story.send_event(
                700, "resource.down", resource="M2", until=5_400
            )  # B would start 600 s later still.
        assert story.until(2_000).statuses[2:] == (["open"] if more_trouble else [])
        assert story.until(2_200).statuses[2:] == ["open"]  # The repair is overdue by now.


def test_events_alone_do_not_make_a_proposal_stale_and_approval_retimes_it():
    story = Story(CHAIN)
    story.start(120, "A", "M1")
    story.send_event(200, "operation.progressed", operation="A", remaining_work=3_700)
    assert story.statuses == ["open"]
    assert places(story.approve().released) == {"A": ("M1", 120, 3_900), "B": ("M2", 3_900, 7_500)}


def test_new_work_is_appended_to_an_open_proposal_that_holds():
    story = Story(CHAIN)
    story.send_event(0, "order.created", **job(op("N", "M1", 60)))
    assert story.statuses == ["open"]
    assert places(story.proposal["plan"])["N"] == ("M1", 3_600, 3_660)


def test_an_open_proposal_is_replaced_when_it_no_longer_holds():
    story = Story(CHAIN)
    story.send_event(0, "resource.down", resource="M1", until=800)
    assert story.statuses == ["open"]
    story.send_event(0, "resource.down", resource="M1", until=1_000)
    assert story.statuses == ["superseded", "open"]


def test_an_open_proposal_is_withdrawn_when_the_released_plan_holds_again():
    story = running_chain()
    story.send_event(600, "resource.down", resource="M1", until=9_000)
    story.send_event(660, "resource.up", resource="M1")
    assert story.statuses == ["released", "superseded"]


def test_a_stale_approval_is_refused_with_its_cause_and_a_fresh_proposal_follows():
    story = Story(CHAIN, debounce=60, max_wait=60).until(60)
    story.send_event(70, "resource.down", resource="M1")
    with pytest.raises(Stale, match="A is blocked: M1 is down with no known end"):
        story.approve()
    assert (story.until(70).statuses, story.released) == (["superseded", "open"], None)


@pytest.mark.parametrize(
    "trouble",
    [
        plant(job(op("A", "M1", 600, deadline=100))),
        plant(job(op("A", "M1", 600, release=500)), commitments=[{"operation": "A", "start": 100}]),
    ],
)
def test_a_missed_deadline_or_broken_pin_must_be_acknowledged(trouble):
    story = Story(trouble)
    assert story.proposal["needs_acknowledgement"] is True
    with pytest.raises(Conflict, match="acknowledge"):
        story.approve()
    assert story.approve(acknowledge=True).released["version"] == 1


def test_a_release_names_its_approver_and_is_made_once():
    story = Story(CHAIN).approve()
    assert story.site.approve("p1", "grace")["decided_by"] == "ada"
    assert (story.released["version"], story.released["approved_by"]) == (1, "ada")
    with pytest.raises(Conflict, match="p1 was released by ada"):
        story.site.reject("p1", "grace")
    with pytest.raises(NotFound):
        story.site.approve("p2", "grace")


def test_the_fold_ignores_a_release_that_names_the_wrong_version():
    story = Story(CHAIN).approve()
    record = json.loads(story.lines()[-1])
    story.twin.apply(record | {"data": record["data"] | {"version": 7, "by": "a stale worker"}})
    assert (story.released["version"], story.released["approved_by"]) == (1, "ada")


def test_a_finding_is_dropped_if_a_plan_was_released_during_its_search():
    story = Story(CHAIN)
    story.site.request_plan("ada")
    story.site.start_review()
    context = ReviewContext.of(story.twin)
    story.approve()
    assert story.site.close_review(context.position, review(context, review_budget(context))) is False
    assert story.until(0).proposal["base_version"] == 1


def cheap_or_fast():
    modes = [{"resource": "M1", "work": 600, "cost": 9}, {"resource": "M2", "work": 6_000}]
    return Story(plant(job({"id": "A", "modes": modes}, release=9_000))).approve()


def test_new_rules_wait_for_an_approval_of_their_own_which_releases_nothing():
    story = cheap_or_fast()
    story.send_event(10, "plant.configured", **story.plant | {"objectives": [{"mode_cost": 1}]})
    (revision,) = revisions.revisions(story.twin)
    assert (revision["status"], revision["changes"]) == ("open", {"objectives": [{"mode_cost": 1}]})
    assert places(story.replan())["A"][0] == "M1"
    story.site.decide_revision(revision["id"], "root", "approved")
    assert places(story.until(10).proposal["plan"])["A"][0] == "M2"
    assert story.released["version"] == 1


def test_rules_cannot_be_changed_by_dating_a_plant_before_the_first():
    story = cheap_or_fast()
    story.receive({
        "specversion": "1.0", "id": "early", "source": "erp", "type": "plant.configured", "time": iso(-60),
        "data": story.plant | {"objectives": [{"mode_cost": 1}]},
    })  # fmt: skip
    assert places(story.replan())["A"][0] == "M1"


def test_a_plant_that_only_describes_the_factory_anew_applies_at_once():
    story = cheap_or_fast()
    story.send_event(10, "plant.configured", **story.plant | {"resources": [{"id": "M2"}], "jobs": []})
    assert revisions.revisions(story.twin) == []
    assert places(story.proposal["plan"])["A"][0] == "M2"
