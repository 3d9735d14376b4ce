"""Builds the scheduler's problem from the observed factory. Begin with `builder`."""
