"""Simulated plans and dispatch rules give the ends and the chances that can be worked out by hand."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from core.model.order_outlook import OrderOutlooks
from core.plant.uncertainty import Assumptions
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.simulation.forecast import forecast, ranking
from core.simulation.sampling import SimulationCandidate, compare_candidates, sample
from core.simulation.uncertainty import Evidence, Uncertainty
from core.solve import solve
from tests.support import tiers
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model

CERTAIN = Uncertainty(Assumptions(work_spread=0))
MANY_TRAJECTORIES = 10_000


def problem_and_plan(document):
    problem = problem_of(validate_plant(document))
    return problem, solve(problem, SearchBudget(evaluations=100)).plan


def simulated_ends(document, uncertainty=CERTAIN, rule=None, trajectories=1, seed=0):
    """Returns each order's end, or the array of its ends if there are several trajectories."""
    problem, plan = problem_and_plan(document)
    outcome = sample(problem, SimulationCandidate(plan, rule), uncertainty, trajectories, seed)
    ends = outcome.ends if trajectories > 1 else outcome.ends[:, 0]
    return dict(zip(outcome.orders, ends, strict=True))


@tiers.seeds(range(1, 41), wide=range(1, 201))
def test_without_randomness_a_trajectory_is_the_plan_itself(seed):
    problem, plan = problem_and_plan(random_model(seed))
    outlooks = OrderOutlooks(problem).outlooks(plan)
    planned_ends = {name: outlook.end for name, outlook in outlooks.items() if outlook.end is not None}

    outcome = sample(problem, SimulationCandidate(plan), CERTAIN, trajectories=1, seed=0)

    assert dict(zip(outcome.orders, outcome.ends[:, 0], strict=True)) == planned_ends
    assert plan.blocked or outcome.tardiness[0] == pytest.approx(plan.measures["weighted_tardiness"])


def test_the_chance_and_the_percentile_of_one_operation_are_those_of_its_distribution():
    problem, plan = problem_and_plan(plant(job(op("A", "M1", 10_000), due=11_000)))
    uncertainty = Uncertainty(Assumptions(work_spread=0.2))

    (order,) = forecast(problem, plan, uncertainty, MANY_TRAJECTORIES, 0)["orders"]

    assert order["on_time"] == pytest.approx(NormalDist(0, 0.2).cdf(math.log(1.1)), abs=0.015)
    assert order["p90"] == pytest.approx(10_000 * math.exp(0.2 * 1.2816), rel=0.015)


def test_breakdowns_cost_their_repairs():
    # Ten hours of work meet five breakdowns of half an hour on average, and none with a chance of e^-5.
    document = plant(job(op("A", "M1", 36_000)))
    breakdowns = Uncertainty(Assumptions(work_spread=0, breakdown_every=7_200, repair=1_800))

    ends = simulated_ends(document, breakdowns, trajectories=MANY_TRAJECTORIES)["job-A"]

    assert ends.mean() == pytest.approx(45_000, rel=0.01)
    assert (ends == 36_000).mean() == pytest.approx(math.exp(-5), abs=0.003)


@pytest.mark.parametrize("rule", [None, "edd"])
def test_a_late_delivery_holds_up_its_consumer_and_the_night_adds_to_that(rule):
    # Due at 15:00, the steel always comes at 15:30. The hour's work stops at 16:00, and ends at 08:30.
    document = plant(
        job(op("A", "M1", 3_600, consumes={"steel": 1})),
        origin="2026-03-02T08:00:00+00:00",
        calendars=[{"id": "day", "shifts": [{"days": ["mon", "tue"], "from": "08:00", "to": "16:00"}]}],
        resources=[{"id": "M1", "calendar": "day"}],
        materials=[{"id": "steel", "receipts": [{"at": 7 * 3_600, "quantity": 1}]}],
    )
    late_steel = Uncertainty(Assumptions(work_spread=0), Evidence(delays={"steel": [1_800] * 5}))

    delayed_end = simulated_ends(document, late_steel, rule)["job-A"]
    planned_end = simulated_ends(document)["job-A"]

    assert delayed_end - planned_end == 16.5 * 3_600


def test_work_waits_for_a_shared_worker_who_is_held_up():
    first = op("A", "M1", 1_000)
    second = op("B", "M2", 1_000)
    for operation in (first, second):
        operation["modes"][0]["needs"] = ["Ada"]
    resources = [{"id": "M1"}, {"id": "M2"}, {"id": "Ada"}]
    document = plant(job(first, due=1_000), job(second), resources=resources)
    slow_m1 = Uncertainty(Assumptions(), Evidence(work_ratios={"M1": [1.5] * 20, "M2": [1.0] * 20}))

    assert simulated_ends(document, slow_m1) == {"job-A": 1_500, "job-B": 2_500}
    assert simulated_ends(document, slow_m1, "edd") == {"job-A": 1_500, "job-B": 2_500}


