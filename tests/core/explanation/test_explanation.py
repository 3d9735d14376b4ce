"""Each named cause is confirmed by taking it away: the work then starts sooner."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from core.explanation.bottlenecks import bottlenecks
from core.explanation.chain import Explanation
from core.extraction import extract_plan
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from core.search.budget import SearchBudget
from core.solve import allocate_and_check, solve
from replay.simulator.factory import generate_plant
from tests.support import plain_factory, tiers
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model

B = op("B", "M2", 600)
WITH_ANN = {"resources": [{"id": name} for name in ("M1", "M2", "Ann")]}


def planned(document, evaluations=200):
    problem = problem_of(validate_plant(document))
    return problem, solve(problem, SearchBudget(1, evaluations=evaluations)).plan


def staffed(name, machine, work):
    return {"id": name, "modes": [{"resource": machine, "work": work, "needs": ["Ann"]}]}


def m2(**fields):
    return {"resources": [{"id": "M2", **fields}]}


def steel(**fields):
    return {"materials": [{"id": "steel", **fields}]}


#: For each kind: its subject, a plant in which B waits for that until 900, and the plant without that cause.
CASES = {
    "predecessor": ("A", plant(job(op("A", "M1", 900), B)), plant(job(op("A", "M1", 900)), job(B))),
    "resource": (
        "M2",
        plant(job(op("A", "M2", 900), due=900), job(B)),
        plant(job(op("A", "M1", 900), due=900), job(B)),
    ),
    "worker": (
        "Ann",
        plant(job(staffed("A", "M1", 900), due=900), job(staffed("B", "M2", 600)), **WITH_ANN),
        plant(job(staffed("A", "M1", 900), due=900), job(B), **WITH_ANN),
    ),
    "outage": ("M2", plant(job(B), **m2(unavailable=[{"from": 0, "to": 900}])), plant(job(B))),
    "shift": (
        "M2",
        plant(
            job(B), **m2(calendar="late"), calendars=[{"id": "late", "periods": [{"from": 900, "to": 9_000}]}]
        ),
        plant(job(B)),
    ),
    "delivery": (
        "steel",
        plant(job(B | {"consumes": {"steel": 1}}), **steel(receipts=[{"at": 900, "quantity": 1}])),
        plant(job(B | {"consumes": {"steel": 1}}), **steel(stock=1)),
    ),
    "material": (
        "A",
        plant(job(op("A", "M1", 900, produces={"steel": 1})), job(B | {"consumes": {"steel": 1}}), **steel()),
        plant(
            job(op("A", "M1", 900, produces={"steel": 1})),
            job(B | {"consumes": {"steel": 1}}),
            **steel(stock=1),
        ),
    ),
    "release": ("B", plant(job(B, release=900)), plant(job(B))),
    "pin": ("B", plant(job(B), commitments=[{"operation": "B", "start": 900}]), plant(job(B))),
    "activity": ("M2", plant(job(B | {"preparation": [{"id": "clamp", "work": 900}]})), plant(job(B))),
}


@pytest.mark.parametrize("kind", CASES)
def test_without_the_named_cause_the_work_starts_at_once(kind):
    subject, with_cause, without_cause = CASES[kind]
    problem, plan = planned(with_cause)
    first = next(Explanation(problem, plan).chain("B"))
    assert (first.kind, first.subject, first.until, plan.placements["B"].start) == (kind, subject, 900, 900)
    _, eased_plan = planned(without_cause)
    assert eased_plan.placements["B"].start == 0


def test_a_chain_leads_from_a_late_order_through_other_work_to_the_outage():
    # M1 is down until 100, so X runs to 400 and A to 600; B follows, and stands still from 700 to 800.
    resources = [
        {"id": "M1", "unavailable": [{"from": 0, "to": 100}]},
        {"id": "M2", "unavailable": [{"from": 700, "to": 800}]},
    ]
    jobs = job(op("X", "M1", 300), due=400, priority=9), job(op("A", "M1", 200), B, due=0)
    problem, plan = planned(plant(*jobs, resources=resources))
    explanation = Explanation(problem, plan)
    chain = explanation.chain("B", until_ready=True)
    assert [(reason.operation, reason.kind, reason.subject, reason.until) for reason in chain] == [
        ("B", "outage", "M2", 800),
        ("B", "predecessor", "A", 600),
        ("A", "resource", "M1", 400),
        ("X", "outage", "M1", 100),
    ]
    assert bottlenecks(problem, plan, explanation) == [("M1", 1.0, 1), ("M2", 0.5, 1)]


def test_work_that_leaves_a_pool_with_room_is_no_cause():
    jobs = job(op("A", "M2", 500)), job(op("P", "M1", 400), B)
    resources = [{"id": "M1"}, {"id": "M2", "capacity": 2, "unavailable": [{"from": 500, "to": 900}]}]
    jobs[1]["operations"][1] = B | {"interruptible": False}
    problem, plan = planned(plant(*jobs, resources=resources))
    assert [reason.kind for reason in Explanation(problem, plan).chain("B")] == [
        "outage",
        "predecessor",
        "now",
    ]


def test_blocked_work_is_explained_by_what_blocks_it():
    problem, plan = planned(plant(job(op("A", "M1", 60, consumes={"steel": 1}), B), **steel()))
    assert all(
        "steel: needs 1" in reason.message and reason.kind == "blocked"
        for reason in Explanation(problem, plan).chain("B")
    )
    assert next(Explanation(problem, plan).chain("B"), None)


def with_cause_removed(problem, reason):
    """Returns the problem in which the awaited delivery has come, or the awaited work takes a second."""
    if reason.kind == "delivery":
        material = problem.materials[reason.subject]
        delivered = material._replace(stock=material.supply, receipts=())
        return replace(problem, materials={**problem.materials, material.id: delivered})
    awaited = problem.operations[reason.awaited.placed.id]
    quick = awaited._replace(modes=tuple(mode._replace(work=1) for mode in awaited.modes))
    return replace(problem, operations={**problem.operations, awaited.id: quick})


@pytest.mark.parametrize("seed", range(3))
def test_in_a_generated_factory_removing_a_cause_lets_the_work_start_sooner_or_shows_its_equal(seed):
    problem, plan = planned(plain_factory.generate_plant(Random(seed), 25))
    explanation = Explanation(problem, plan)
    outcomes = Counter()
    for placed in plan.operations:
        reason = next(explanation.chain(placed.id))
        assert reason.kind != "kept"
        if reason.kind in ("predecessor", "resource", "delivery"):
            # The same order of work, with its gaps closed.
            eased = replace(with_cause_removed(problem, reason), released=plan.placements)
            prepared, projection = ProblemPreparer(eased).prepare()
            retimed = allocate_and_check(
                eased, extract_plan(prepared, prepared.evaluated(projection.solution))
            )
            is_sooner = retimed.placements[placed.id].start < placed.start
            assert is_sooner or next(Explanation(eased, retimed).chain(placed.id))[1:3] != reason[1:3]
            outcomes[is_sooner] += 1
    assert outcomes[True] > max(20, 5 * outcomes[False])


def test_the_demos_factory_leaves_next_to_nothing_unexplained():
    problem, plan = planned(generate_plant(Random(1), 40))
    explanation = Explanation(problem, plan)
    kinds = Counter(next(explanation.chain(placed.id)).kind for placed in plan.operations)
    assert kinds["kept"] <= 0.02 * len(plan.operations) and kinds["activity"] and kinds["resource"]


@tiers.seeds(range(25), wide=range(150))
def test_any_plan_has_a_chain_for_all_its_work(seed):
    problem, plan = planned(random_model(seed), 20)
    explanation = Explanation(problem, plan)
    assert all(list(explanation.chain(placed.id, until_ready=True)) for placed in plan.operations)
    assert all(0 <= bottleneck.load <= 1 for bottleneck in bottlenecks(problem, plan, explanation))
