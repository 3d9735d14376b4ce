"""Tests of the promises to users: the same plans, files that still open, and names that still exist.

They use only the public surface, so they hold however the inside is arranged. `README.md` has the details.
"""
