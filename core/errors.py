"""Errors that a user can mend: each names the field, what is wrong and what would be accepted."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

FieldPath = tuple[str | int, ...]

_SHOWN = 10


class Fault(NamedTuple):
    """One thing wrong with one field."""

    path: FieldPath
    message: str
    line: int | None = None

    def __str__(self) -> str:
        field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path)
        parts = (f"line {self.line}" if self.line else "", shorten(field.lstrip("."), 200), self.message)
        return ": ".join(part for part in parts if part)


class InputError(ValueError):
    """Input that cannot be used. The message says where it is wrong and what would be accepted."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = tuple(faults)

    @classmethod
    def of(cls, faults: Sequence[Fault], source: str = "") -> "InputError":
        lines = [f"{source}: {fault}" if source else str(fault) for fault in faults[:_SHOWN]]
        if len(faults) > _SHOWN:
            lines.append(f"and {len(faults) - _SHOWN} more")
        return cls("\n".join(lines), faults)


class ExtensionError(InputError):
    """An extension cannot be loaded, refuses the plant, or fails in one of its hooks."""


def shorten(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, else some of those known."""
    names = list(known)[:1000]
    if nearest := get_close_matches(shorten(word), names, n=1, cutoff=0.5):
        return f"did you mean {nearest[0]!r}?"
    if not names:
        return "none is defined"
    return "expected one of " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
