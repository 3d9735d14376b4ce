"""Parses YAML as its author meant it, and finds the line on which a field stands.

PyYAML follows YAML 1.1, where 22:00 is the number 1320, 007 is 7 and `no` is false. A plant file is full of
such values, so only its parser is used and values are built here: text stays text unless it is plainly a
number, a truth value or null.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from typing import Any

import yaml

from core.errors import Fault, FieldPath, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_KEYWORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,17})\.\d{1,17}")
#: Aliases multiply: a few lines could otherwise stand for billions of values.
_MAX_ALIASED_VALUES = 5_000_000


def parse_yaml(text: str) -> Any:
    return _Reader(text).document()


def lines_in_yaml(text: str, paths: Iterable[FieldPath]) -> dict[FieldPath, int]:
    """Returns the line of each field of a YAML or JSON text, or of the nearest parent that the text has."""
    prefixes = {path: _prefixes_of(path) for path in paths if path}
    if not prefixes:
        return {}
    reader = _Reader(text.replace("\t", " "), set(chain.from_iterable(prefixes.values())))
    with suppress(InputError):
        reader.document()
    lines = {}
    for path in prefixes:
        if present := [prefix for prefix in prefixes[path] if prefix in reader.lines]:
            lines[path] = reader.lines[present[0]]
    return lines


def _prefixes_of(path: FieldPath) -> list[FieldPath]:
    """Returns the path and its parents, the longest first."""
    return [path[:depth] for depth in range(len(path), 0, -1)]


class _Reader:
    """Builds values from the parser's events, and records the line of each of the `wanted_paths`."""

    def __init__(self, text: str, wanted_paths: set[FieldPath] | None = None) -> None:
        self.lines: dict[FieldPath, int] = {}
        self._events = yaml.parse(text, _LOADER)
        self._wanted_paths = wanted_paths or set()
        #: Each anchor has its value, and the number of values within that.
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0
        self._aliased_count = 0

    def document(self) -> Any:
        try:
            nodes = (event for event in self._events if isinstance(event, yaml.NodeEvent))
            documents = [(event, self._value(event, ())) for event in nodes]
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else None
            raise InputError.of([Fault((), f"not YAML: {error.problem}", line)]) from None
        except yaml.YAMLError as error:
            raise InputError(f"not YAML: {str(error).splitlines()[0]}") from None
        documents = [(event, value) for event, value in documents if value is not None]
        if len(documents) > 1:
            second_start, _ = documents[1]
            raise _error_at(second_start, (), "a second document begins here; expected only one")
        return documents[0][1] if documents else None

    def _value(self, event: Any, path: FieldPath) -> Any:
        if len(path) > MAX_NESTING:
            raise _error_at(event, (), TOO_DEEP)
        self._record_line(event, path)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        count_before = self._value_count
        self._value_count += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _unquoted_value(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(child, (*path, index)) for index, child in enumerate(self._children())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._value_count - count_before
        return value

    def _mapping(self, path: FieldPath) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _error_at(key, path, "a key should be plain text")
            if key.value in fields:
                raise _error_at(key, (*path, key.value), "appears twice")
            self._record_line(key, (*path, key.value))
            fields[key.value] = self._value(next(self._events), (*path, key.value))
        merged = fields.pop("<<", [])
        if not isinstance(merged, list):
            merged = [merged]
        for defaults in merged:
            if not isinstance(defaults, dict):
                raise InputError.of([Fault((*path, "<<"), "should name an object to merge")])
            fields = defaults | fields
        return fields

    def _children(self) -> Iterable[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: yaml.AliasEvent, path: FieldPath) -> Any:
        if event.anchor not in self._anchors:
            raise _error_at(event, path, f"*{event.anchor} needs an earlier &{event.anchor}")
        value, size = self._anchors[event.anchor]
        self._value_count += size
        self._aliased_count += size
        if self._aliased_count > _MAX_ALIASED_VALUES:
            raise _error_at(event, path, f"aliases stand for more than {_MAX_ALIASED_VALUES:,} values")
        return value

    def _record_line(self, event: Any, path: FieldPath) -> None:
        if path in self._wanted_paths:
            self.lines.setdefault(path, event.start_mark.line + 1)


def _unquoted_value(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    # 1.10 stays text, since as an id it is not 1.1. A field that wants a number still reads it as one.
    if _DECIMAL.fullmatch(text) and str(float(text)) == text:
        return float(text)
    return _KEYWORDS.get(text.lower(), text)


def _error_at(event: Any, path: FieldPath, message: str) -> InputError:
    return InputError.of([Fault(path, message, event.start_mark.line + 1)])
