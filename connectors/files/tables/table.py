"""A table as rows of text that remember where they stood, whatever file it came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from core.errors import InputError
from core.validation import describe

IsHeader = Callable[[str], bool]

HEADER_WITHIN = 100


class Row(NamedTuple):
    """`fault` says why the cells cannot be trusted."""

    line: int
    cells: tuple[str, ...]
    fault: str | None = None


class RowFault(NamedTuple):
    """`unit` is what stands before the number: a text has lines, and a sheet has rows."""

    line: int
    column: str | None
    reason: str
    unit: str = "line"

    def __str__(self) -> str:
        column = f", column {describe(self.column)}" if self.column else ""
        return f"{self.unit} {self.line}{column}: {self.reason}"

    def document(self) -> dict[str, object]:
        return {"line": self.line, "column": self.column, "reason": self.reason}


@dataclass(frozen=True)
class Table:
    """Each row has one cell for each header. `notes` tell the user what was assumed."""

    source: str
    unit: str
    header: Row
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {self.unit} {self.header.line}: {problem}")


@dataclass
class Sheet(ABC):
    """Holds at most one table, under any titles."""

    name: str
    source: str
    unit: str
    is_hidden: bool = False
    notes: tuple[str, ...] = ()

    @abstractmethod
    def header(self, is_header: IsHeader) -> Row | None:
        """The row near the top in which `is_header` knows most cells. None if the sheet is empty."""

    @abstractmethod
    def _rows(self, is_header: IsHeader) -> Iterable[Row]:
        """Those that are not empty."""

    def top(self, is_header: IsHeader) -> Iterable[Row]:
        return islice(self._rows(is_header), 2 * HEADER_WITHIN)

    def table(self, is_header: IsHeader) -> Table:
        if (header := self.header(is_header)) is None:
            raise InputError(f"{self.source}: no header up to {self.unit} {HEADER_WITHIN}; expected a table")
        rows = (_fitted(row, header) for row in self._rows(is_header) if row.line > header.line)
        return Table(self.source, self.unit, header, tuple(rows), self.notes)


def likeness(row: Row, is_header: IsHeader) -> tuple[int, int]:
    """How much the row looks like a header."""
    return sum(map(is_header, row.cells)), sum(map(bool, row.cells))


def _fitted(row: Row, header: Row) -> Row:
    width, fault = len(header.cells), row.fault
    if any(row.cells[width:]):
        fault = f"has {len(row.cells)} cells under {width} headers; quote a cell that holds the delimiter"
    elif row.cells == header.cells:
        fault = "repeats the header"
    return Row(row.line, row.cells[:width] + ("",) * (width - len(row.cells)), fault)
