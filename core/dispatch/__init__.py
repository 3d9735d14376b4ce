"""Dispatch policies and the search for them.

The default search and the methods in `core.methods` share this package. docs/methods.md describes a policy.
"""
