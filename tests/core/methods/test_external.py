"""Tests pymoo's algorithms, and the genomes and operators that they are given."""

import numpy as np
import pytest

import plantwin
from core.methods.encoding import Encoding
from core.methods.external import reference_directions
from core.methods.names import PYMOO_METHODS
from tests.support.method_plants import job_shop, prepare
from tests.support.plants import job, op, plant

pytestmark = pytest.mark.slow

#: `job_shop()` has this many operations, so a genome's choices begin at this column.
OPERATIONS = 32


def test_a_jobs_entries_stand_for_its_operations_in_turn_and_work_fills_the_earliest_gap():
    # b comes last in the sequence, but fits on M2 before a2.
    prepared = prepare(plant(job(op("a1", "M1", 30), op("a2", "M2", 10)), job(op("b", "M2", 20))))
    jobs = prepared.compiled.jobs
    genome = np.array([jobs["job-a1"], jobs["job-a1"], jobs["job-b"]])
    starts = prepared.evaluated(Encoding(prepared).decode(genome)).schedule.slots["start"]
    assert [starts[prepared.compiled.index[name]] for name in ("a1", "a2", "b")] == [0, 30, 0]


@pytest.mark.parametrize("flow", [False, True])
def test_crossover_keeps_some_jobs_in_place_and_takes_the_rest_in_the_other_parents_order(flow):
    encoding = Encoding(prepare(job_shop(flow=flow)))
    random = np.random.default_rng(0)
    mothers = encoding.sample(40, random)
    fathers = encoding.sample(40, random)

    children = encoding.cross(mothers, fathers, random)

    assert mothers.shape[1] == (8 if flow else OPERATIONS)
    for batch, bases, donors in (children[0], mothers, fathers), (children[1], fathers, mothers):
        assert (batch != bases).any()
        assert (batch != donors).any()
        for child, base, donor in zip(batch, bases, donors, strict=True):
            moved = list(set(child[child != base]))
            assert child[np.isin(child, moved)].tolist() == donor[np.isin(donor, moved)].tolist()
            assert sorted(child) == sorted(base)


def test_each_machine_comes_from_either_parent_and_a_mutation_swaps_two_positions_and_reassigns_one():
    encoding = Encoding(prepare(job_shop(flexible=True)))
    random = np.random.default_rng(0)
    mothers = encoding.sample(40, random)
    # Each father has his partner's sequence, and the other machine for every operation.
    fathers = np.hstack([mothers[:, :OPERATIONS], 1 - mothers[:, OPERATIONS:]])

    first_choices, second_choices = encoding.cross(mothers, fathers, random)[:, :, OPERATIONS:]
    assert (first_choices + second_choices == 1).all()
    assert (first_choices == mothers[:, OPERATIONS:]).mean() == pytest.approx(0.5, abs=0.05)

    changed = encoding.mutate(mothers, random) != mothers
    assert set(changed[:, :OPERATIONS].sum(axis=1)) == {0, 2}
    assert set(changed[:, OPERATIONS:].sum(axis=1)) == {1}


def test_there_are_a_hundred_directions_and_for_two_levels_they_are_evenly_spaced():
    assert reference_directions(2)[:, 0] == pytest.approx(np.linspace(0, 1, 100))
    assert len(np.unique(reference_directions(3), axis=0)) == 100
    assert reference_directions(3).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("method", PYMOO_METHODS)
@pytest.mark.parametrize("objectives", [["flowtime"], ["flowtime", "mode_cost", "makespan"]])
def test_evolution_improves_on_its_random_start_for_any_number_of_levels(method, objectives):
    document = job_shop(flexible=True)
    start = plantwin.solve(document, method=method, objectives=objectives, evaluations=100)
    end = plantwin.solve(document, method=method, objectives=objectives, evaluations=600)
    assert end["measures"]["flowtime"] < 0.95 * start["measures"]["flowtime"]
