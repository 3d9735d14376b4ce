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
from core.simulation.sampling import SimulationCandidate, contest, sample
from core.simulation.uncertainty import Evidence, Uncertainty
from core.solve import solve
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model

CERTAIN = Uncertainty(Assumptions(work_spread=0))
MANY = 10_000


def planned(document):
    problem = problem_of(validate_plant(document))
    return problem, solve(problem, SearchBudget(evaluations=100)).plan


def ends(document, uncertainty=CERTAIN, rule=None, count=1, seed=0):
    problem, plan = planned(document)
    found = sample(problem, SimulationCandidate(plan, rule), uncertainty, count, seed)
    return dict(zip(found.orders, found.ends if count > 1 else found.ends[:, 0], strict=True))


@pytest.mark.parametrize("seed", range(1, 41))
def test_without_chance_a_trajectory_is_the_plan_itself(seed):
    problem, plan = planned(random_model(seed))
    found = sample(problem, SimulationCandidate(plan), CERTAIN, 1, 0)
    outlooks = {
        name: it.end for name, it in OrderOutlooks(problem).outlooks(plan).items() if it.end is not None
    }
    assert dict(zip(found.orders, found.ends[:, 0], strict=True)) == outlooks
    assert plan.blocked or found.tardiness[0] == pytest.approx(plan.measures["weighted_tardiness"])


def test_the_chance_and_the_percentile_of_one_operation_are_those_of_its_distribution():
    problem, plan = planned(plant(job(op("A", "M1", 10_000), due=11_000)))
    (order,) = forecast(problem, plan, Uncertainty(Assumptions(work_spread=0.2)), MANY, 0)["orders"]
    assert order["on_time"] == pytest.approx(NormalDist(0, 0.2).cdf(math.log(1.1)), abs=0.015)
    assert order["p90"] == pytest.approx(10_000 * math.exp(0.2 * 1.2816), rel=0.015)


def test_breakdowns_cost_their_repairs():
    # Ten hours of work meet five breakdowns of half an hour on average, and none with a chance of e^-5.
    chance = Uncertainty(Assumptions(work_spread=0, breakdown_every=7_200, repair=1_800))
    own = ends(plant(job(op("A", "M1", 36_000))), chance, count=MANY)["job-A"]
    assert own.mean() == pytest.approx(45_000, rel=0.01)
    assert (own == 36_000).mean() == pytest.approx(math.exp(-5), abs=0.003)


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
    late = Uncertainty(Assumptions(work_spread=0), Evidence(delays={"steel": [1_800] * 5}))
    assert ends(document, late, rule)["job-A"] - ends(document)["job-A"] == 16.5 * 3_600


def test_work_waits_for_a_shared_worker_who_is_held_up():
    first, second = (op(name, machine, 1_000) for name, machine in (("A", "M1"), ("B", "M2")))
    for it in (first, second):
        it["modes"][0]["needs"] = ["Ada"]
    document = plant(job(first, due=1_000), job(second), resources=[{"id": it} for it in ("M1", "M2", "Ada")])
    slow = Uncertainty(Assumptions(), Evidence(paces={"M1": [1.5] * 20, "M2": [1.0] * 20}))
    assert ends(document, slow) == ends(document, slow, "edd") == {"job-A": 1_500, "job-B": 2_500}


@pytest.mark.parametrize(
    ("rule", "expected"), [("fcfs", [400, 600, 700]), ("edd", [700, 200, 300]), ("wspt", [700, 300, 100])]
)
def test_each_rule_takes_work_in_its_order(rule, expected):
    jobs = (
        job(op("A", "M1", 400), due=900),
        job(op("B", "M1", 200), due=700),
        job(op("C", "M1", 100), due=800),
    )
    assert list(ends(plant(*jobs), rule=rule).values()) == expected


def test_a_rule_pays_for_its_changeovers():
    jobs = [job(op(name, "M1", 100), family=family) for name, family in zip("ABC", "xyx", strict=True)]
    document = plant(*jobs, transitions=[{"resources": ["M1"], "matrix": {"*": {"*": 50}}}])
    assert list(ends(document, rule="fcfs").values()) == [100, 250, 400]


def test_a_rule_cannot_see_that_the_quicker_machine_will_be_slow_but_does_see_that_it_is_down():
    document = plant(job(op("A", "M1", 100, "M2", 150)))
    slow = Uncertainty(Assumptions(), Evidence(paces={"M1": [9.0] * 20, "M2": [1.0] * 20}))
    assert ends(document, slow, "fcfs") == {"job-A": 900}
    # B is ready at 100, when M1's repair, promised for then, is 1,000 s from its end.
    document = plant(job(op("A", "M3", 100), op("B", "M1", 100, "M2", 150)))
    down = Uncertainty(Assumptions(work_spread=0), Evidence(overruns=[1_000] * 5, down={"M1": 100}))
    assert (ends(document, down), ends(document, down, "fcfs")) == ({"job-A": 1_200}, {"job-A": 250})


def test_candidates_meet_the_same_luck_and_the_winner_is_reported_on_other_luck():
    problem, plan = planned(plant(job(op("A", "M1", 1_000), due=5_000), job(op("B", "M1", 1_000), due=1_000)))
    chance = Uncertainty(Assumptions(work_spread=0.3, breakdown_every=2_000, repair=300))
    found = contest(
        problem,
        {"fcfs": SimulationCandidate(plan, "fcfs"), "plan": SimulationCandidate(plan)},
        chance,
        500,
        0,
    )
    last_ends = [it.ends.max(axis=0) for it in found.common.values()]
    assert np.array_equal(*last_ends) and last_ends[0].std() > 300
    assert found.best == "plan" and not np.array_equal(found.fresh.ends.max(axis=0), last_ends[0])
    best, other = ranking(problem, found, chance)["candidates"]
    assert (best["name"], best["behind"]) == ("plan", 0) and other["behind"] > 10 * other["margin"] > 0


def test_few_cases_go_by_the_plant_and_fewer_by_the_assumptions():
    paces = {"M1": [2.0] * 20, "M2": [4.0] * 5}
    fitted = Uncertainty(Assumptions(), Evidence(paces, {"M1": [60] * 5}, {"M1": 4_000, "M2": 6_000}))
    assert [np.median(fitted.work.of(it)) for it in ("M1", "M2")] == [2_000, 2_000]
    assert fitted.work.of("M1").max() == 2_000 and fitted.work.of("M2").max() == 4_000
    # The plant fails every 2,000 s; one such spell joins each resource's own record.
    assert [fitted.uptime_of(it) for it in ("M1", "M2")] == [1_000, 8_000]
    assert fitted.fitted_from == {"operations": 25, "breakdowns": 5, "deliveries": 0}
    assumed = Uncertainty(Assumptions(breakdown_every=600), Evidence({"M2": [4.0] * 5}, {"M1": [60]}))
    assert (np.median(assumed.work.of("M2")), assumed.uptime_of("M1")) == (1_000, 600)


def test_blocked_and_undated_orders_get_no_chance():
    jobs = job(op("A", "M1", 100, consumes={"oil": 1}), due=500), job(op("B", "M1", 100))
    problem, plan = planned(plant(*jobs, materials=[{"id": "oil"}]))
    assert forecast(problem, plan, CERTAIN, 10, 0)["orders"] == [
        {"order": "job-A", "due": 500, "on_time": None, "p90": None},
        {"order": "job-B", "due": None, "on_time": None, "p90": 100},
    ]
