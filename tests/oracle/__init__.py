"""An exact CP-SAT model of small plants, to compare the scheduler with.

It is built from the plant document and the rules in docs/model.md, and imports nothing from `core`.
"""
