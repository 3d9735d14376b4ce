"""TOML as the document that JSON would give, and the line on which a field stands."""

import re
import tomllib
from bisect import bisect_left
from collections.abc import Iterable
from datetime import date, time
from functools import cache
from typing import Any

from core.errors import Fault, FieldPath, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP, nests_deeper

_STATEMENT = re.compile(
    r"""^[ \t]*(?:\[\[?[A-Za-z_][\w.-]*\]\]?[ \t]*(?:#|$)|[\w"'.-]+[ \t]*=)""", re.MULTILINE
)
_COMMENTS = re.compile(r"(?:[ \t]*(?:#.*)?\n)*")
_PLACE = re.compile(r" \(at line (\d+), column \d+\)")
#: Finding a line takes a dozen readings of the text.
_LONGEST_SEARCHED = 200_000


def looks_like_toml(text: str) -> bool:
    comments = _COMMENTS.match(text)
    return bool(_STATEMENT.match(text, comments.end() if comments else 0))


def parse_toml(text: str) -> Any:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        place = _PLACE.search(str(error))
        fault = Fault((), f"not TOML: {_PLACE.sub('', str(error))}", int(place[1]) if place else None)
        raise InputError.of([fault]) from None
    if nests_deeper(document, MAX_NESTING):
        raise InputError(TOO_DEEP)
    return _with_times_as_text(document)


def lines_in_toml(text: str, paths: Iterable[FieldPath]) -> dict[FieldPath, int]:
    """tomllib keeps no places, so a field is in the statement with which the text first holds it."""
    starts = [it.start() for it in _STATEMENT.finditer(text)] if len(text) <= _LONGEST_SEARCHED else []
    ends = [*starts[1:], len(text)]

    @cache
    def up_to(end: int) -> Any:
        try:
            return tomllib.loads(text[:end])
        except (ValueError, RecursionError):
            return {}

    def line_of(path: FieldPath) -> int:
        depth = _depth(up_to(len(text)), path)
        first = bisect_left(ends, depth, key=lambda end: _depth(up_to(end), path))
        return text.count("\n", 0, starts[first]) + 1

    return {path: line_of(path) for path in paths if starts and _depth(up_to(len(text)), path)}


def _depth(value: Any, path: FieldPath) -> int:
    """How many steps of the path the value has."""
    for depth, step in enumerate(path):
        try:
            value = value[step]
        except (LookupError, TypeError):
            return depth
    return len(path)


def _with_times_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_times_as_text(it) for key, it in value.items()}
    if isinstance(value, list):
        return [_with_times_as_text(it) for it in value]
    return value.isoformat() if isinstance(value, date | time) else value
