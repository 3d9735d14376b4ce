"""Measures speed and memory. Run `make bench` on an idle Linux machine; docs/benchmarks.md has the method."""
