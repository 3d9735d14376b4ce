"""Finding what a person has named, among thousands."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from heapq import nlargest
from itertools import takewhile
from operator import eq
from typing import TypeVar

from core.errors import InputError, suggest

T = TypeVar("T")

_COMPARED = 100


def known(what: str, name: str, entries: Mapping[str, T]) -> T:
    if name not in entries:
        raise InputError(no_such(what, name, entries))
    return entries[name]


def no_such(what: str, name: str, names: Iterable[str]) -> str:
    """Comparing is slow, so only the names that begin and end most like this one are compared with it."""
    word = name.casefold()

    def likeness(other: str) -> int:
        other = other.casefold()
        return _shared(word, other) + _shared(word[::-1], other[::-1])

    alike = {it.casefold(): it for it in nlargest(_COMPARED, names, key=likeness)}
    nearest = [alike[it] for it in get_close_matches(word, alike, cutoff=0.5)]
    hint = f"did you mean {' or '.join(map(repr, nearest))}?" if nearest else suggest(name, alike.values())
    return f"there is no {what} {name!r}; {hint}"


def _shared(word: str, other: str) -> int:
    """How many of their first characters are the same."""
    return sum(takewhile(bool, map(eq, word, other)))
