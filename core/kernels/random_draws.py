"""Random draws that are a function of a seed and a position, so that the order of asking does not matter.

The generator is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import numpy as np

from core.kernels.jit import kernel


@kernel
def bits_at(seed: int, position: int) -> int:
    """Returns the 64 random bits at this position in the stream of a seed."""
    bits = np.uint64(seed) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@kernel
def uniform_at(seed: int, position: int) -> float:
    """Returns the same draw as a number in [0, 1)."""
    return float(bits_at(seed, position) & (2**53 - 1)) / 2**53
