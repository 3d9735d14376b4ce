"""Under `sequence` execution, times follow from the released order, and a planner is asked only for gains."""

from tests.support.plants import job, op, places, plant
from tests.support.story import Story

HOUR = 3_600
CHAIN = plant(job(op("A", "M1", HOUR), op("B", "M2", HOUR), due=10 * HOUR))
#: M1 does the urgent U first. M2 could do it too, but more slowly.
FLEXIBLE = plant(job(op("U", "M1", HOUR, "M2", 2 * HOUR), release=HOUR, due=3 * HOUR))


def released(document, **settings):
    return Story(document, execution="sequence", **settings).approve()


def test_delays_and_early_finishes_that_make_no_order_late_need_no_decision():
    story = released(CHAIN)
    story.start(1_000, "A", "M1")
    story.complete(2 * HOUR, "A")
    story.start(3 * HOUR, "B", "M2")
    story.complete(3 * HOUR + 60, "B")
    assert story.statuses == ["released"]


def test_time_that_is_won_is_kept_without_a_release():
    story = released(CHAIN)
    story.start(0, "A", "M1")
    story.complete(600, "A")
    assert places(story.replan()) == {"B": ("M2", 600, 600 + HOUR)}
    assert story.proposal["plan"]["broken_commitments"] == []


def test_a_start_that_is_frozen_by_an_explicit_setting_holds_to_the_second():
    story = released(CHAIN, freeze=2 * HOUR, freeze_dimensions=["resource", "order", "start"])
    story.start(0, "A", "M1")
    story.complete(600, "A")
    assert places(story.replan()) == {"B": ("M2", HOUR, 2 * HOUR)}
    assert places(story.approve().released) == {"B": ("M2", HOUR, 2 * HOUR)}


def test_new_work_may_use_a_gap_before_frozen_work():
    story = released(CHAIN, freeze=2 * HOUR)
    story.send_event(0, "order.created", **job(op("N", "M2", 600), due=600))
    assert places(story.proposal["plan"])["N"] == ("M2", 0, 600)
    assert story.proposal["plan"]["broken_commitments"] == []


def test_a_cancellation_needs_no_decision():
    story = released(plant(job(op("A", "M1", HOUR)), job(op("B", "M1", HOUR))))
    story.send_event(0, "order.cancelled", id="job-A")
    assert story.statuses == ["released"]


def test_a_breakdown_is_answered_only_if_another_plan_gains_the_clear_gain():
    story = released(FLEXIBLE)
    story.send_event(0, "resource.down", resource="M1", until=2 * HOUR + 1_700)
    assert story.statuses == ["released"]  # U would be 1,700 s late, and on M2 on time.
    story.send_event(0, "resource.down", resource="M1", until=2 * HOUR + 1_900)
    assert places(story.proposal["plan"]) == {"U": ("M2", HOUR, 3 * HOUR)}


def test_work_that_cannot_be_carried_out_is_always_answered():
    story = released(FLEXIBLE, clear_gain=100 * HOUR)
    story.send_event(0, "resource.down", resource="M1")
    assert places(story.proposal["plan"]) == {"U": ("M2", HOUR, 3 * HOUR)}


def test_ordinary_slips_are_not_asked_about_twice_within_the_proposal_interval():
    # A overruns on M1 by hours, so U is better off on M2.
    jobs = (
        job(op("A", "M1", HOUR), due=HOUR),
        job(op("U", "M1", HOUR, "M2", 2 * HOUR), release=HOUR, due=2 * HOUR),
    )
    story = released(plant(*jobs), freeze=0, proposal_interval=1_000)
    story.start(0, "A", "M1")
    story.send_event(900, "operation.progressed", operation="A", remaining_work=5 * HOUR)
    assert story.statuses == ["released"]
    story.send_event(1_000, "operation.progressed", operation="A", remaining_work=5 * HOUR)
    assert places(story.proposal["plan"])["U"] == ("M2", HOUR, 3 * HOUR)


def test_an_open_proposal_takes_in_an_urgent_order_under_its_id():
    story = Story(CHAIN, execution="sequence")
    story.send_event(0, "order.created", **job(op("R", "M1", 600), due=600))
    assert story.statuses == ["open"]
    assert places(story.proposal["plan"])["R"] == ("M1", 0, 600)


def test_a_slow_approval_releases_the_same_order_at_later_times():
    story = Story(CHAIN, execution="sequence").until(2 * HOUR).approve()
    assert places(story.released) == {"A": ("M1", 2 * HOUR, 3 * HOUR), "B": ("M2", 3 * HOUR, 4 * HOUR)}


def test_a_better_order_in_a_pool_is_proposed():
    jobs = [job(op(name, "Pool", HOUR), due=due * HOUR) for name, due in (("A", 1), ("B", 1), ("C", 9))]
    story = released(plant(*jobs, resources=[{"id": "Pool", "capacity": 2}]), freeze=0)
    story.send_event(0, "order.changed", id="job-C", due=HOUR, priority=50)
    assert places(story.proposal["plan"])["C"] == ("Pool", 0, HOUR)


def test_a_gain_that_came_too_soon_is_proposed_when_the_interval_ends():
    long_job = job(op("A", "M1", HOUR), due=HOUR)
    urgent = job(op("U", "M1", HOUR, "M2", 2 * HOUR), release=HOUR, due=2 * HOUR)
    story = released(plant(long_job, urgent), freeze=0, proposal_interval=1_000)
    story.start(0, "A", "M1")
    story.send_event(900, "operation.progressed", operation="A", remaining_work=5 * HOUR)
    assert story.until(1_000).proposal["created_at"] == 1_000