@pytest.mark.parametrize(
    ("rule", "expected_ends"),
    [("fcfs", [400, 600, 700]), ("edd", [700, 200, 300]), ("wspt", [700, 300, 100])],
)
def test_each_rule_takes_work_in_its_order(rule, expected_ends):
    document = plant(
        job(op("A", "M1", 400), due=900),
        job(op("B", "M1", 200), due=700),
        job(op("C", "M1", 100), due=800),
    )

    assert list(simulated_ends(document, rule=rule).values()) == expected_ends


def test_a_rule_pays_for_its_changeovers():
    document = plant(
        job(op("A", "M1", 100), family="x"),
        job(op("B", "M1", 100), family="y"),
        job(op("C", "M1", 100), family="x"),
        transitions=[{"resources": ["M1"], "matrix": {"*": {"*": 50}}}],
    )

    assert list(simulated_ends(document, rule="fcfs").values()) == [100, 250, 400]


def test_a_rule_cannot_see_that_the_quicker_machine_will_be_slow():
    document = plant(job(op("A", "M1", 100, "M2", 150)))
    slow_m1 = Uncertainty(Assumptions(), Evidence(work_ratios={"M1": [9.0] * 20, "M2": [1.0] * 20}))

    assert simulated_ends(document, slow_m1, "fcfs") == {"job-A": 900}


def test_a_rule_avoids_a_machine_that_is_down_while_a_plan_waits_for_it():
    # B is ready at 100, when M1's repair, promised for then, is 1,000 s from its end.
    document = plant(job(op("A", "M3", 100), op("B", "M1", 100, "M2", 150)))
    m1_down = Uncertainty(Assumptions(work_spread=0), Evidence(overruns=[1_000] * 5, down_until={"M1": 100}))

    assert simulated_ends(document, m1_down) == {"job-A": 1_200}
    assert simulated_ends(document, m1_down, "fcfs") == {"job-A": 250}


def test_candidates_share_their_random_draws_and_the_winner_is_reported_on_fresh_ones():
    document = plant(job(op("A", "M1", 1_000), due=5_000), job(op("B", "M1", 1_000), due=1_000))
    problem, plan = problem_and_plan(document)
    uncertainty = Uncertainty(Assumptions(work_spread=0.3, breakdown_every=2_000, repair=300))
    candidates = {"fcfs": SimulationCandidate(plan, "fcfs"), "plan": SimulationCandidate(plan)}

    comparison = compare_candidates(problem, candidates, uncertainty, trajectories=500, seed=0)

    # On one machine the last end does not depend on the order of work, but only on the draws.
    rule_makespans = comparison.samples["fcfs"].ends.max(axis=0)
    plan_makespans = comparison.samples["plan"].ends.max(axis=0)
    fresh_makespans = comparison.fresh_sample.ends.max(axis=0)
    assert np.array_equal(rule_makespans, plan_makespans)
    assert rule_makespans.std() > 300
    assert comparison.best == "plan"
    assert not np.array_equal(fresh_makespans, rule_makespans)
    winner, runner_up = ranking(problem, comparison, uncertainty)["candidates"]
    assert winner["name"] == "plan"
    assert winner["behind"] == 0
    assert runner_up["behind"] > 10 * runner_up["margin"] > 0


def test_a_resource_with_few_cases_goes_by_the_whole_plant():
    evidence = Evidence(
        work_ratios={"M1": [2.0] * 20, "M2": [4.0] * 5},
        repairs={"M1": [60] * 5},
        uptimes={"M1": 4_000, "M2": 6_000},
    )

    fitted = Uncertainty(Assumptions(), evidence)

    assert np.median(fitted.work_factors.of("M1")) == 2_000
    assert np.median(fitted.work_factors.of("M2")) == 2_000
    assert fitted.work_factors.of("M1").max() == 2_000
    assert fitted.work_factors.of("M2").max() == 4_000
    # The plant fails every 2,000 s; one such uptime joins each resource's own record.
    assert fitted.mean_uptime_of("M1") == 1_000
    assert fitted.mean_uptime_of("M2") == 8_000
    assert fitted.fitted_from == {"operations": 25, "breakdowns": 5, "deliveries": 0}


def test_a_plant_with_few_cases_goes_by_its_assumptions():
    evidence = Evidence(work_ratios={"M2": [4.0] * 5}, repairs={"M1": [60]})

    assumed = Uncertainty(Assumptions(breakdown_every=600), evidence)

    assert np.median(assumed.work_factors.of("M2")) == 1_000
    assert assumed.mean_uptime_of("M1") == 600


def test_blocked_and_undated_orders_get_no_chance():
    blocked_job = job(op("A", "M1", 100, consumes={"oil": 1}), due=500)
    undated_job = job(op("B", "M1", 100))
    problem, plan = problem_and_plan(plant(blocked_job, undated_job, materials=[{"id": "oil"}]))

    assert forecast(problem, plan, CERTAIN, 10, 0)["orders"] == [
        {"order": "job-A", "due": 500, "on_time": None, "p90": None},
        {"order": "job-B", "due": None, "on_time": None, "p90": 100},
    ]
