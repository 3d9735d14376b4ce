"""Stories in which two parts of the model meet."""

from tests.core.model.stories import (
    activity_timeline,
    at,
    down,
    interval,
    op_with_mode,
    phases,
    placement,
    resources,
    solved,
    times,
    violations_in,
)
from tests.support.plants import job, op, plant

TOOL = {"id": "tool", "work": 50}
REPAINT = [{"resources": ["M2"], "matrix": {"x": {"y": 300}, "y": {"x": 300}}}]


def test_preparation_is_done_in_time_for_a_pinned_start():
    # [6, 13] x and the tool need 101 + 50 s, one more than there is.
    jobs = job(op("a", "M1", 10, preparation=[TOOL])), job(op("x", "M1", 101))
    assert times(solved(plant(*jobs, commitments=[{"operation": "a", "start": 150}]))) == {
        "a": (150, 160),
        "x": (160, 261),
    }


def test_work_goes_before_a_pinned_start_only_if_its_follow_up_fits_too():
    # [6, 13]
    jobs = job(op("a", "M1", 10)), job(op("x", "M1", 101, follow_up=[TOOL]))
    assert times(solved(plant(*jobs, commitments=[{"operation": "a", "start": 150}]))) == {
        "a": (150, 160),
        "x": (160, 261),
    }


def test_a_pinned_consumer_has_its_producer_go_first():
    # [10, 13] x is due sooner, but the body is needed at 100.
    document = plant(
        job(op("x", "M1", 100), due=100),
        job(op("make", "M1", 100, produces={"body": 1})),
        job(op("use", "M2", 10, consumes={"body": 1})),
        materials=[{"id": "body"}],
        commitments=[{"operation": "use", "start": 100}],
    )
    assert times(solved(document)) == {"make": (0, 100), "x": (100, 200), "use": (100, 110)}


def test_a_route_is_taken_for_the_sake_of_its_by_product():
    # [1, 10] Only the slow route leaves the offcut that b needs.
    routes = [{"id": name, "operations": [name]} for name in ("fast", "slow")]
    document = plant(
        job(op("fast", "M1", 10), op("slow", "M1", 200, produces={"offcut": 1}), routes=routes),
        job(op("b", "M2", 10, consumes={"offcut": 1})),
        materials=[{"id": "offcut"}],
    )
    assert times(solved(document)) == {"slow": (0, 200), "b": (200, 210)}


def test_each_lot_chooses_its_own_workplan():
    # [1] The full lot takes 100 s on M1, while the remainder takes 60 on M2.
    workplans = [
        {"id": name, "operations": [op_with_mode(name, machine, {"work_per_unit": work})]}
        for name, machine, work in [("p", "M1", 10), ("q", "M2", 20)]
    ]
    order = {"id": "O", "workplans": ["p", "q"], "quantity": 13, "max_lot": 10}
    plan = solved({"resources": resources("M1", "M2"), "workplans": workplans, "orders": [order]})
    assert (times(plan), plan["routes"]) == ({"O-1-p": (0, 100), "O-2-q": (0, 60)}, {"O-1": "p", "O-2": "q"})


def test_a_changeover_follows_the_follow_up_and_precedes_the_preparation():
    # [6] 100 + 20 + 300 + 50.
    steps = (
        op("a", "M2", 100, family="x", follow_up=[{"id": "sweep", "work": 20}]),
        op("b", "M2", 10, family="y", preparation=[TOOL]),
    )
    plan = solved(plant(job(*steps), transitions=REPAINT))
    assert activity_timeline(plan) == [
        ("a", "follow_up", 100, 120),
        ("b", "changeover", 120, 420),
        ("b", "preparation", 420, 470),
    ]
    assert times(plan)["b"] == (470, 480)


def test_a_changeover_pauses_overnight():
    # 200 of its 300 s fit before the night.
    machine = resources(M2={"initial_family": "x", **down(200, 1000)})
    plan = solved(plant(job(op("a", "M2", 10), family="y"), resources=machine, transitions=REPAINT))
    assert (activity_timeline(plan), times(plan)) == ([("a", "changeover", 0, 1100)], {"a": (1100, 1110)})


