import numpy as np
import pytest

import plantwin
from core.methods.encoding import Encoding
from core.methods.external import directions
from core.methods.names import EXTERNAL
from tests.core.methods.benches import bench, job_shop
from tests.support.plants import job, op, plant


def test_a_jobs_entries_stand_for_its_operations_in_turn_and_work_fills_the_earliest_gap():
    # b comes last in the sequence, but fits on M2 before a2.
    workbench = bench(plant(job(op("a1", "M1", 30), op("a2", "M2", 10)), job(op("b", "M2", 20))))
    jobs, index = workbench.compiled.jobs, workbench.compiled.index
    row = np.array([jobs["job-a1"], jobs["job-a1"], jobs["job-b"]])
    starts = workbench.evaluated(Encoding(workbench).solution(row)).schedule.slots["start"]
    assert [starts[index[it]] for it in ("a1", "a2", "b")] == [0, 30, 0]


@pytest.mark.parametrize("flow", [False, True])
def test_crossover_keeps_some_jobs_in_place_and_takes_the_rest_in_the_other_parents_order(flow):
    encoding, random = Encoding(bench(job_shop(flow=flow))), np.random.default_rng(0)
    mothers, fathers = encoding.sample(40, random), encoding.sample(40, random)
    children = encoding.cross(mothers, fathers, random)
    assert mothers.shape[1] == (8 if flow else 32)
    for batch, own, other in (children[0], mothers, fathers), (children[1], fathers, mothers):
        assert (batch != own).any() and (batch != other).any()
        for child, mother, father in zip(batch, own, other, strict=True):
            moved = set(child[child != mother])
            assert [it for it in child if it in moved] == [it for it in father if it in moved]
            assert sorted(child) == sorted(mother)


def test_each_machine_comes_from_either_parent_and_a_mutation_swaps_two_places_and_reassigns_one():
    encoding, random = Encoding(bench(job_shop(flexible=True))), np.random.default_rng(0)
    mothers = encoding.sample(40, random)
    fathers = np.hstack([mothers[:, :32], 1 - mothers[:, 32:]])
    one, other = encoding.cross(mothers, fathers, random)[:, :, 32:]
    assert (one + other == 1).all() and (one == mothers[:, 32:]).mean() == pytest.approx(0.5, abs=0.05)

    changed = encoding.mutate(mothers, random) != mothers
    assert set(changed[:, :32].sum(axis=1)) == {0, 2} and set(changed[:, 32:].sum(axis=1)) == {1}


def test_there_are_a_hundred_directions_and_for_two_levels_they_are_evenly_spaced():
    assert directions(2)[:, 0] == pytest.approx(np.linspace(0, 1, 100))
    assert len(np.unique(directions(3), axis=0)) == 100 and directions(3).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("method", EXTERNAL)
@pytest.mark.parametrize("objectives", [["flowtime"], ["flowtime", "mode_cost", "makespan"]])
def test_evolution_improves_on_its_random_start_for_any_number_of_levels(method, objectives):
    start, end = (
        plantwin.solve(job_shop(flexible=True), method=method, objectives=objectives, evaluations=it)
        for it in (100, 600)
    )
    assert end["measures"]["flowtime"] < 0.95 * start["measures"]["flowtime"]
