"""Measures plan quality against time, beside APEX and CP-SAT. `python -m benchmarks.search` runs it."""
