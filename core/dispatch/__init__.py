"""Dispatch policies and the search for them, which the default search and the paper's methods share."""
