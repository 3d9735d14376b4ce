"""Holds the plants, stories and servers that several tests and the benchmarks share."""
