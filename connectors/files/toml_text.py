"""Parses TOML into the document that JSON would give, and finds the line on which a field stands."""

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
_ERROR_POSITION = re.compile(r" \(at line (\d+), column \d+\)")
#: Lines are not looked up in longer texts, since finding one parses the text about a dozen times.
_MAX_SEARCHED_LENGTH = 200_000


def looks_like_toml(text: str) -> bool:
    """Tells whether the first line after any comments is a TOML statement."""
    comments = _COMMENTS.match(text)
    return bool(_STATEMENT.match(text, comments.end() if comments else 0))


def parse_toml(text: str) -> Any:
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        position = _ERROR_POSITION.search(str(error))
        problem = _ERROR_POSITION.sub("", str(error))
        fault = Fault((), f"not TOML: {problem}", int(position[1]) if position else None)
        raise InputError.of([fault]) from None
    if nests_deeper(document, MAX_NESTING):
        raise InputError(TOO_DEEP)
    return _with_times_as_text(document)


def lines_in_toml(text: str, paths: Iterable[FieldPath]) -> dict[FieldPath, int]:
    """Returns the line of each field, or of the nearest parent that the text has.

    tomllib keeps no positions, so this bisects for the first statement after which the text holds the field.
    """
    if len(text) > _MAX_SEARCHED_LENGTH:
        return {}
    starts = [statement.start() for statement in _STATEMENT.finditer(text)]
    if not starts:
        return {}
    ends = [*starts[1:], len(text)]

    @cache
    def document_up_to(end: int) -> Any:
        try:
            return tomllib.loads(text[:end])
        except (ValueError, RecursionError):
            return {}

    def line_of(path: FieldPath, depth: int) -> int:
        statement = bisect_left(ends, depth, key=lambda end: _depth(document_up_to(end), path))
        return text.count("\n", 0, starts[statement]) + 1

    depths = {path: _depth(document_up_to(len(text)), path) for path in paths}
    return {path: line_of(path, depth) for path, depth in depths.items() if depth}


def _depth(value: Any, path: FieldPath) -> int:
    """Counts the leading steps of the path that exist in the value."""
    for depth, step in enumerate(path):
        try:
            value = value[step]
        except (LookupError, TypeError):
            return depth
    return len(path)


def _with_times_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_times_as_text(member) for key, member in value.items()}
    if isinstance(value, list):
        return [_with_times_as_text(member) for member in value]
    return value.isoformat() if isinstance(value, date | time) else value
