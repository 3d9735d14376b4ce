"""A standing approval releases what it covers, in its admin's name, and nothing else."""

import pytest

from tests.support.plants import job, op, places, plant
from tests.support.story import Story, event
from twin_state.review.context import ReviewContext
from twin_state.review.review import review, review_budget

HOUR = 3_600
#: U can start after an hour, on M1 or more slowly on M2.
FLEXIBLE = plant(job(op("U", "M1", HOUR, "M2", 2 * HOUR), release=HOUR, due=3 * HOUR, priority=9))


def with_standing_approval(document=FLEXIBLE, **rule):
    return Story(document, execution="sequence", auto_release=rule).approve_rules()


def break_m1(story):
    """On M1, U would now be four hours late. On M2 it is on time."""
    story.send_event(60, "resource.down", resource="M1", until=6 * HOUR)


def test_nothing_is_released_before_an_admin_has_approved_the_rule():
    story = Story(FLEXIBLE, execution="sequence", auto_release={"changes": "any"}).until(HOUR)
    assert story.released is None


def test_a_release_names_the_admin_and_the_revision():
    story = with_standing_approval(changes="new_work")
    (revision,) = story.twin.configuration.revisions
    header = story.twin.proposals.headers[story.released["proposal"]]
    assert (story.released["approved_by"], header["standing"]) == ("root", revision.id)


def test_new_work_is_put_in_at_its_best_place_without_reordering_released_work():
    jobs = job(op("A", "M1", HOUR), due=9 * HOUR), job(op("B", "M1", HOUR), due=9 * HOUR)
    story = with_standing_approval(plant(*jobs), changes="new_work")
    order = list(places(story.released))
    story.send_event(0, "order.created", **job(op("R", "M1", 600), due=600))
    assert list(places(story.released)) == ["R", *order]
    assert story.proposal is None


def test_a_reassignment_waits_for_a_planner_while_new_work_passes_it():
    story = with_standing_approval(changes="new_work")
    break_m1(story)
    waiting = story.proposal["id"]
    story.send_event(120, "order.created", **job(op("N", "M2", 600), due=HOUR))
    assert (places(story.released)["U"][0], "N" in places(story.released)) == ("M1", True)
    assert (story.proposal["id"], story.proposal["base_version"]) == (waiting, story.released["version"])

    story.approve()

    assert places(story.released) == {"N": ("M2", 120, 720), "U": ("M2", HOUR, 3 * HOUR)}


@pytest.mark.parametrize(("changes", "resource"), [("no_order_later", "M1"), ("any", "M2")])
def test_only_any_releases_a_plan_that_makes_another_order_later(changes, resource):
    other = job(op("Z", "M2", HOUR), release=2 * HOUR, due=3 * HOUR)
    story = with_standing_approval(plant(*FLEXIBLE["jobs"], other), changes=changes)
    break_m1(story)
    assert places(story.released)["U"][0] == resource
    assert (story.proposal is None) == (changes == "any")


def test_no_order_later_releases_a_plan_that_costs_no_order_anything():
    story = with_standing_approval(changes="no_order_later")
    break_m1(story)
    assert places(story.released)["U"][0] == "M2"


def test_it_waits_for_a_person_as_long_as_it_is_told_to():
    story = with_standing_approval(changes="any", after=900)
    assert story.until(899).released is None
    assert story.until(900).released["approved_by"] == "root"


def test_it_applies_only_in_the_hours_of_its_calendar():
    nights = [{"id": "nights", "shifts": [{"days": ["mon"], "from": "22:00", "to": "06:00"}]}]
    story = with_standing_approval(FLEXIBLE | {"calendars": nights}, changes="any", calendar="nights")
    assert story.until(16 * HOUR - 1).released is None
    assert story.until(16 * HOUR).released["released_at"] == 16 * HOUR


