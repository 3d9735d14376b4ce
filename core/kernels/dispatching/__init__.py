"""Builds a first plan greedily, by a dispatch rule or a dispatch policy."""
