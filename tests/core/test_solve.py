"""`solve` on the basic keys of a plant, on known optima and on random plants."""

import json
from itertools import permutations, product
from random import Random

import pytest

import plantwin
from tests.support import tiers
from tests.support.plants import job, op, places, plant, reasons
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant


def solve(document, **options):
    return plantwin.solve(document, evaluations=4_000, **options)


def test_operations_follow_their_list_and_work_counts_the_quantity():
    modes = [{"resource": "M1", "work": 300, "work_per_unit": "PT4M"}]
    plan = solve(plant(job({"id": "A", "modes": modes}, op("B", "M2", 100), quantity=5, release=50)))
    assert places(plan) == {"A": ("M1", 50, 1_550), "B": ("M2", 1_550, 1_650)}
    assert (plan["measures"]["makespan"], plan["measures"]["flowtime"]) == (1_650, 1_600)


def test_named_predecessors_let_work_run_side_by_side():
    operations = (
        op("A", "M1", 100),
        op("B", "M2", 300, predecessors=[]),
        op("C", "M1", 50, predecessors=["A", "B"]),
    )
    assert places(solve(plant(job(*operations))))["C"] == ("M1", 300, 350)


@pytest.mark.parametrize(("interruptible", "times"), [(True, (0, 1_100)), (False, (500, 1_300))])
def test_work_pauses_for_an_outage_only_if_it_may(interruptible, times):
    resources = [{"id": "M1", "unavailable": [{"from": 200, "to": 500}]}]
    plan = solve(plant(job(op("A", "M1", 800, interruptible=interruptible)), resources=resources))
    assert places(plan)["A"] == ("M1", *times)


def test_a_pool_runs_as_many_at_once_as_its_capacity():
    jobs = [job(op(name, "pool", 100)) for name in "ABCDE"]
    plan = solve(plant(*jobs, resources=[{"id": "pool", "capacity": 2}]))
    assert [placed["start"] for placed in plan["operations"]] == [0, 0, 100, 100, 200]


def test_material_goes_first_to_the_urgent_job_and_the_other_waits_for_its_receipt():
    jobs = [
        job(op(name, machine, 100, consumes={"steel": 0.2}), due=due)
        for name, machine, due in (("A", "M1", 900), ("B", "M2", 100))
    ]
    steel = {"id": "steel", "stock": 0.3, "receipts": [{"at": 700, "quantity": 0.1}]}
    assert places(solve(plant(*jobs, materials=[steel]))) == {"B": ("M2", 0, 100), "A": ("M1", 700, 800)}


def test_running_work_goes_on_and_has_had_its_material():
    running = op("A", "M1", 1_000, consumes={"steel": 5}, running={"resource": "M1", "start": -400})
    plan = solve(plant(job(running), job(op("B", "M1", 100), due=0), materials=[{"id": "steel"}]))
    assert places(plan) == {"A": ("M1", -400, 600), "B": ("M1", 600, 700)}


def test_other_work_is_fitted_around_a_commitment():
    jobs = job(op("A", "M1", 500, "M2", 100)), job(op("B", "M1", 300)), job(op("C", "M1", 700))
    plan = solve(plant(*jobs, commitments=[{"operation": "A", "resource": "M1", "start": 600}]))
    assert places(plan) == {"B": ("M1", 0, 300), "A": ("M1", 600, 1_100), "C": ("M1", 1_100, 1_800)}


def test_a_deadline_outranks_every_objective():
    plan = solve(plant(job(op("A", "M1", 100), due=100, priority=50), job(op("B", "M1", 900, deadline=900))))
    assert (places(plan)["B"], plan["missed_deadlines"]) == (("M1", 0, 900), [])


def test_work_that_fits_no_shift_is_blocked_with_the_reason():
    calendars = [{"id": "c", "shifts": [{"days": ["mon"], "from": "06:00", "to": "07:00"}]}]
    document = plant(
        job(op("A", "M1", 4_000, interruptible=False)), resources=[{"id": "M1", "calendar": "c"}]
    )
    plan = solve(document | {"origin": "2026-03-02T00:00Z", "calendars": calendars})
    assert reasons(plan["blocked"]) == {
        "A": "no 67 min of unbroken working time was found on M1 within 20 years"
    }


