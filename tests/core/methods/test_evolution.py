"""Tests schedule evolution: which operators apply, what they make, and that duplicates are skipped."""

import pytest

from core.dispatch.population import POPULATION_SIZE
from core.kernels.evolution import entry_points
from core.kernels.evolution.genome import Genome
from core.kernels.evolution.operators import (
    ACTIVITY_MODE,
    CROSSOVER,
    INSERTION,
    JOB_BLOCK,
    MODE,
    RESOURCE_BLOCK,
    ROUTE,
    SWAP,
)
from core.kernels.evolution.workspace import OffspringWorkspace
from core.methods.evaluator import Evaluator
from core.methods.evolution import mutations_for
from core.methods.running import run_phases
from tests.support.method_plants import costly_follow_up, detour, job_shop, prepare
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model
from tests.support.random_plants import random_plant


def parents(document):
    """Returns the model, a workspace, and a genome for each greedy construction."""
    prepared = prepare(document)
    workspace = OffspringWorkspace.of(prepared.model, prepared.baseline_solution, first_movable=0, seed=1)
    genomes = []
    for candidate in prepared.constructions():
        genome = Genome.like(*candidate)
        entry_points.fill_genome(prepared.model, workspace, genome, *candidate)
        genomes.append(genome)
    return prepared.model, workspace, genomes


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (plant(job(op("a", "M1", 1))), set()),
        (plant(job(op("a", "M1", 1, "M2", 1))), {MODE}),
        (costly_follow_up(), {ACTIVITY_MODE}),
        (detour(), {INSERTION, SWAP, ROUTE}),
        (job_shop(), {INSERTION, SWAP, JOB_BLOCK, RESOURCE_BLOCK}),
        (job_shop(flow=True), {SWAP, JOB_BLOCK}),
    ],
)
def test_only_operators_that_can_change_the_parent_apply(document, expected):
    model, _, genomes = parents(document)
    assert set(mutations_for(model, genomes[0])) == expected


def test_modes_on_a_route_that_the_parent_does_not_take_are_not_varied():
    document = detour()
    document["jobs"][0]["operations"][1]["modes"].append({"resource": "M1", "work": 70})
    model, _, genomes = parents(document)
    assert MODE not in mutations_for(model, genomes[0])


@pytest.mark.parametrize("generate", [random_plant, random_model])
def test_every_offspring_has_each_operation_once_and_after_its_predecessors(generate):
    for seed in range(25):
        model, workspace, genomes = parents(generate(seed))
        predecessor_ranges = model.operations[["first_predecessor", "last_predecessor"]]
        for operator in [*mutations_for(model, genomes[0]), CROSSOVER] * 8:
            entry_points.breed(model, workspace, operator, genomes[0], genomes[-1])
            order = workspace.child.order.tolist()
            assert sorted(order) == sorted(genomes[0].solution.order)
            for position, (first, last) in enumerate(predecessor_ranges[order]):
                assert set(model.predecessors[first:last]).isdisjoint(order[position:]), seed


def test_every_operator_mostly_changes_the_genome():
    model, workspace, genomes = parents(job_shop(flexible=True))
    for operator in [*mutations_for(model, genomes[0]), CROSSOVER]:
        changed = 0
        for _ in range(50):
            entry_points.breed(model, workspace, operator, genomes[0], genomes[-1])
            changed += (workspace.child.genes != genomes[0].solution.genes).any()
        assert changed > 30, operator


def test_no_genome_is_evaluated_twice_and_a_problem_without_new_ones_ends_early():
    jobs = (job(op(name, "M1", ord(name))) for name in "abcd")
    evaluator = Evaluator(prepare(plant(*jobs)), evaluations=10_000)
    evaluate = evaluator.evaluate
    offspring = []

    def watch_evaluation(solution):
        offspring.append(tuple(solution.genes))
        return evaluate(solution)

    evaluator.evaluate = watch_evaluation
    run_phases(evaluator, "xe", seed=0)

    # Four operations have 24 orders.
    assert 0 < len(set(offspring)) == len(offspring) < 24
    assert evaluator.spent == POPULATION_SIZE + len(offspring)
