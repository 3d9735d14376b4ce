"""Copies of the journal, for analysts and for safe keeping."""
