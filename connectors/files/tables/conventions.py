"""Settles what one cell leaves open, such as 03/04 or 1.234, from the other cells of the file."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from core.errors import InputError
from core.validation import describe

Convention = TypeVar("Convention", bound=str)


class Cell(NamedTuple):
    line: int
    column: str
    text: str
    unit: str = "line"

    def __str__(self) -> str:
        return f"{self.unit} {self.line}, column {describe(self.column)}: {describe(self.text)}"


def settle(
    cells: Iterable[Cell], readings: Callable[[str], Mapping[Convention, object]], source: str, option: str
) -> Convention | None:
    """The convention that the cells prove, or None where it makes no difference.

    `readings` gives what a text means under each convention that can read it.
    """
    proofs: dict[Convention, Cell] = {}
    doubt = None
    for cell in cells:
        meanings = readings(cell.text)
        if len(meanings) == 1:
            proofs.setdefault(next(iter(meanings)), cell)
        elif not doubt and len(set(meanings.values())) > 1:
            doubt = cell
    if len(proofs) > 1:
        clash = ", but ".join(f"{cell} needs {option} {convention}" for convention, cell in proofs.items())
        raise InputError(
            f"{source}: {clash}; mend the file, or give the option and the other rows are skipped"
        )
    if doubt and not proofs:
        choices = " or ".join(f"{option} {name} ({value})" for name, value in readings(doubt.text).items())
        raise InputError(
            f"{source}: {doubt} can be read in two ways and no other cell settles it; give {choices}"
        )
    return next(iter(proofs), None)
