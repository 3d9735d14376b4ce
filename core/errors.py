"""Errors that a user can fix. Each names the field, what is wrong with it and what would be accepted."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

#: The keys and list indices that lead from the top of a document to one of its fields.
FieldPath = tuple[str | int, ...]

_MAX_FAULTS_SHOWN = 10
_MAX_NAMES_COMPARED = 1000
_MAX_NAMES_SHOWN = 20


class Fault(NamedTuple):
    """A fault is one thing that is wrong with one field of a document."""

    path: FieldPath
    message: str
    line: int | None = None

    def __str__(self) -> str:
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        line = f"line {self.line}" if self.line else ""
        parts = (line, shorten(field.lstrip("."), 200), self.message)
        return ": ".join(part for part in parts if part)


class InputError(ValueError):
    """The input cannot be used. The message says where it is wrong and what would be accepted."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults)

    @classmethod
    def of(cls, faults: Sequence[Fault], source: str = "") -> "InputError":
        """Builds an error that lists the first faults, one to a line, each after the name of the source."""
        lines = [f"{source}: {fault}" if source else str(fault) for fault in faults[:_MAX_FAULTS_SHOWN]]
        if len(faults) > _MAX_FAULTS_SHOWN:
            lines.append(f"and {len(faults) - _MAX_FAULTS_SHOWN} more")
        return cls("\n".join(lines), faults)


class ExtensionError(InputError):
    """An extension cannot be loaded, refuses the plant, or fails in one of its hooks."""


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def suggest(word: str, known: Iterable[str]) -> str:
    """Returns the end of a message about an unknown word: the nearest known name, or else a list of some."""
    names = list(known)[:_MAX_NAMES_COMPARED]
    if nearest := get_close_matches(shorten(word), names, n=1, cutoff=0.5):
        return f"did you mean {nearest[0]!r}?"
    if not names:
        return "none is defined"
    ellipsis = ", ..." if len(names) > _MAX_NAMES_SHOWN else ""
    return "expected one of " + ", ".join(names[:_MAX_NAMES_SHOWN]) + ellipsis
