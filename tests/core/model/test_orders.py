"""Orders, their jobs and their lots."""

from tests.core.model.stories import at, op_with_mode, resources, solved, times, violations_in
from tests.support.plants import job, op, plant

LID = {"id": "lid", "operations": [op_with_mode("press", "Press", {"work": 100, "work_per_unit": 10})]}


def lids(**order):
    return {
        "resources": resources("Press"),
        "workplans": [LID],
        "orders": [{"id": "O", "workplan": "lid", **order}],
    }


def lengths(plan):
    return {name: end - start for name, (start, end) in times(plan).items()}


def order_of_two_jobs(*others, **order):
    jobs = [job(op("a", "M1", 100)), job(op("b", "M1", 200))]
    return plant(*others, resources=resources("M1"), orders=[{"id": "O", "jobs": jobs, **order}])


def test_a_quantity_splits_into_full_lots_and_a_remainder():
    # [3] 23 = 10 + 10 + 3, and each lot has the fixed 100 s.
    plan = solved(lids(quantity=23, max_lot=10))
    assert lengths(plan) == {"O-1-press": 200, "O-2-press": 200, "O-3-press": 130}
    assert {placed["job"] for placed in plan["operations"]} == {"O-1", "O-2", "O-3"}
    assert plan["measures"]["makespan"] == 530


def test_an_exact_multiple_leaves_no_empty_lot():
    assert lengths(solved(lids(quantity=20, max_lot=10))) == {"O-1-press": 200, "O-2-press": 200}


def test_decimal_lots_leave_no_remainder_of_rounding():
    # 2.1 is three lots of 0.7, each 100 + 7 s, though 2.1 / 0.7 exceeds 3 in binary.
    assert list(lengths(solved(lids(quantity=2.1, max_lot=0.7))).values()) == [107] * 3


def test_the_remainder_may_not_be_given_the_work_of_a_full_lot():
    # [3] The second lot has 3 units: 130 s.
    plan = at("O-1-press", "Press", 0, 200), at("O-2-press", "Press", 200, 400)
    assert violations_in(lids(quantity=13, max_lot=10), *plan) == [("work", "O-2-press")]


def test_a_lot_may_not_be_left_out():
    assert violations_in(lids(quantity=13, max_lot=10), at("O-1-press", "Press", 0, 200)) == [
        ("coverage", "O-2-press")
    ]


def test_each_lot_takes_the_fixed_material_once_and_the_rest_by_its_quantity():
    # 1 + 2 x 10 and 1 + 2 x 3.
    press = op("press", "Press", 10, consumes={"tin": 1}, consumes_per_unit={"tin": 2})
    document = lids(quantity=13, max_lot=10) | {
        "workplans": [{"id": "lid", "operations": [press]}],
        "materials": [{"id": "tin", "stock": 28}],
    }
    taken = {
        allocation["operation"]: allocation["quantity"] for allocation in solved(document)["allocations"]
    }
    assert taken == {"O-1-press": 21, "O-2-press": 7}


def test_an_orders_due_date_counts_once_for_all_its_lots():
    # Every lot is late, but only the last end counts: 3 x (530 - 100).
    plan = solved(lids(quantity=23, max_lot=10, due=100, priority=3))
    assert plan["measures"]["weighted_tardiness"] == 1290


def test_an_orders_release_binds_all_its_jobs():
    document = order_of_two_jobs(release=50) | {"objectives": [{"flowtime": 1}]}
    assert times(solved(document)) == {"a": (50, 150), "b": (150, 350)}
    assert violations_in(document, at("b", "M1", 0, 200), at("a", "M1", 200, 300)) == [("release", "b")]


def test_an_orders_deadline_ranks_above_a_costly_due_date():
    # The order needs all of the first 300 s, so c is 300 s late at priority 9.
    document = order_of_two_jobs(job(op("c", "M1", 50), due=50, priority=9), deadline=300)
    plan = solved(document)
    assert (times(plan)["c"], plan["measures"]["weighted_tardiness"]) == ((300, 350), 2700)
    late = at("c", "M1", 0, 50), at("a", "M1", 50, 150), at("b", "M1", 150, 350)
    assert violations_in(document, *late) == [("deadline", "b")]


def test_jobs_take_their_orders_priority_unless_they_have_their_own():
    # a first: 5 x 100 + 2 x 300. The other way costs 2 x 200 + 5 x 300.
    jobs = [job(op("a", "M1", 100), due=0), job(op("b", "M1", 200), due=0, priority=2)]
    plan = solved(plant(orders=[{"id": "O", "priority": 5, "jobs": jobs}]))
    assert plan["measures"]["weighted_tardiness"] == 1100
