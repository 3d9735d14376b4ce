"""Checks the names and times in a plant file, and resolves it into a problem. Begin with `problem.py`."""
