"""Tests the bandit that chooses among mutation operators."""

import math
from collections import Counter
from random import Random

import pytest

from core.methods.bandit import Bandit, portable_log


def test_the_portable_logarithm_is_close_to_the_librarys():
    for value in (1, 1.001, 1.999, 2, 10, 99.5, 1e9):
        assert portable_log(value) == pytest.approx(math.log(value), abs=1e-6)


def test_the_bandit_discounts_earlier_attempts():
    bandit = Bandit(3, Random(0))
    for arm, credit in (0, 1.0), (1, 0.5), (0, 0.0):
        bandit.reward(arm, credit)
    # Arm 0 has 0.99² + 1 attempts and 0.99² of reward. Arm 1 has 0.99 attempts, at a half each.
    log_total = math.log(1.9801 + 0.99)
    expected = [0.9801 / 1.9801 + math.sqrt(log_total / 1.9801), 0.5 + math.sqrt(log_total / 0.99), math.inf]
    assert bandit.bounds([0, 1, 2]) == pytest.approx(expected)


def test_the_bandit_follows_the_arm_that_pays_now_and_never_takes_one_that_does_not_apply():
    bandit = Bandit(4, Random(0))
    for paying in 0, 3:
        taken = Counter()
        for _ in range(500):
            arm = bandit.choose([0, 1, 3])
            taken[arm] += 1
            bandit.reward(arm, float(arm == paying))
        assert taken[paying] > 375
        assert taken.keys() == {0, 1, 3}


def test_the_bandit_makes_a_tenth_of_its_choices_at_random():
    bandit = Bandit(2, Random(0))
    bandit.reward(0, 0.0)
    # The untried arm has the higher bound, so arm 0 gets only its half of that tenth.
    assert sum(bandit.choose([0, 1]) == 0 for _ in range(4_000)) == pytest.approx(200, abs=40)
