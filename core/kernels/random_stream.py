"""A stream of random numbers that is the same on every machine.

The generator is Knuth's linear congruential generator for MMIX. Only its high bits are used.
"""

import math

import numpy as np

from core.kernels.jit import kernel
from core.kernels.layout import Numbers


def new_stream(seed: int) -> Numbers:
    """Returns the state of a stream, which each draw advances."""
    # It is padded, so that two threads never write to one cache line.
    return np.full(16, seed % 2**64, np.uint64)


@kernel
def uniform(stream: Numbers) -> float:
    """Draws a number in [0, 1)."""
    bits = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    stream[0] = bits
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def below(stream: Numbers, limit: int) -> int:
    """Draws an integer in [0, limit)."""
    return int(uniform(stream) * limit)


@kernel
def exponential(stream: Numbers) -> float:
    """Draws a number that is roughly exponentially distributed, with a mean near 1.

    Square roots stand in for -log(u), whose last digits would depend on the machine's maths library.
    """
    return 8 * (1 - math.sqrt(math.sqrt(math.sqrt(uniform(stream)))))
