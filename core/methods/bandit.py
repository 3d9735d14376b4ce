"""Upper confidence bounds, and the discounted bandit of Garivier and Moulines that chooses operators."""

import math
from collections.abc import Sequence
from random import Random

_DISCOUNT, _EXPLORATION, _UNIFORM_SHARE = 0.99, 1.0, 0.1


def logarithm(value: float) -> float:
    """To about eight digits, by a series: the last digits of `math.log` depend on the machine."""
    fraction, exponent = math.frexp(value)
    ratio = (2 * fraction - 1) / (2 * fraction + 1)
    square = ratio * ratio
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square / 11))))
    return 2 * ratio * series + (exponent - 1) * 0.6931471805599453


class Bandit:
    """Each attempt fades all that came before, so that it follows what pays as the search moves on."""

    def __init__(self, arms: int, random: Random) -> None:
        self._random, self._attempts, self._rewards = random, [0.0] * arms, [0.0] * arms

    def choose(self, arms: Sequence[int]) -> int:
        if self._random.random() < _UNIFORM_SHARE:
            return self._random.choice(arms)
        bounds = self.bounds(arms)
        return arms[bounds.index(max(bounds))]

    def bounds(self, arms: Sequence[int]) -> list[float]:
        """Infinite for an arm that has not been tried."""
        attempts, doubt = self._attempts, logarithm(max(1.0, math.fsum(self._attempts)))
        return [
            self._rewards[arm] / attempts[arm] + _EXPLORATION * math.sqrt(doubt / attempts[arm])
            if attempts[arm]
            else math.inf
            for arm in arms
        ]

    def reward(self, arm: int, credit: float) -> None:
        self._attempts = [it * _DISCOUNT for it in self._attempts]
        self._rewards = [it * _DISCOUNT for it in self._rewards]
        self._attempts[arm] += 1
        self._rewards[arm] += credit
