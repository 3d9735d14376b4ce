"""The twin plans with the work and the material that the reports leave."""

import pytest

from tests.support.plants import job, op, places, plant, reasons
from tests.support.story import Story, by_id
from twin_state.problem.remaining import still_to_wait

TEN_PIECES = plant(job(op("A", "M1", 1_000, "M2", 2_000), quantity=10))


def running(plant=TEN_PIECES):
    story = Story(plant)
    story.start(0, "A", "M1")
    return story


def test_running_work_keeps_its_start_and_resource_though_another_would_be_quicker():
    story = Story(TEN_PIECES)
    story.start(50, "A", "M2")
    assert places(story.until(400).replan()) == {"A": ("M2", 50, 2_050)}


def test_running_work_keeps_its_released_mode_through_later_releases():
    modes = [{"resource": "M1", "work": 5_000}, {"resource": "M1", "work": 1_000}]
    story = Story(plant(job({"id": "A", "modes": modes}))).approve()
    story.start(0, "A", "M1")
    story.until(100).replan()
    assert places(story.approve().until(200).replan()) == {"A": ("M1", 0, 1_000)}


def test_reported_remaining_work_comes_before_the_quantity():
    story = running()
    story.send_event(300, "operation.progressed", operation="A", quantity_done=9, remaining_work="PT15M")
    assert places(story.until(400).replan())["A"] == ("M1", 0, 1_200)


def test_else_it_follows_from_the_quantity_done():
    story = running()
    story.send_event(600, "operation.progressed", operation="A", quantity_done=2)  # 8 of 10 are left: 800 s.
    assert places(story.replan())["A"] == ("M1", 0, 1_400)


def test_a_setup_is_over_once_a_piece_is_made():
    modes = [{"resource": "M1", "work": 600, "work_per_unit": 100}]
    story = running(plant(job({"id": "A", "modes": modes}, quantity=10)))
    story.send_event(2_000, "operation.progressed", operation="A", quantity_done=5, quantity_scrapped=1)
    assert places(story.replan())["A"] == ("M1", 0, 2_400)


def test_else_it_follows_from_working_time_which_leaves_out_pauses_and_breakdowns():
    story = running()
    story.send_event(100, "operation.paused", operation="A")
    story.send_event(300, "operation.resumed", operation="A")
    story.send_event(400, "resource.down", resource="M1")
    story.send_event(900, "resource.up", resource="M1")
    assert places(story.replan())["A"] == ("M1", 0, 1_700)  # 200 s are done by 900.


def test_a_night_is_no_working_time():
    shifts = [{"days": ["mon", "tue"], "from": "06:00", "to": "07:00"}]
    resources = [{"id": "M1", "calendar": "c"}]
    story = running(
        plant(job(op("A", "M1", 5_000)), resources=resources, calendars=[{"id": "c", "shifts": shifts}])
    )
    assert places(story.until(50_000).replan())["A"] == ("M1", 0, 86_400 + 1_400)


def test_work_that_moves_to_another_machine_takes_its_share_along():
    story = running()
    story.send_event(250, "operation.paused", operation="A")
    story.send_event(250, "operation.resumed", operation="A", resource="M2")
    assert places(story.replan())["A"] == ("M2", 0, 250 + 1_500)


def test_paused_work_resumes_when_its_machine_is_free():
    story = running(plant(job(op("A", "M1", 1_000)), job(op("B", "M1", 500))))
    story.send_event(400, "operation.paused", operation="A")
    story.start(400, "B", "M1")
    paused = by_id(story.replan()["operations"])["A"]
    assert (paused["start"], paused["resume"], paused["end"]) == (0, 900, 1_500)
    assert story.anomalies == []


@pytest.mark.parametrize("report", [{}, {"remaining_work": 0}, {"quantity_done": 10}, {"quantity_done": 12}])
def test_unfinished_work_never_has_nothing_left(report):
    story = running()
    story.send_event(1_100, "operation.progressed", operation="A", **report)
    assert places(story.replan())["A"][2] > 1_100


def test_the_estimate_of_a_delay_doubles_each_time_it_is_reached():
    expected = [late + still_to_wait(late, 300) for late in (0, 299, 300, 599, 600, 1_199, 1_200)]
    assert expected == [1, 300, 600, 600, 1_200, 1_200, 2_400]


def test_scrap_lowers_later_work_and_shows_as_shortfall():
    later = {"id": "B", "modes": [{"resource": "M1", "work_per_unit": 100}]}
    story = running(plant(job(op("A", "M1", 1_000), later, quantity=10)))
    story.complete(1_000, "A", quantity_done=7, quantity_scrapped=3)
    assert places(story.replan()) == {"B": ("M1", 1_000, 1_700)}
    assert story.state["orders"][0]["shortfall"] == 3


def steel_story(stock=10, **material):
    jobs = job(op("A", "M1", 600, consumes={"steel": 4})), job(op("B", "M1", 600, consumes={"steel": 4}))
    return Story(plant(*jobs, materials=[{"id": "steel", "stock": stock, **material}]))


def test_material_is_consumed_once_at_the_start():
    story = steel_story()
    story.start(0, "A", "M1")
    assert story.stock("steel")["stock"] == 6
    story.send_event(10, "operation.paused", operation="A")
    story.start(20, "A", "M1")
    story.complete(30, "A")
    story.complete(40, "B")
    assert story.stock("steel")["stock"] == 2


def test_a_later_change_to_the_order_gives_no_material_back():
    story = steel_story()
    story.complete(10, "A")
    story.send_event(20, "order.changed", id="job-A", operations=[op("A2", "M1", 60)])
    assert story.stock("steel")["stock"] == 6


def test_a_count_replaces_all_that_came_before_it():
    story = steel_story()
    story.start(0, "A", "M1")
    story.send_event(10, "material.counted", material="steel", quantity=9)
    story.start(20, "B", "M1")
    assert story.stock("steel")["stock"] == 5


def test_a_receipt_that_names_a_delivery_replaces_that_much_of_it():
    story = steel_story(stock=0)
    story.send_event(0, "material.expected", material="steel", delivery="D1", quantity=99, at=9_000)
    story.send_event(1, "material.expected", material="steel", delivery="D1", quantity=8, at=5_000)
    story.send_event(100, "material.received", material="steel", delivery="D1", quantity=5)
    assert story.stock("steel") == {
        "id": "steel",
        "stock": 5,
        "expected": [{"delivery": "D1", "quantity": 3, "at": 5_000}],
    }
    assert sorted(start for _, start, _ in places(story.replan()).values()) == [100, 5_000]


def test_a_receipt_without_a_name_settles_only_the_plants_unnamed_receipts():
    story = steel_story(
        stock=0, receipts=[{"at": 500, "quantity": 3}, {"at": 900, "quantity": 1, "delivery": "D"}]
    )
    story.send_event(100, "material.received", material="steel", quantity=4)
    assert story.stock("steel")["expected"] == [{"delivery": "D", "quantity": 1, "at": 900}]
    assert list(reasons(story.replan()["blocked"]).values()) == [
        "steel: needs 4, has 4, 1 expected, and other work takes 4"
    ]
