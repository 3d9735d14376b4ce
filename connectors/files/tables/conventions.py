"""Infers how to read an ambiguous cell, such as 03/04 or 1.234, from the other cells of the file."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from core.errors import InputError
from core.validation import describe

Convention = TypeVar("Convention", bound=str)


class Cell(NamedTuple):
    """Holds a cell's text with its place, so that a message can name it."""

    line: int
    column: str
    text: str
    line_label: str = "line"

    def __str__(self) -> str:
        return f"{self.line_label} {self.line}, column {describe(self.column)}: {describe(self.text)}"


def infer_convention(
    cells: Iterable[Cell], readings: Callable[[str], Mapping[Convention, object]], source: str, option: str
) -> Convention | None:
    """Returns the convention that the cells prove, or None where it makes no difference.

    `readings` gives what a text means under each convention that can read it. If cells contradict each
    other, or one is ambiguous and none settles it, an `InputError` asks the user for `option`.
    """
    proofs: dict[Convention, Cell] = {}
    ambiguous = None
    for cell in cells:
        meanings = readings(cell.text)
        if len(meanings) == 1:
            proofs.setdefault(next(iter(meanings)), cell)
        elif not ambiguous and len(set(meanings.values())) > 1:
            ambiguous = cell
    if len(proofs) > 1:
        clash = ", but ".join(f"{cell} needs {option} {convention}" for convention, cell in proofs.items())
        raise InputError(
            f"{source}: {clash}; mend the file, or give the option and the other rows are skipped"
        )
    if ambiguous and not proofs:
        meanings = readings(ambiguous.text)
        choices = " or ".join(f"{option} {convention} ({value})" for convention, value in meanings.items())
        raise InputError(
            f"{source}: {ambiguous} can be read in two ways and no other cell settles it; give {choices}"
        )
    return next(iter(proofs), None)
