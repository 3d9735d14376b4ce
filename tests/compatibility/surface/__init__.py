"""Describes the public surface, and finds what a later one no longer offers.

A surface is a tree of features, such as a command with its flags, or a key of the plant with its own keys.
Each feature is a dictionary with any of these keys:

- `parts`: the features inside it, by name.
- `required`: true if a user of the enclosing feature must give this one.
- `fixed`: facts that must stay as they are, such as a default or a position.
- `accepts`: lists that may only grow, such as types or an enum's values. Without a list, all is accepted.
- `least` and `most`: limits that may only widen.
"""
