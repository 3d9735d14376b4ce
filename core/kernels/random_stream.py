"""A stream of random numbers that are the same on every machine."""

import math

import numpy as np

from core.kernels.jit import kernel
from core.kernels.layout import Numbers


def generator(seed: int) -> Numbers:
    # Padded, so that two threads never write to one cache line.
    return np.full(16, seed % 2**64, np.uint64)


@kernel
def uniform(random: Numbers) -> float:
    """A number in [0, 1), from the high bits of Knuth's linear congruential generator for MMIX."""
    bits = random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def below(random: Numbers, limit: int) -> int:
    return int(uniform(random) * limit)


@kernel
def exponential(random: Numbers) -> float:
    """Close to -log(u), whose last digits would depend on the machine's maths library."""
    return 8 * (1 - math.sqrt(math.sqrt(math.sqrt(uniform(random)))))
