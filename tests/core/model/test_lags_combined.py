"""Maximum lags where they meet another part of the model."""

from tests.core.model.stories import activities, down, op_with_mode, resources, solved, times
from tests.support.plants import job, op, plant

REPAINT = [{"resources": ["M2"], "matrix": {"x": {"y": 300}, "y": {"x": 300}}}]


def test_a_predecessor_is_delayed_for_its_successors_changeover():
    # [8] M2 is ready at 300.
    document = plant(
        job(op("a", "M1", 100), op("b", "M2", 10, max_lag=0), family="y"),
        resources=resources("M1", M2={"initial_family": "x"}),
        transitions=REPAINT,
    )
    assert times(solved(document)) == {"a": (200, 300), "b": (300, 310)}


def test_a_predecessor_is_delayed_for_its_successors_material():
    # [8, 10]
    document = plant(
        job(op("a", "M1", 100), op("b", "M2", 10, max_lag=20, consumes={"glue": 1})),
        materials=[{"id": "glue", "receipts": [{"at": 700, "quantity": 1}]}],
    )
    assert times(solved(document)) == {"a": (580, 680), "b": (700, 710)}


def test_a_predecessor_is_delayed_together_with_its_inspection():
    # [7, 8] Ready at 500, after 100 s of work and 40 of inspection.
    inspect = {"id": "inspect", "resource": "Lab", "work": 40, "holds_product": True}
    steps = op("a", "M1", 100, follow_up=[inspect]), op("b", "M2", 10, max_lag=0)
    plan = solved(plant(job(*steps), resources=resources("M1", "Lab", M2=down(0, 500))))
    assert (activities(plan, "a"), times(plan)["b"]) == ({"inspect": ("Lab", 460, 500)}, (500, 510))


def test_an_inspection_is_put_off_where_the_main_work_is_pinned():
    # [7, 8, 13] Nothing makes the inspection start at once, so the product can be ready just as M2 opens.
    inspect = {"id": "inspect", "resource": "Lab", "work": 40, "holds_product": True}
    document = plant(
        job(op("a", "M1", 100, follow_up=[inspect]), op("b", "M2", 10, max_lag=0)),
        resources=resources("M1", "Lab", M2=down(0, 500)),
        commitments=[{"operation": "a", "start": 0}],
    )
    plan = solved(document)
    assert (activities(plan, "a"), plan["missed_deadlines"]) == ({"inspect": ("Lab", 460, 500)}, [])


def test_two_successors_that_may_not_wait_start_together():
    # [8] c cannot start before 400, and takes a and b with it.
    link = [{"id": "a", "max_lag": 0}]
    steps = op("a", "M1", 100), op("b", "M2", 10, predecessors=link), op("c", "M3", 10, predecessors=link)
    plan = solved(plant(job(*steps), resources=resources("M1", "M2", M3=down(0, 400))))
    assert times(plan) == {"a": (300, 400), "b": (400, 410), "c": (400, 410)}


def test_a_maximum_lag_holds_between_jobs():
    # [8]
    document = plant(
        job(op("a", "M1", 100)), job(op("b", "M2", 10, predecessors=[{"id": "a", "max_lag": 5}]), release=400)
    )
    assert times(solved(document)) == {"a": (295, 395), "b": (400, 410)}


def test_a_no_wait_pair_waits_for_a_worker_whom_pinned_work_has():
    # [4, 8] Ada is taken from 120 to 400, so b's 50 s cannot follow a at 100.
    document = plant(
        job(op("a", "M1", 100), op_with_mode("b", "M2", {"work": 50, "needs": ["Ada"]}, max_lag=0)),
        job(op("p", "Ada", 280)),
        commitments=[{"operation": "p", "start": 120}],
    )
    assert times(solved(document)) == {"p": (120, 400), "a": (300, 400), "b": (400, 450)}


def test_a_maximum_lag_is_met_at_the_predecessors_rate():
    # [3, 8] 100 s of work take 250 at 0.4.
    steps = op("a", "M1", 100), op("b", "M2", 10, max_lag=0)
    plan = solved(plant(job(*steps), resources=resources(M1={"rate": 0.4}, M2=down(0, 1000))))
    assert times(plan) == {"a": (750, 1000), "b": (1000, 1010)}


def test_the_slower_mode_is_taken_where_only_it_keeps_the_lag():
    # [2, 8] a has run since -10 and ends at 90, when only M3 is there.
    steps = (
        op("a", "M1", 100, running={"resource": "M1", "start": -10}),
        op("b", "M2", 10, "M3", 900, max_lag=0),
    )
    document = plant(job(*steps), resources=resources("M1", "M3", M2=down(0, 100)))
    assert times(solved(document))["b"] == (90, 990)
