"""The live twin plans with the full production model: changeovers, follow-ups, routes, lags and lots."""

import pytest

from tests.support.plants import job, op, places, plant, reasons
from tests.support.story import Story, by_id, event

PAINT = [{"resources": ["M1"], "matrix": {"red": {"blue": 1_200}, "blue": {"red": 1_800}}}]
INSPECT = [{"id": "inspect", "resource": "Lab", "work": 1_200, "holds_product": True}]


def shop(*jobs, **fields):
    resources = [{"id": name} for name in ("M1", "M2", "Lab", "Ada", "Bob")]
    return plant(*jobs, **{"resources": resources} | fields)


def activities(plan, name):
    placed = by_id(plan["operations"])[name]
    return [(entry["id"], entry["start"], entry["end"]) for entry in placed.get("activities", ())]


def test_a_machines_state_is_the_family_that_it_last_ran():
    story = Story(shop(job(op("A", "M1", 600), family="blue"), transitions=PAINT)).approve()
    story.start(0, "A", "M1")
    story.complete(600, "A")
    story.send_event(700, "order.created", **job(op("B", "M1", 600), family="red"))
    assert by_id(story.state["resources"])["M1"]["family"] == "blue"
    assert activities(story.proposal["plan"], "B") == [("changeover", 700, 2_500)]


def changing_over():
    """Red is on M1, and blue is released with its changeover from 0 to 1,200."""
    resources = [{"id": "M1", "initial_family": "red"}]
    return Story(
        shop(job(op("A", "M1", 600), family="blue"), resources=resources, transitions=PAINT)
    ).approve()


def test_a_changeover_without_reports_is_taken_to_run_as_released():
    story = changing_over().until(1_000)
    assert story.proposal is None
    plan = story.replan()
    assert places(plan) == {"A": ("M1", 1_200, 1_800)}
    assert activities(plan, "A") == [("changeover", 1_000, 1_200)]
    # The release of what is left of it loses none of what was done.
    assert activities(story.approve().until(1_100).replan(), "A") == [("changeover", 1_100, 1_200)]
    assert activities(story.approve().until(1_200).replan(), "A") == []


def test_reports_on_a_changeover_replace_the_assumption():
    story = changing_over()
    story.send_event(900, "activity.started", operation="A", activity="changeover")
    assert places(story.proposal["plan"]) == {"A": ("M1", 2_100, 2_700)}
    story.send_event(1_000, "activity.completed", operation="A", activity="changeover")
    assert places(story.replan()) == {"A": ("M1", 1_200, 1_800)}


def test_a_breakdown_holds_up_a_changeover_that_has_begun():
    story = changing_over()
    story.send_event(500, "resource.down", resource="M1", until=1_500)
    # 700 s of it are left when the machine is back.
    assert places(story.proposal["plan"]) == {"A": ("M1", 2_200, 2_800)}


def test_a_product_is_in_the_books_at_completion_but_is_planned_with_after_its_inspection():
    maker = job(op("A", "M1", 600, follow_up=INSPECT, produces_per_unit={"part": 1}), quantity=5)
    story = Story(
        shop(maker, job(op("B", "M2", 600, consumes={"part": 4})), materials=[{"id": "part"}])
    ).approve()
    story.start(0, "A", "M1")
    story.complete(600, "A", quantity_done=4, quantity_scrapped=1)
    assert story.stock("part")["stock"] == 4
    plan = story.until(900).replan()
    assert (activities(plan, "A"), places(plan)["B"]) == ([("inspect", 900, 1_800)], ("M2", 1_800, 2_400))
    assert [(entry["source"], entry["producer"]) for entry in plan["allocations"]] == [("operation", "A")]
    assert places(story.approve().until(1_800).replan()) == {"B": ("M2", 1_800, 2_400)}


def test_scrap_of_an_intermediate_blocks_its_consumer():
    maker = job(op("A", "M1", 600, produces_per_unit={"part": 1}), quantity=5)
    story = Story(
        shop(maker, job(op("B", "M2", 600, consumes={"part": 5})), materials=[{"id": "part"}])
    ).approve()
    story.complete(600, "A", quantity_scrapped=2)
    assert reasons(story.proposal["plan"]["blocked"]) == {"B": "part: needs 5, has 3, none expected"}


def test_running_work_keeps_its_machine_while_its_inspection_is_blocked():
    story = Story(
        shop(job(op("A", "M1", 600, follow_up=INSPECT)), job(op("B", "M1", 600, release=1)))
    ).approve()
    story.start(0, "A", "M1")
    story.send_event(100, "resource.down", resource="Lab")
    plan = story.proposal["plan"]
    assert reasons(plan["blocked"]) == {"A": "Lab is down with no known end"}
    assert places(plan) == {"B": ("M1", 600, 1_200)}


