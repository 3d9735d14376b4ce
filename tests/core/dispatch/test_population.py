"""Tests how scores are compared, and who stays in a population."""

import pytest

from core.dispatch.population import POPULATION_SIZE, Fitness, Population
from tests.support.method_plants import job_shop, prepare


@pytest.mark.parametrize(
    ("child", "pareto_credit", "lexicographic_credit"),
    [((0, 4, 5), 1, 1), ((0, 4, 9), 0.5, 1), ((0, 9, 4), 0.5, 0), ((0, 5, 5), 0, 0), ((1, 1, 1), 0, 0)],
)
def test_an_offspring_earns_credit_for_dominance_and_half_for_a_trade_off(
    child, pareto_credit, lexicographic_credit
):
    # Each case gives the last of the five hard levels, and then the two objectives.
    prepared = prepare(job_shop())
    score = (0, 0, 0, 0, *child)
    parent_score = (0, 0, 0, 0, 0, 5, 5)
    assert Fitness(prepared, pareto=True).credit(score, parent_score) == pareto_credit
    assert Fitness(prepared, pareto=False).credit(score, parent_score) == lexicographic_credit


def test_a_full_population_drops_a_dominated_member_and_else_the_most_crowded():
    population = Population(Fitness(prepare(job_shop()), pareto=True))
    hard = (0,) * 5
    for number in range(POPULATION_SIZE - 1):
        assert population.add((*hard, 10 * number, 200 - 10 * number), number) is None
    assert population.add((*hard, 1, 300), "dominated") is None
    assert population.add((*hard, 31, 169), "near 30") == "dominated"
    # The neighbours of 31 are now 30 and 32, and so closer together than any other member's.
    assert population.add((*hard, 32, 168), "next") == "near 30"