def six_jobs(**fields):
    """Returns the synthetic factory of appendix A of the APEX paper."""
    # A row has a job's work on M1 to M4, in units of 100 s.
    rows = [
        (12, 15, 9, 12),
        (9, 12, 15, 9),
        (18, 12, 12, 15),
        (15, 9, 18, 12),
        (12, 18, 9, 15),
        (9, 15, 12, 9),
    ]
    costs = {"M1": 4, "M2": 1, "M3": 4, "M4": 1}
    jobs = []
    for number, row in enumerate(rows, 1):
        modes = [
            {"resource": machine, "work": 100 * work, "cost": costs[machine]}
            for machine, work in zip(costs, row, strict=True)
        ]
        first = {"id": f"J{number}-1", "modes": modes[:2], "interruptible": False}
        second = {"id": f"J{number}-2", "modes": modes[2:], "interruptible": False}
        second["due"] = 3_600 + 600 * number
        if number == 1:
            first["deadline"] = 3_600
        jobs.append(job(first, second))
    return plant(*jobs, **fields)


@pytest.mark.parametrize(
    ("objectives", "optimum"),
    [
        (["makespan"], {"makespan": 4_200}),
        (["weighted_tardiness", "makespan"], {"weighted_tardiness": 0, "makespan": 4_200}),
        (["mode_cost", "makespan"], {"mode_cost": 12, "makespan": 9_000}),
    ],
)
def test_the_proved_optima_of_the_papers_factory_are_reached(objectives, optimum):
    measures = plantwin.solve(six_jobs(), objectives=objectives, evaluations=100_000)["measures"]
    assert {name: measures[name] for name in optimum} == optimum


def least_makespan(jobs):
    """Finds the optimum by trying every order and every choice of modes."""
    job_numbers = [number for number, spec in enumerate(jobs) for _ in spec["operations"]]
    operations = [operation for spec in jobs for operation in spec["operations"]]
    orders = set(permutations(job_numbers))
    mode_choices = product(*(operation["modes"] for operation in operations))
    best = float("inf")
    for order, modes in product(orders, mode_choices):
        # By job number and by machine name, when each is free.
        free_at = {}
        next_operation = [job_numbers.index(number) for number in range(len(jobs))]
        for number in order:
            mode = modes[next_operation[number]]
            next_operation[number] += 1
            start = max(free_at.get(number, 0), free_at.get(mode["resource"], 0))
            free_at[number] = free_at[mode["resource"]] = start + mode["work"]
        best = min(best, max(free_at.values()))
    return best


@tiers.seeds(range(15), wide=range(60))
def test_small_flexible_shops_are_solved_as_well_as_by_enumeration(seed):
    random = Random(seed)

    def operation(name):
        first, second = random.sample(["M1", "M2", "M3"], 2)
        return op(name, first, random.randint(1, 20), second, random.randint(1, 20))

    jobs = [job(operation(f"{name}1"), operation(f"{name}2")) for name in "ABC"]
    plan = plantwin.solve(plant(*jobs), objectives=["makespan"], evaluations=50_000)
    assert plan["measures"]["makespan"] == least_makespan(jobs)


in_batches_of_seeds = pytest.mark.parametrize(
    "seeds",
    [
        pytest.param(range(first, first + 50), marks=tiers.long_unless(first < 200))
        for first in range(0, 500, 50)
    ],
    ids=str,
)


@pytest.mark.slow
@in_batches_of_seeds
def test_plans_for_random_plants_pass_the_checker_as_documents(seeds):
    for seed in seeds:
        plan = plantwin.solve(random_plant(seed), evaluations=200, seed=seed)
        verdict = plantwin.check(random_plant(seed), plan)
        assert verdict == {"valid": True, "violations": [], "measures": plan["measures"]}


@pytest.mark.slow
@in_batches_of_seeds
def test_plans_for_plants_that_mix_all_features_pass_the_checker_with_equal_measures(seeds):
    for seed in seeds:
        plan = plantwin.solve(random_model(seed), evaluations=(0, 60, 400)[seed % 3], seed=seed)
        verdict = plantwin.check(random_model(seed), json.loads(json.dumps(plan)))
        assert verdict == {"valid": True, "violations": [], "measures": plan["measures"]}
