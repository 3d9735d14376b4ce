import math
from collections import Counter
from random import Random

import pytest

from core.dispatch.population import SIZE, Judge, Population
from core.kernels.evolution import entry_points, operators
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.operators import INSERTION, JOB_BLOCK, MODE, RESOURCE_BLOCK, ROUTE, SWAP, WAY
from core.kernels.evolution.workspace import OffspringWorkspace
from core.methods.bandit import Bandit, logarithm
from core.methods.evaluator import Evaluator
from core.methods.evolution import mutations_for
from core.methods.running import search
from tests.core.methods.benches import bench, dear_test, detour, job_shop
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant


def parents(document):
    """The nursery, and a genome for each greedy construction."""
    workbench = bench(document)
    nursery, genomes = OffspringWorkspace.of(workbench.model, workbench.guided, 0, seed=1), []
    for candidate in workbench.constructions():
        genomes.append(Genome.like(*candidate))
        entry_points.adopt(workbench.model, nursery, genomes[-1], *candidate)
    return workbench.model, nursery, genomes


def test_the_logarithm_is_close_to_the_librarys():
    for value in (1, 1.001, 1.999, 2, 10, 99.5, 1e9):
        assert logarithm(value) == pytest.approx(math.log(value), abs=1e-6)


def test_the_bandit_discounts_earlier_attempts():
    bandit = Bandit(3, Random(0))
    for arm, credit in (0, 1.0), (1, 0.5), (0, 0.0):
        bandit.reward(arm, credit)
    # Arm 0 has 0.99² + 1 attempts and 0.99² of reward. Arm 1 has 0.99 attempts, at a half each.
    doubt = math.log(1.9801 + 0.99)
    expected = [0.9801 / 1.9801 + math.sqrt(doubt / 1.9801), 0.5 + math.sqrt(doubt / 0.99), math.inf]
    assert bandit.bounds([0, 1, 2]) == pytest.approx(expected)


def test_the_bandit_follows_the_arm_that_pays_now_and_never_takes_one_that_does_not_apply():
    bandit = Bandit(4, Random(0))
    for paying in 0, 3:
        taken = Counter()
        for _ in range(500):
            taken[arm := bandit.choose([0, 1, 3])] += 1
            bandit.reward(arm, float(arm == paying))
        assert taken[paying] > 375 and taken.keys() == {0, 1, 3}


def test_the_bandit_leaves_a_tenth_of_its_choices_to_chance():
    bandit = Bandit(2, Random(0))
    bandit.reward(
        0, 0.0
    )  # The untried arm has the higher bound, so only half of that tenth goes to this one.
    assert sum(bandit.choose([0, 1]) == 0 for _ in range(4_000)) == pytest.approx(200, abs=40)


@pytest.mark.parametrize(
    ("child", "traded", "lexicographic"),
    [((0, 4, 5), 1, 1), ((0, 4, 9), 0.5, 1), ((0, 9, 4), 0.5, 0), ((0, 5, 5), 0, 0), ((1, 1, 1), 0, 0)],
)
def test_an_offspring_earns_credit_for_dominance_and_half_for_a_trade_off(child, traded, lexicographic):
    workbench, hard = bench(job_shop()), (0,) * 4
    credits = [Judge(workbench, it).credit((*hard, *child), (*hard, 0, 5, 5)) for it in (True, False)]
    assert credits == [traded, lexicographic]


def test_a_full_population_drops_a_dominated_member_and_else_the_most_crowded():
    population, hard = Population(Judge(bench(job_shop()), pareto=True)), (0,) * 5
    for it in range(SIZE - 1):
        assert population.add((*hard, 10 * it, 200 - 10 * it), it) is None
    assert population.add((*hard, 1, 300), "dominated") is None
    assert population.add((*hard, 31, 169), "near 30") == "dominated"
    # Its neighbours are 30 and 32, and so closer together than any other's.
    assert population.add((*hard, 32, 168), "next") == "near 30"


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (plant(job(op("a", "M1", 1))), set()),
        (plant(job(op("a", "M1", 1, "M2", 1))), {MODE}),
        (dear_test(), {WAY}),
        (detour(), {INSERTION, SWAP, ROUTE}),
        (job_shop(), {INSERTION, SWAP, JOB_BLOCK, RESOURCE_BLOCK}),
        (job_shop(flow=True), {SWAP, JOB_BLOCK}),
    ],
)
def test_only_operators_that_can_change_the_parent_apply(document, expected):
    model, _, (genome, *_) = parents(document)
    assert set(mutations_for(model, genome)) == expected


def test_modes_on_a_route_that_the_parent_does_not_take_are_not_varied():
    document = detour()
    document["jobs"][0]["operations"][1]["modes"].append({"resource": "M1", "work": 70})
    model, _, (genome, *_) = parents(document)
    assert MODE not in mutations_for(model, genome)


@pytest.mark.parametrize("make", [random_plant, random_model])
def test_every_offspring_has_each_operation_once_and_after_its_predecessors(make):
    for seed in range(25):
        model, nursery, genomes = parents(make(seed))
        for operator in [*mutations_for(model, genomes[0]), operators.CROSSOVER] * 8:
            entry_points.breed(model, nursery, operator, genomes[0], genomes[-1])
            order = nursery.child.order.tolist()
            assert sorted(order) == sorted(genomes[0].solution.order)
            for place, (first, last) in enumerate(
                model.operations[["first_predecessor", "last_predecessor"]][order]
            ):
                assert set(model.predecessors[first:last]).isdisjoint(order[place:]), seed


def test_every_operator_mostly_changes_the_genome():
    model, nursery, genomes = parents(job_shop(flexible=True))
    for operator in [*mutations_for(model, genomes[0]), operators.CROSSOVER]:
        changed = 0
        for _ in range(50):
            entry_points.breed(model, nursery, operator, genomes[0], genomes[-1])
            changed += (nursery.child.genes != genomes[0].solution.genes).any()
        assert changed > 30, operator


def test_no_genome_is_evaluated_twice_and_a_problem_without_new_ones_ends_early():
    trials = Evaluator(bench(plant(*(job(op(it, "M1", ord(it))) for it in "abcd"))), evaluations=10_000)
    evaluate, offspring = trials.evaluate, []
    trials.evaluate = lambda solution: offspring.append(tuple(solution.genes)) or evaluate(solution)
    search(trials, "xe", 0)
    # Four operations have 24 orders.
    assert 0 < len(set(offspring)) == len(offspring) < 24
    assert trials.spent == SIZE + len(offspring)
