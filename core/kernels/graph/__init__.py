"""Searches that work on a sketch of the model: a graph that is cheap to change and to time again."""
