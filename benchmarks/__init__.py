"""Speed and memory, measured. Run with `make bench` on an idle Linux machine; docs/benchmarks.md has the method."""
