"""An exact CP-SAT model of small plants, against which the scheduler and the checker are tested.

The model is built from the plant document and the rules in docs/model.md, and imports nothing from `core`.
Equations are cited by their numbers in section 3 of the APEX paper (Grumbach and Görlitz, 2026).
"""
