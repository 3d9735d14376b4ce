"""A multi-armed bandit that chooses among mutation operators.

The algorithm is discounted UCB (upper confidence bounds), as Garivier and Moulines (2008) analyse it. The
settings are those of the APEX paper's appendix A.4.
"""

import math
from collections.abc import Sequence
from random import Random

_DISCOUNT = 0.99
_EXPLORATION = 1.0
#: The share of choices that are uniformly random.
_UNIFORM_SHARE = 0.1
_LOG_OF_2 = 0.6931471805599453


def portable_log(value: float) -> float:
    """Returns the natural logarithm to about seven digits, with the same bits on every machine.

    The last digits of `math.log` depend on the machine, so this sums the series of artanh instead.
    """
    fraction, exponent = math.frexp(value)
    ratio = (2 * fraction - 1) / (2 * fraction + 1)
    square = ratio * ratio
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square / 11))))
    return 2 * ratio * series + (exponent - 1) * _LOG_OF_2


class Bandit:
    """A bandit that discounts all earlier attempts at each new one, so that it follows what pays now."""

    def __init__(self, arms: int, random: Random) -> None:
        self._random = random
        self._attempts = [0.0] * arms
        self._rewards = [0.0] * arms

    def choose(self, arms: Sequence[int]) -> int:
        """Returns one of these arms, which is usually the one with the highest bound."""
        if self._random.random() < _UNIFORM_SHARE:
            return self._random.choice(arms)
        bounds = self.bounds(arms)
        return arms[bounds.index(max(bounds))]

    def bounds(self, arms: Sequence[int]) -> list[float]:
        """Returns the upper confidence bound of each arm. That of an untried arm is infinite."""
        log_total = portable_log(max(1.0, math.fsum(self._attempts)))
        bounds = []
        for arm in arms:
            attempts = self._attempts[arm]
            if attempts:
                mean_reward = self._rewards[arm] / attempts
                bounds.append(mean_reward + _EXPLORATION * math.sqrt(log_total / attempts))
            else:
                bounds.append(math.inf)
        return bounds

    def reward(self, arm: int, credit: float) -> None:
        """Records an attempt with this arm, and the credit from 0 to 1 that it earned."""
        self._attempts = [attempts * _DISCOUNT for attempts in self._attempts]
        self._rewards = [reward * _DISCOUNT for reward in self._rewards]
        self._attempts[arm] += 1
        self._rewards[arm] += credit
