"""Looks up a name that a person has typed, and suggests the nearest of thousands if it is unknown."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from heapq import nlargest
from itertools import takewhile
from operator import eq
from typing import TypeVar

from core.errors import InputError, suggest

T = TypeVar("T")

#: difflib is slow, so it is given only this many names: those that begin and end most like the unknown one.
_MAX_CANDIDATES = 100


def look_up(noun: str, name: str, entries: Mapping[str, T]) -> T:
    """Returns the entry of this name, or raises `InputError`. The `noun` says what the entries are."""
    if name not in entries:
        raise InputError(unknown_name_message(noun, name, entries))
    return entries[name]


def unknown_name_message(noun: str, name: str, names: Iterable[str]) -> str:
    """Returns the message for a name that is not among `names`, with a hint at what may have been meant."""
    folded = name.casefold()

    def likeness(other: str) -> int:
        other = other.casefold()
        return _common_prefix_length(folded, other) + _common_prefix_length(folded[::-1], other[::-1])

    candidates = {other.casefold(): other for other in nlargest(_MAX_CANDIDATES, names, key=likeness)}
    nearest = [candidates[match] for match in get_close_matches(folded, candidates, cutoff=0.5)]
    if nearest:
        hint = f"did you mean {' or '.join(map(repr, nearest))}?"
    else:
        hint = suggest(name, candidates.values())
    return f"there is no {noun} {name!r}; {hint}"


def _common_prefix_length(first: str, second: str) -> int:
    return sum(takewhile(bool, map(eq, first, second)))
