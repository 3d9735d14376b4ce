"""Pins, committed routes and sequences, and the common job order."""

import pytest

from tests.core.model.stories import activities, activity_at, at, resources, solved, times, violations_in
from tests.support.plants import job, op, places, plant

MODES = [
    {"id": "fast", "resource": "M1", "work": 100},
    {"id": "gentle", "resource": "M2", "work": 300},
    {"id": "brisk", "resource": "M2", "work": 200},
]


def pinned(**pin):
    return plant(job({"id": "a", "modes": MODES}), commitments=[{"operation": "a", **pin}])


@pytest.mark.parametrize(
    ("pin", "place"),
    [
        ({"start": 70}, ("M1", 70, 170)),
        ({"resource": "M2"}, ("M2", 0, 200)),
        ({"mode": "gentle"}, ("M2", 0, 300)),
        ({"mode": 1}, ("M2", 0, 300)),
        ({"start": 70, "resource": "M2"}, ("M2", 70, 270)),
        ({"start": 70, "resource": "M2", "mode": "gentle"}, ("M2", 70, 370)),
    ],
)
def test_a_pin_fixes_what_it_names_and_leaves_the_rest_free(pin, place):
    # [13] What is free takes the shortest mode that is left, as early as it can.
    assert places(solved(pinned(**pin))) == {"a": place}
    assert violations_in(pinned(**pin), at("a", "M1", 0, 100)) == [("commitment", "a")]


def test_another_mode_on_the_same_machine_breaks_a_pinned_mode():
    # [13]
    assert violations_in(pinned(mode="gentle"), at("a", "M2", 0, 200, mode=2)) == [("commitment", "a")]


def test_an_activitys_mode_can_be_pinned():
    # [13]
    modes = [{"id": "quick", "resource": "M1", "work": 10}, {"id": "full", "resource": "Lab", "work": 80}]
    document = plant(
        job(op("a", "M1", 100, follow_up=[{"id": "test", "modes": modes}])),
        resources=resources("M1", "Lab"),
        commitments=[{"operation": "a", "activities": {"test": "full"}}],
    )
    assert activities(solved(document), "a") == {"test": ("Lab", 100, 180)}
    quick = at("a", "M1", 0, 100, activity_at("follow_up", "test", "M1", 100, 110, mode=0))
    assert violations_in(document, quick) == [("commitment", "a")]


def test_a_pinned_activity_mode_needs_no_number_where_its_resource_tells():
    modes = [{"resource": "M1", "work": 10}, {"resource": "Lab", "work": 80}]
    document = plant(
        job(op("a", "M1", 100, follow_up=[{"id": "test", "modes": modes}])),
        resources=resources("M1", "Lab"),
        commitments=[{"operation": "a", "activities": {"test": 1}}],
    )
    assert (
        violations_in(document, at("a", "M1", 0, 100, activity_at("follow_up", "test", "Lab", 100, 180)))
        == []
    )


def test_the_route_of_one_named_choice_can_be_pinned():
    # [13] The cut is pinned to the longer route; the coat is still free.
    work = {"saw": 100, "shear": 200, "paint": 90, "dip": 30}
    choices = {"saw": "cut", "shear": "cut", "paint": "coat", "dip": "coat"}
    routes = [{"id": name, "choice": choices[name], "operations": [name]} for name in work]
    document = plant(
        job(*(op(name, "M1", work[name]) for name in work), id="J", routes=routes),
        commitments=[{"job": "J", "choice": "cut", "route": "shear"}],
    )
    assert times(solved(document)) == {"shear": (0, 200), "dip": (200, 230)}


def with_sequence(**keys):
    jobs = job(op("a", "M1", 100), due=100), job(op("b", "M1", 100), release=300, due=400)
    pin = {"sequence": ["a", "b"], "resource": "M1", **keys}
    return plant(*jobs, job(op("x", "M1", 150)), commitments=[pin])


BETWEEN = at("a", "M1", 0, 100), at("x", "M1", 100, 250), at("b", "M1", 300, 400)


def test_a_sequence_lets_other_work_come_between():
    assert times(solved(with_sequence())) == {"a": (0, 100), "x": (100, 250), "b": (300, 400)}


