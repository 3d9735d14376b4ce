"""YAML read as its author meant it, and the line on which a field stands.

PyYAML follows YAML 1.1, where 22:00 is the number 1320, 007 is 7 and `no` is false. A plant file is full of
such values, so only its parser is used and values are built here: text stays text unless it is plainly a
number, a truth value or null.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import yaml

from core.errors import Fault, FieldPath, InputError
from core.limits import MAX_NESTING
from core.validation import TOO_DEEP

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,17})\.\d{1,17}")
#: Aliases multiply: a few lines could otherwise stand for billions of values.
_MAX_ALIASED_VALUES = 5_000_000


def parse_yaml(text: str) -> Any:
    return _Reader(text).document()


def lines_of(text: str, paths: Iterable[FieldPath]) -> dict[FieldPath, int]:
    """The line of each field of a YAML or JSON text; for a missing field, the line of what should hold it."""
    chains = {path: [path[:depth] for depth in range(len(path), 0, -1)] for path in paths if path}
    if not chains:
        return {}
    reader = _Reader(text.replace("\t", " "), {prefix for chain in chains.values() for prefix in chain})
    with suppress(InputError):
        reader.document()
    found = {path: [reader.lines[p] for p in chain if p in reader.lines] for path, chain in chains.items()}
    return {path: lines[0] for path, lines in found.items() if lines}


class _Reader:
    def __init__(self, text: str, wanted: set[FieldPath] | None = None) -> None:
        self.lines: dict[FieldPath, int] = {}
        self._events = yaml.parse(text, _LOADER)
        self._wanted = wanted or set()
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased = 0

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
            raise _refuse(documents[1][0], (), "a second document begins here; expected only one")
        return documents[0][1] if documents else None

    def _value(self, event: Any, path: FieldPath) -> Any:
        if len(path) > MAX_NESTING:
            raise _refuse(event, (), TOO_DEEP)
        self._mark(event, path)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style else _plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, index)) for index, item in enumerate(self._children())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, path: FieldPath) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _refuse(key, path, "a key should be plain text")
            if key.value in fields:
                raise _refuse(key, (*path, key.value), "appears twice")
            self._mark(key, (*path, key.value))
            fields[key.value] = self._value(next(self._events), (*path, key.value))
        merged = fields.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError.of([Fault((*path, "<<"), "should name an object to merge")])
            fields = defaults | fields
        return fields

    def _children(self) -> Iterable[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: yaml.AliasEvent, path: FieldPath) -> Any:
        if event.anchor not in self._anchors:
            raise _refuse(event, path, f"*{event.anchor} needs an earlier &{event.anchor}")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > _MAX_ALIASED_VALUES:
            raise _refuse(event, path, f"aliases stand for more than {_MAX_ALIASED_VALUES:,} values")
        return value

    def _mark(self, event: Any, path: FieldPath) -> None:
        if path in self._wanted:
            self.lines.setdefault(path, event.start_mark.line + 1)


def _plain(text: str) -> Any:
    if _INTEGER.fullmatch(text):
        return int(text)
    # 1.10 stays text, since as an id it is not 1.1. A field that wants a number still reads it as one.
    if _DECIMAL.fullmatch(text) and str(float(text)) == text:
        return float(text)
    return _WORDS.get(text.lower(), text)


def _refuse(event: Any, path: FieldPath, message: str) -> InputError:
    return InputError.of([Fault(path, message, event.start_mark.line + 1)])
