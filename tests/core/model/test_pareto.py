"""Pareto ranking, the crowding distance and the archive."""

import math
from random import Random

import numpy as np
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from core.model.pareto import Archive, crowding_distances, ranked_fronts


def test_ranks_and_the_archive_agree_with_pymoo():
    for seed in range(30):
        random = Random(seed)
        vectors = [tuple(random.randrange(8) for _ in range(2 + seed % 3)) for _ in range(40)]
        expected = NonDominatedSorting().do(np.array(vectors, float))
        archive = Archive()
        for vector in vectors:
            archive.add(vector, None)
        assert list(map(set, ranked_fronts(vectors))) == list(map(set, expected))
        assert [vector for vector, _ in archive] == sorted({vectors[index] for index in expected[0]})


def test_hard_entries_are_compared_in_order_and_not_traded():
    archive = Archive(hard=2)
    assert archive.add((1, 0, 1, 1), "blocked") and archive.add((0, 5, 9, 9), "late")
    assert archive.add((0, 5, 8, 10), "trade-off") and not archive.add((0, 6, 0, 0), "later")
    assert [payload for _, payload in archive] == ["trade-off", "late"]


def test_an_equal_vector_is_not_new_but_may_replace_the_payload():
    archive = Archive()
    archive.add((1, 2), "old")
    assert not archive.admits((1, 2))
    assert archive.add((1, 2), "new") and list(archive) == [((1, 2), "new")]


def test_a_full_archive_drops_the_most_crowded():
    vectors = [(0, 10), (1, 9), (2, 8), (10, 0)]
    # The neighbours of the second are 2 of 10 apart on each axis, and those of the third 9.
    assert crowding_distances(vectors) == [math.inf, 0.4, 1.8, math.inf]
    archive = Archive(limit=3)
    for vector in vectors:
        archive.add(vector, None)
    assert [vector for vector, _ in archive] == [(0, 10), (2, 8), (10, 0)]
