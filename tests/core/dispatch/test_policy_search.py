"""Tests the steps of the search for dispatch policies."""

from core.dispatch.policy_search import PolicySearch
from core.kernels.layout import HARD_LEVELS
from tests.support.method_plants import prepare
from tests.support.plants import job, op, plant
from tests.support.random_models import random_model


def test_policy_search_begins_with_the_rule_that_suits_the_objective():
    # On one machine, weighted shortest first is best for work that is all late: b, c, a by 2, 5 and 10.
    priorities = {"a": 1, "b": 5, "c": 2}
    jobs = (job(op(name, "M1", 10), due=0, priority=priority) for name, priority in priorities.items())
    first = PolicySearch(prepare(plant(*jobs)), seed=0).step()
    assert first.score[HARD_LEVELS] == 5 * 10 + 2 * 20 + 30


def test_each_step_of_policy_search_scores_as_a_fresh_evaluation_does():
    for seed in range(20):
        prepared = prepare(random_model(seed))
        search = PolicySearch(prepared, seed)
        for _ in range(30):
            candidate = search.step()
            assert candidate.score == prepared.evaluated(candidate.solution).score, seed
