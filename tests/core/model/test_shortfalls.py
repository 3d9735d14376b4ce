"""What a plan says when it cannot keep every constraint."""

import pytest

from tests.core.model.stories import at, interval, resources, solved, times, violations_in
from tests.support.plants import job, op, plant

STUCK = {
    "horizon": plant(job(op("stuck", "M1", 101)), horizon=100),
    "transition": plant(
        job(op("stuck", "M1", 10), family="white"),
        resources=resources(M1={"initial_family": "black"}),
        transitions=[{"resources": ["M1"], "matrix": {"white": {"black": 5}}}],
    ),
    "policy": plant(
        job(op("stuck", "M1", 10), release=99),
        policies=[{"kind": "idle_gap", "max_gap": 5, "fallback": "block"}],
    ),
}


def assert_names_without_proof(plan, *words):
    shortfall = plan["search"]["shortfall"]
    assert [word for word in (*words, "No plan was found", "not proof") if word not in shortfall] == []


@pytest.mark.parametrize(
    ("constraint", "word"), [("horizon", "horizon"), ("transition", "black"), ("policy", "idle_gap")]
)
def test_blocked_work_is_named_with_its_constraint_and_no_proof_is_claimed(constraint, word):
    plan = solved(STUCK[constraint])
    assert [(blocked["operation"], blocked["constraint"]) for blocked in plan["blocked"]] == [
        ("stuck", constraint)
    ]
    assert_names_without_proof(plan, "stuck", word)


def test_the_rest_is_planned_and_what_waits_on_blocked_work_is_listed():
    plan = solved(plant(job(op("a", "M1", 60), op("stuck", "M1", 60), op("after", "M2", 1)), horizon=100))
    assert times(plan) == {"a": (0, 60)}
    assert {blocked["operation"]: blocked["waiting"] for blocked in plan["blocked"]} == {
        "stuck": ["after"],
        "after": [],
    }
    assert_names_without_proof(plan, "stuck", "horizon")


def test_as_few_operations_as_possible_are_left_beyond_the_horizon():
    jobs = job(op("long", "M1", 90)), job(op("a", "M1", 50), due=50), job(op("b", "M1", 50))
    assert times(solved(plant(*jobs, horizon=100))) == {"a": (0, 50), "b": (50, 100)}


def test_unbroken_work_that_fits_no_period_is_named():
    document = plant(
        job(op("stuck", "M1", 101, interruptible=False)),
        calendars=[{"id": "c", "periods": [interval(0, 100), interval(200, 300)]}],
        resources=resources(M1={"calendar": "c"}),
    )
    assert_names_without_proof(solved(document), "stuck", "M1")


def test_a_missed_deadline_is_named():
    assert_names_without_proof(solved(plant(job(op("slow", "M1", 100, deadline=99)))), "slow", "deadline")


def test_a_pin_is_kept_before_a_deadline():
    jobs = job(op("pinned", "M1", 100)), job(op("hurried", "M1", 100, deadline=100))
    plan = solved(plant(*jobs, commitments=[{"operation": "pinned", "start": 0}]))
    assert [(missed["operation"], missed["late_by"]) for missed in plan["missed_deadlines"]] == [
        ("hurried", 100)
    ]


def test_a_pin_that_can_be_kept_is_not_broken_to_make_room():
    # Kept, the pin leaves 50 s on either side, and b needs 100.
    document = plant(job(op("a", "M1", 100)), job(op("b", "M1", 100)), horizon=200)
    plan = solved(document | {"commitments": [{"operation": "a", "start": 50}]})
    assert times(plan) == {"a": (50, 150)}
    assert [(blocked["operation"], blocked["constraint"]) for blocked in plan["blocked"]] == [
        ("b", "horizon")
    ]


def test_a_deadline_is_no_exception_to_a_policy():
    # A policy restricts the choice itself, so blue waits for red and misses its deadline by 200 s.
    document = plant(
        job(op("blue", "M1", 100), family="blue", deadline=100),
        job(op("red", "M1", 200), family="red"),
        resources=resources(M1={"initial_family": "red"}),
        policies=[{"kind": "campaign", "min_work": 200}],
    )
    assert [(missed["operation"], missed["late_by"]) for missed in solved(document)["missed_deadlines"]] == [
        ("blue", 200)
    ]


def test_a_plan_that_keeps_everything_has_no_shortfall():
    assert "shortfall" not in solved(plant(job(op("a", "M1", 100), due=1)))["search"]


@pytest.mark.parametrize("constraint", ["horizon", "transition", "policy"])
def test_naming_a_constraint_does_not_excuse_blocking_work_that_fits(constraint):
    document = plant(job(op("a", "M1", 10)), job(op("b", "M1", 10)), horizon=100)
    blocked = [{"operation": "b", "constraint": constraint}]
    assert violations_in(document, at("a", "M1", 0, 10), blocked=blocked) == [("blocked", "b")]
