"""Runs twins on a virtual clock: replay of the past, and the simulated factory."""