def routed():
    routes = [{"id": "fast", "operations": ["A"]}, {"id": "slow", "operations": ["B", "C"]}]
    work = op("A", "M1", 600), op("B", "M2", 600), op("C", "M2", 600), op("D", "Lab", 600)
    return Story(shop(job(*work, id="J", routes=routes))).approve()


def test_a_start_on_another_route_pins_that_route():
    story = routed()
    assert story.released["routes"] == {"J": "fast"}
    story.start(0, "B", "M2")
    assert places(story.proposal["plan"]) == {
        "B": ("M2", 0, 600),
        "C": ("M2", 600, 1_200),
        "D": ("Lab", 1_200, 1_800),
    }
    assert (story.operation("A")["status"], story.anomalies) == ("left_out", [])
    for name in "BCD":
        story.complete(1_800, name)
    assert story.state["orders"][0]["status"] == "completed"


def test_work_takes_its_other_route_when_a_machine_is_lost():
    story = routed()
    story.send_event(0, "resource.down", resource="M1")
    proposal = story.proposal
    assert (proposal["plan"]["routes"], proposal["plan"]["blocked"]) == ({"J": "slow"}, [])
    assert {change["operation"]: change["change"] for change in proposal["changes"]} == {
        "A": "removed",
        "B": "added",
        "C": "added",
        "D": "moved",
    }


@pytest.mark.parametrize(
    ("dimensions", "needs", "start"), [(["resource", "start"], ["Bob"], 0), (["mode", "start"], ["Ada"], 900)]
)
def test_frozen_work_takes_another_worker_to_keep_its_start_unless_its_mode_is_frozen(
    dimensions, needs, start
):
    modes = [{"resource": "M1", "work": work, "needs": [name]} for name, work in (("Ada", 600), ("Bob", 700))]
    story = Story(
        shop(job({"id": "A", "modes": modes})), freeze_by_resource={"M1": {"dimensions": dimensions}}
    ).approve()
    story.send_event(0, "resource.down", resource="Ada", until=900)
    (placed,) = story.proposal["plan"]["operations"]
    assert (placed["needs"], placed["start"]) == (needs, start)


def test_frozen_work_starts_later_where_its_successors_maximum_lag_needs_that():
    story = Story(shop(job(op("A", "M1", 600, release=600), op("B", "M2", 600, max_lag=0)))).approve()
    story.send_event(0, "resource.down", resource="M2", until=1_700)
    plan = story.proposal["plan"]
    assert places(plan) == {"A": ("M1", 1_100, 1_700), "B": ("M2", 1_700, 2_300)}
    assert plan["missed_deadlines"] == []


def test_lags_count_from_finished_work_and_a_lost_one_must_be_acknowledged():
    story = Story(
        shop(job(op("A", "M1", 600), op("B", "M2", 600, min_lag=300, max_lag=400))), freeze=0
    ).approve()
    story.complete(500, "A")
    assert places(story.replan()) == {"B": ("M2", 800, 1_400)}
    story.approve().send_event(600, "resource.down", resource="M2", until=1_000)
    (missed,) = story.proposal["plan"]["missed_deadlines"]
    assert (missed["kind"], missed["late_by"]) == ("max_lag", 100)
    assert story.proposal["needs_acknowledgement"] is True


def test_remaining_work_is_kept_by_phase_and_paused_work_restarts():
    phases = [{"id": "load", "work": 600, "needs": ["Ada"]}, {"id": "run", "work": 1_200}]
    work = {
        "id": "A",
        "modes": [{"resource": "M1", "phases": phases}],
        "restart": [{"id": "warm-up", "work": 50}],
    }
    story = Story(shop(job(work))).approve()
    story.start(0, "A", "M1")
    story.send_event(100, "operation.progressed", operation="A", phase="load", remaining_work=900)
    assert story.replan()["operations"][0]["phases"] == [
        {"start": 100, "end": 1_000},
        {"start": 1_000, "end": 2_200},
    ]
    story.send_event(1_300, "operation.paused", operation="A")
    (placed,) = story.replan()["operations"]
    # Loading is over, so Ada is free; 900 s of running are left.
    assert (placed["resume"], placed["end"], "needs" in placed) == (1_350, 2_250, False)


