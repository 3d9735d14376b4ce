"""Runs twins on a virtual clock: replay of events and journals, and the simulated factory of the demo."""
