"""Puts test cases into the three tiers that the Makefile runs.

A test without a mark is in `make test-fast` and `make test`. One marked `slow` is only in `make test`, and
one marked `long` only in `make test-long`.
"""

import pytest


def seeds(usual, wide):
    """Runs a test with the `usual` seeds, and in the long tier with the rest of the `wide` ones."""
    further = [pytest.param(seed, marks=pytest.mark.long) for seed in wide if seed not in usual]
    return pytest.mark.parametrize("seed", [*usual, *further])


def long_unless(is_usual):
    """Returns the marks of a case that belongs to the long tier unless it is a usual one."""
    return [] if is_usual else [pytest.mark.long]