def test_what_needs_acknowledging_is_left_to_a_person():
    story = with_standing_approval(changes="any")
    story.send_event(0, "order.created", **job(op("D", "M1", HOUR), deadline=600))
    assert story.until(HOUR).proposal["needs_acknowledgement"]
    assert "D" not in places(story.released)


def test_a_rejection_is_not_overridden_until_a_person_approves_again():
    story = with_standing_approval(changes="any", after=60).until(60)
    break_m1(story)
    story.site.reject(story.proposal["id"], "ada")
    story.send_event(100, "resource.down", resource="M1")
    assert places(story.until(1_000).released)["U"][0] == "M1"

    story.approve()

    story.send_event(1_000, "order.created", **job(op("N", "M2", 600)))
    assert "N" in places(story.until(1_060).released)


def test_work_whose_placing_was_rejected_is_not_released_with_later_work():
    story = with_standing_approval(changes="new_work", after=60).until(60)
    story.send_event(60, "order.created", **job(op("N", "M2", 600)))
    story.site.reject(story.proposal["id"], "ada")
    story.send_event(100, "order.created", **job(op("O", "M2", 600)))
    assert list(places(story.until(1_000).released)) == ["U"]


def test_a_rejected_shift_of_starts_does_not_come_in_with_new_work():
    document = plant(job(op("U", "M1", HOUR), release=HOUR), resources=[{"id": "M1"}, {"id": "M2"}])
    story = Story(document, auto_release={"changes": "new_work"}).approve_rules()
    break_m1(story)
    story.site.reject(story.proposal["id"], "ada")
    story.send_event(120, "order.created", **job(op("N", "M2", 600)))
    assert places(story.released) == {"U": ("M1", HOUR, 2 * HOUR)}


def test_new_work_passes_an_unanswered_proposal_once_the_wait_is_over():
    story = with_standing_approval(changes="new_work", after=600).until(600)
    story.send_event(700, "resource.down", resource="M1", until=6 * HOUR)
    story.send_event(800, "order.created", **job(op("N", "M2", 600), release=5 * HOUR))
    assert "N" not in places(story.until(1_299).released)
    assert "N" in places(story.until(1_300).released)
    assert (story.proposal["base_version"], places(story.proposal["plan"])["U"][0]) == (2, "M2")


def test_a_proposal_whose_only_purpose_has_been_released_is_withdrawn():
    story = with_standing_approval(changes="new_work", after=600).until(600)
    story.send_event(700, "order.created", **job(op("N", "M2", 600)))
    assert "N" in places(story.until(1_300).released)
    assert story.proposal is None


def test_replacing_a_proposal_does_not_restart_the_wait():
    rule = {"changes": "any", "after": 1_800}
    story = Story(plant(job(op("A", "M1", HOUR))), auto_release=rule).approve_rules()
    assert story.until(1_800).released["released_at"] == 1_800


def test_a_release_is_dropped_if_an_order_changes_during_its_review():
    story = with_standing_approval(changes="any")
    story.receive(event(0, "order.created", **job(op("N", "M2", 600))))
    position = story.site.start_review()
    context = ReviewContext.of(story.twin)
    story.receive(event(0, "order.changed", id="job-N", deadline=60))
    assert not story.site.close_review(position, review(context, review_budget(context)))
    assert story.until(10).proposal["needs_acknowledgement"]
    assert "N" not in places(story.released)


def test_a_site_without_work_is_not_asked_to_approve_an_empty_plan():
    assert with_standing_approval(plant(), changes="new_work").statuses == []


def test_a_later_plant_cannot_widen_the_hours_that_the_admin_approved():
    def nights(begin):
        return {"calendars": [{"id": "nights", "shifts": [{"days": ["mon"], "from": begin, "to": "24:00"}]}]}

    story = with_standing_approval(FLEXIBLE | nights("22:00"), changes="any", calendar="nights")
    story.send_event(60, "plant.configured", **story.plant | nights("00:00"))
    assert story.until(16 * HOUR - 1).released is None
    assert story.until(16 * HOUR).released is not None