def test_a_continuous_phase_may_not_begin_as_the_shift_ends():
    # [5] Starting at 0, the first phase would end with the shift. A second later it ends in the next one.
    steps = [{"work": 100}, {"work": 10, "continuous": True}]
    plan = solved(
        plant(job(op_with_mode("a", "M1", {"phases": steps})), resources=resources(M1=down(100, 500)))
    )
    assert phases(plan, "a") == [(1, 501), (501, 511)]


def test_a_fixture_that_two_phases_retain_is_free_between_them():
    # [4] The second phase waits for Ada until 300.
    jig = {"resource": "Jig", "retained": True}
    steps = [{"work": 100, "needs": [jig]}, {"work": 50, "needs": [jig, "Ada"]}]
    document = plant(
        job(op_with_mode("a", "M1", {"phases": steps})),
        job(op("b", "Jig", 200)),
        resources=resources("M1", "Jig", Ada=down(0, 300)),
    )
    plan = solved(document)
    assert (plan["measures"]["makespan"], phases(plan, "a")[1]) == (350, (300, 350))


def test_a_campaign_does_not_wait_for_a_rival_that_is_blocked():
    # Red would go on with the campaign, but does not fit into the horizon.
    document = plant(
        job(op("blue", "M1", 100), family="blue"),
        job(op("red", "M1", 900), family="red"),
        resources=resources(M1={"initial_family": "red"}),
        policies=[{"kind": "campaign", "min_work": 200}],
        horizon=500,
    )
    plan = solved(document)
    assert (times(plan), [blocked["operation"] for blocked in plan["blocked"]]) == (
        {"blue": (0, 100)},
        ["red"],
    )
    assert plan["construction"][0]["exceptions"]["campaign"] == "fallback"


def test_jobs_that_wait_for_each_other_have_no_common_order():
    # A must be first on M1, and B on M2.
    a = job(op("a1", "M1", 10), op("a2", "M2", 10, predecessors=["b2"]))
    b = job(op("b1", "M1", 10, predecessors=["a1"]), op("b2", "M2", 10))
    plan = solved(plant(a, b, common_job_order=True))
    assert "common_job_order" in [blocked.get("constraint") for blocked in plan["blocked"]]
    assert "not proof" in plan["search"]["shortfall"]


def test_a_common_order_holds_for_jobs_that_pass_the_machines_in_reverse():
    # Whichever job is first is so on both machines, so nothing overlaps.
    a = job(op("a1", "M1", 10), op("a2", "M2", 20), due=30)
    b = job(op("b1", "M2", 30), op("b2", "M1", 40))
    assert times(solved(plant(a, b, common_job_order=True))) == {
        "a1": (0, 10),
        "a2": (10, 30),
        "b1": (30, 60),
        "b2": (60, 100),
    }


def test_a_paused_operation_keeps_its_unit_of_a_pool():
    # [4, 12] One of two units is held until 500, so the others go one after the other.
    held = {"resource": "Pool", "start": -50, "remaining_work": 10, "held_until": 500}
    jobs = (
        job(op("h", "Pool", 100, running=held)),
        job(op("a", "Pool", 100), due=100),
        job(op("b", "Pool", 100)),
    )
    document = plant(*jobs, resources=resources(Pool={"capacity": 2}))
    plan = solved(document)
    assert (times(plan), placement(plan, "h")["resume"]) == (
        {"h": (-50, 510), "a": (0, 100), "b": (100, 200)},
        500,
    )
    both = at("h", "Pool", -50, 510, resume=500), at("a", "Pool", 0, 100), at("b", "Pool", 0, 100)
    assert violations_in(document, *both) == [("hold", "b")]


def test_a_pin_in_a_pause_is_broken_and_the_work_follows_the_pause():
    # [13]
    document = plant(
        job(op("a", "M1", 10)),
        calendars=[{"id": "c", "periods": [interval(500, 900)]}],
        resources=resources(M1={"calendar": "c"}),
        commitments=[{"operation": "a", "start": 100}],
    )
    plan = solved(document)
    assert (times(plan), plan["broken_commitments"][0]["dimensions"]) == ({"a": (500, 510)}, ["start"])