def test_a_consecutive_sequence_allows_idle_time_but_no_other_work():
    # x before the block would make a late.
    assert times(solved(with_sequence(consecutive=True))) == {"a": (0, 100), "b": (300, 400), "x": (400, 550)}
    assert violations_in(with_sequence(consecutive=True), *BETWEEN) == [("commitment", "b")]


def test_a_sequence_holds_against_a_due_date():
    document = with_sequence(sequence=["b", "a"])
    assert times(solved(document)) == {"x": (0, 150), "b": (300, 400), "a": (400, 500)}
    assert violations_in(document, *BETWEEN) == [("commitment", "a")]


def test_a_sequence_puts_its_operations_on_its_machine():
    jobs = job(op("a", "M1", 100)), job(op("b", "M1", 100, "M2", 10))
    document = plant(*jobs, commitments=[{"sequence": ["a", "b"], "resource": "M1"}])
    assert places(solved(document)) == {"a": ("M1", 0, 100), "b": ("M1", 100, 200)}
    assert violations_in(document, at("a", "M1", 0, 100), at("b", "M2", 0, 10)) == [("commitment", "b")]


def test_a_sequence_does_not_wait_for_an_inspection_elsewhere():
    inspect = {"id": "inspect", "resource": "Lab", "work": 500, "holds_product": True}
    document = plant(
        job(op("a", "M1", 100, follow_up=[inspect])),
        job(op("b", "M1", 100)),
        resources=resources("M1", "Lab"),
        commitments=[{"sequence": ["a", "b"], "resource": "M1", "consecutive": True}],
    )
    assert times(solved(document)) == {"a": (0, 100), "b": (100, 200)}


def crossing(**fields):
    """A rests for 200 s between the machines, which is time enough for B to pass it."""
    a = job(op("a1", "M1", 10), op("a2", "M2", 100, min_lag=200), id="A")
    b = job(op("b1", "M1", 100), op("b2", "M2", 100), id="B")
    return plant(a, b, **fields)


PASSING = at("a1", "M1", 0, 10), at("b1", "M1", 10, 110), at("b2", "M2", 110, 210), at("a2", "M2", 210, 310)


def test_without_a_common_order_one_job_passes_another():
    assert times(solved(crossing())) == {placed["id"]: (placed["start"], placed["end"]) for placed in PASSING}


@pytest.mark.parametrize("order", [True, ["M1", "M2"]])
def test_a_common_job_order_forbids_passing(order):
    # Either order ends at 410, and A is due first.
    document = crossing(common_job_order=order)
    document["jobs"][0]["due"] = 310
    assert times(solved(document)) == {"a1": (0, 10), "b1": (10, 110), "a2": (210, 310), "b2": (310, 410)}
    assert violations_in(document, *PASSING) in ([("job_order", "A")], [("job_order", "B")])


def test_a_machine_outside_the_list_keeps_its_own_order():
    assert solved(crossing(common_job_order=["M1"]))["measures"]["makespan"] == 310


@pytest.mark.parametrize("text", ["3 2\n3 1 4\n2 5 3\n", "3 2\n0 3 1 2\n0 1 1 5\n0 4 1 3\n"])
def test_a_flow_shop_file_is_solved_in_johnsons_order(tmp_path, text):
    # The second machine has 10 s of work and can start at 1, with J2. It then never waits, whoever is next.
    path = tmp_path / "shop.txt"
    path.write_text(text)
    plan = solved(path, format="pfsp")
    assert (times(plan)["J2-1"], times(plan)["J2-2"], plan["measures"]["makespan"]) == ((0, 1), (1, 6), 11)


def test_a_flow_shop_file_allows_no_passing_where_a_job_shop_file_does(tmp_path):
    # Either common order takes 14 s. Passing after the second machine takes 1 + 4 + 1 + 1 + 4 + 1.
    path = tmp_path / "shop.txt"
    path.write_text("2 4\n0 1 1 4 2 4 3 1\n0 4 1 1 2 1 3 4\n")
    assert [solved(path, format=kind)["measures"]["makespan"] for kind in ("pfsp", "jsp")] == [14, 12]
