"""Random numbers that are a function of a seed and a place, by Steele, Lea and Flood's SplitMix64."""

import numpy as np

from core.kernels.jit import kernel


@kernel
def mixed(seed: int, number: int) -> int:
    """The bits at place `number` in the stream of a seed."""
    bits = np.uint64(seed) + np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@kernel
def drawn(seed: int, number: int) -> float:
    """The same as a number in [0, 1)."""
    return float(mixed(seed, number) & (2**53 - 1)) / 2**53
