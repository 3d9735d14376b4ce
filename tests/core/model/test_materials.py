"""Stock, receipts and production, and the allocations that a plan reports."""

import pytest

from tests.core.model.stories import at, resources, solved, times, violations_in
from tests.support.plants import job, op, places, plant

COOL = {"id": "cool", "work": 50, "holds_product": True}
BODIES = plant(
    job(op("cast", "Caster", 200, produces_per_unit={"body": 1}), quantity=2),
    job(op("first", "Bench", 10, consumes={"body": 2})),
    job(op("second", "Bench", 10, consumes={"body": 3})),
    materials=[{"id": "body", "stock": 1, "receipts": [{"at": 100, "quantity": 2, "delivery": "D1"}]}],
    commitments=[{"sequence": ["first", "second"], "resource": "Bench"}],
)
PLACED = at("cast", "Caster", 0, 200), at("first", "Bench", 100, 110), at("second", "Bench", 200, 210)


def allocated(operation, quantity, source):
    origins = {
        "stock": {"at": 0},
        "receipt": {"delivery": "D1", "at": 100},
        "operation": {"producer": "cast", "at": 200},
    }
    keys = {"operation": operation, "material": "body", "quantity": quantity, "source": source}
    return keys | origins[source]


FIRST = [allocated("first", 1, "stock"), allocated("first", 1, "receipt")]
SECOND = [allocated("second", 1, "receipt"), allocated("second", 2, "operation")]


def test_work_starts_at_the_instant_at_which_its_material_is_complete():
    # [10] There is 1 at first, 3 by 100 and 5 by 200; the two need 2 and 5 in all.
    assert times(solved(BODIES)) == {"cast": (0, 200), "first": (100, 110), "second": (200, 210)}


@pytest.mark.parametrize(("first", "second", "short"), [(99, 200, "first"), (100, 199, "second")])
def test_stock_may_not_fall_below_zero_for_a_second(first, second, short):
    # [10]
    plan = at("first", "Bench", first, first + 10), at("second", "Bench", second, second + 10)
    assert violations_in(BODIES, PLACED[0], *plan) == [("material", short)]


def test_each_consumer_in_order_of_start_takes_the_oldest_supply():
    # [11]
    assert solved(BODIES)["allocations"] == FIRST + SECOND


@pytest.mark.parametrize(
    ("allocations", "subject"),
    [
        pytest.param(FIRST[:1] + SECOND, "first", id="too little"),
        pytest.param([allocated("first", 2, "stock"), *SECOND], "first", id="more than the stock"),
        pytest.param([*FIRST, allocated("second", 3, "operation")], "second", id="more than is made"),
        pytest.param(
            [
                allocated("first", 2, "operation"),
                allocated("second", 1, "stock"),
                allocated("second", 2, "receipt"),
            ],
            "first",
            id="not yet made",
        ),
    ],
)
def test_an_allocation_covers_each_need_in_time_and_overdraws_no_source(allocations, subject):
    # [11]
    assert violations_in(BODIES, *PLACED, allocations=allocations) == [("allocation", subject)]


def test_a_product_comes_into_stock_when_it_is_ready():
    # [7, 10] 200 + 50.
    cast = job(op("cast", "Caster", 200, produces={"body": 1}, follow_up=[COOL]))
    document = plant(job(op("fit", "Bench", 10, consumes={"body": 1})), cast, materials=[{"id": "body"}])
    assert times(solved(document)) == {"cast": (0, 200), "fit": (250, 260)}


def test_material_is_taken_by_the_main_work_and_not_by_its_preparation():
    # [10] The tool goes in before the steel comes at 50.
    operation = op("a", "M1", 100, consumes={"steel": 1}, preparation=[{"id": "tool", "work": 50}])
    document = plant(job(operation), materials=[{"id": "steel", "receipts": [{"at": 50, "quantity": 1}]}])
    assert times(solved(document)) == {"a": (50, 150)}


def test_a_modes_material_replaces_both_keys_of_the_operation():
    # [10] There is no steel, which only the fast mode needs.
    operation = op("a", "M1", 100, "M2", 300, consumes={"steel": 1}, consumes_per_unit={"steel": 1})
    operation["modes"][1]["consumes"] = {"brass": 2}
    plan = solved(plant(job(operation), materials=[{"id": "steel"}, {"id": "brass", "stock": 2}]))
    assert places(plan) == {"a": ("M2", 0, 300)}
    assert [(allocation["material"], allocation["quantity"]) for allocation in plan["allocations"]] == [
        ("brass", 2)
    ]


def test_running_work_has_had_its_material_but_still_yields_its_product():
    # [10, 12] The one steel is left for b, whose body comes at 70.
    running = {"resource": "M1", "start": -30}
    document = plant(
        job(op("a", "M1", 100, consumes={"steel": 1}, produces={"body": 1}, running=running)),
        job(op("b", "M2", 10, consumes={"steel": 1, "body": 1})),
        materials=[{"id": "steel", "stock": 1}, {"id": "body"}],
    )
    assert times(solved(document)) == {"a": (-30, 70), "b": (70, 80)}


def test_a_carrier_that_is_taken_and_given_back_serves_one_operation_at_a_time():
    # [10]
    pallet = {"consumes": {"pallet": 1}, "produces": {"pallet": 1}}
    jobs = job(op("a", "M1", 100, **pallet)), job(op("b", "M2", 60, **pallet), due=60)
    assert times(solved(plant(*jobs, materials=[{"id": "pallet", "stock": 1}]))) == {
        "b": (0, 60),
        "a": (60, 160),
    }


def test_short_material_goes_to_the_higher_priority():
    jobs = (
        job(op(name, "M1", 10, consumes={"steel": 2}), priority=rank) for name, rank in [("a", 1), ("b", 2)]
    )
    plan = solved(plant(*jobs, resources=resources("M1"), materials=[{"id": "steel", "stock": 3}]))
    assert (times(plan), [blocked["operation"] for blocked in plan["blocked"]]) == ({"b": (0, 10)}, ["a"])


def test_decimal_quantities_add_up_exactly():
    # [10] 0.1 + 0.2 exceeds 0.3 in binary.
    steps = op("a", "M1", 10, consumes={"oil": 0.1}), op("b", "M1", 10, consumes={"oil": 0.2})
    assert times(solved(plant(job(*steps), materials=[{"id": "oil", "stock": 0.3}]))) == {
        "a": (0, 10),
        "b": (10, 20),
    }
