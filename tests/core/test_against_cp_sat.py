"""Tests the scheduler and the checker against proved optima.

`python -m tests.oracle 0 1000` tries more seeds.
"""

import pytest

from tests.oracle.comparison import compare
from tests.oracle.features import features_of
from tests.oracle.generator import MEASURES, small_plant

# These tests share a slow fixture, so they run on one worker.
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("oracle")]

SEEDS = range(200)


@pytest.fixture(scope="module")
def cases():
    return {seed: compare(small_plant(seed), seed) for seed in SEEDS}


@pytest.fixture(scope="module")
def feasible(cases):
    return {seed: case for seed, case in cases.items() if case.optimum is not None}


def test_the_plants_include_many_feasible_and_some_infeasible_ones(cases, feasible):
    assert len(feasible) >= 60
    assert len(cases) - len(feasible) >= 10


def test_every_feature_occurs_in_several_feasible_plants(feasible):
    plants = [features_of(case.plant) for case in feasible.values()]
    counts = {name: sum(features[name] for features in plants) for name in plants[0]}
    assert [name for name, count in counts.items() if count < 3] == []


def test_every_measure_is_an_objective_alone_and_in_a_weighted_sum(feasible):
    levels = [case.plant["objectives"][0] for case in feasible.values()]
    assert {name for level in levels if len(level) == 1 for name in level} == set(MEASURES)
    assert {name for level in levels if len(level) > 1 for name in level} == set(MEASURES)


def test_no_complete_plan_beats_the_proved_optimum(feasible):
    assert [seed for seed, case in feasible.items() if case.beats_optimum] == []


def test_the_plan_of_an_infeasible_plant_lists_a_shortfall(cases):
    assert [seed for seed, case in cases.items() if case.hides_shortfall] == []


def test_the_optimum_is_reached_in_95_percent_of_the_feasible_plants(feasible):
    missed = [seed for seed, case in feasible.items() if not case.reaches_optimum]
    assert len(missed) <= 0.05 * len(feasible), missed


def test_the_checker_accepts_the_optimal_plans_and_finds_the_same_measures(feasible):
    faults_by_seed = {seed: case.faults_of_optimum() for seed, case in feasible.items()}
    assert {seed: faults for seed, faults in faults_by_seed.items() if faults} == {}


def test_the_checker_accepts_the_plans_of_the_scheduler(cases):
    faults_by_seed = {seed: case.faults_of_plan() for seed, case in cases.items()}
    assert {seed: faults for seed, faults in faults_by_seed.items() if faults} == {}