def test_an_order_in_lots_is_one_order_with_one_due_date():
    press = {"id": "press", "modes": [{"resource": "M1", "work_per_unit": 60}]}
    story = Story(shop(workplans=[{"id": "lid", "operations": [press]}]))
    story.send_event(0, "order.created", id="O", workplan="lid", quantity=25, max_lot=10, due=1_400)
    assert story.proposal["measures"]["weighted_tardiness"] == 100  # 25 pieces take 1,500 s.
    story.approve().complete(600, "O-1-press", quantity_done=9)
    assert [(order["id"], order["shortfall"]) for order in story.state["orders"]] == [("O", 1)]
    assert (story.operation("O-3-press")["job"], story.operation("O-3-press")["quantity"]) == ("O-3", 5)


def test_jobs_that_have_begun_lead_the_common_order():
    first = job(op("A1", "M1", 600), op("A2", "M2", 600), id="A", due=9_000)
    second = job(op("B1", "M1", 600), op("B2", "M2", 600), id="B", due=0)
    story = Story(shop(first, second, common_job_order=["M1", "M2"]))
    story.complete(0, "A1")
    story.complete(1, "B1")
    assert [placed["id"] for placed in story.replan()["operations"]] == ["A2", "B2"]


def test_a_small_delay_keeps_the_order_of_inspections():
    # B is inspected from 1,200 to 2,400, and A then, although A starts first. P makes B a minute late.
    first_job = job(op("A", "M1", 2_300, release=100, follow_up=INSPECT))
    second_job = job(op("P", "M2", 600), op("B", "M2", 600, follow_up=INSPECT))
    story = Story(shop(first_job, second_job), freeze=0).approve()
    story.start(60, "P", "M2")
    assert activities(story.released, "A") == [("inspect", 2_400, 3_600)]
    assert story.proposal is None


@pytest.mark.parametrize(
    "stray", [{"family": {"code": 7}}, {"routes": "R1"}, {"max_lot": "n/a"}, {"jobs": 3}]
)
def test_a_senders_own_field_with_the_name_of_a_key_is_left_out_and_shown(stray):
    story = Story(shop())
    story.send_event(
        0, "order.created", **job(op("A", "M1", 600, min_lag=5, attributes=[1]), id="J"), **stray
    )
    story.send_event(0, "operation.started", operation="A", resource="M1", mode={"shift": 2})
    assert places(story.proposal["plan"]) == {"A": ("M1", 0, 600)}
    assert set(story.anomalies) == {("ignored_field", "J")}


def test_a_fault_in_the_basic_keys_of_an_order_still_rejects_it():
    outcome, reason = Story(shop()).receive(event(0, "order.created", **job(op("A", "M1", -1), family=[])))
    assert outcome == "rejected" and "operations[0].modes[0].work" in reason


@pytest.mark.parametrize("change", [{"max_lot": None}, {"max_lot": 5}, {"quantity": 10}], ids=str)
def test_a_change_does_not_undo_lots_on_which_work_has_begun(change):
    story = Story(shop())
    story.send_event(0, "order.created", **job(op("a", "M1", 600), id="O", quantity=25, max_lot=10))
    story.complete(600, "O-1-a")
    story.start(600, "O-2-a", "M1")
    story.send_event(700, "order.changed", id="O", **change)
    assert places(story.replan())["O-2-a"] == ("M1", 600, 1_200)
    assert (story.operation("O-1-a")["quantity"], story.anomalies) == (10, [("ignored_field", "O")])


def test_work_that_another_worker_takes_over_has_only_what_the_first_did():
    modes = [{"id": name, "resource": "M1", "work": 7_200, "needs": [name]} for name in ("Ada", "Bob")]
    story = Story(shop(job({"id": "A", "modes": modes})))
    story.send_event(0, "operation.started", operation="A", resource="M1", mode="Ada")
    story.send_event(600, "resource.down", resource="Ada")
    story.send_event(4_200, "operation.started", operation="A", resource="M1", mode="Bob")
    assert places(story.replan()) == {"A": ("M1", 0, 10_800)}


def test_work_that_moves_away_leaves_its_family_on_the_machine():
    story = Story(shop(job(op("A", "M1", 600, "M2", 600), family="blue"), transitions=PAINT))
    story.start(0, "A", "M1")
    story.start(300, "A", "M2")
    story.send_event(300, "order.created", **job(op("B", "M1", 600), family="red"))
    assert activities(story.replan(), "B") == [("changeover", 300, 2_100)]


def test_rounding_at_a_rate_does_not_break_a_tight_lag():
    resources = [{"id": "M1", "rate": 0.8}, {"id": "M2"}]
    story = Story(
        shop(
            job(op("A", "M1", 800), op("B", "M2", 600, max_lag=0)),
            resources=resources,
            commitments=[{"operation": "B", "start": 1_000}],
        )
    ).approve()
    story.start(0, "A", "M1")
    for second in range(101, 106):
        story.send_event(second, "operation.progressed", operation="A", remaining_work=800 - 0.8 * second - 1)
        assert story.proposal is None
