"""Defines a table as rows of text that know their line numbers, whatever kind of file they came from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from core.errors import InputError
from core.validation import describe

#: Tells whether a cell's text is a header that the reader knows.
IsHeader = Callable[[str], bool]

#: The header is looked for up to this line.
MAX_HEADER_LINE = 100


class Row(NamedTuple):
    """Holds the cells of one row. `fault`, if set, says why they cannot be trusted."""

    line: int
    cells: tuple[str, ...]
    fault: str | None = None


class RowFault(NamedTuple):
    """Says what is wrong with a row, and in which column if one is to blame."""

    line: int
    column: str | None
    reason: str
    line_label: str = "line"

    def __str__(self) -> str:
        column = f", column {describe(self.column)}" if self.column else ""
        return f"{self.line_label} {self.line}{column}: {self.reason}"

    def document(self) -> dict[str, object]:
        return {"line": self.line, "column": self.column, "reason": self.reason}


@dataclass(frozen=True)
class Table:
    """Holds a header and the rows below it. Each row has one cell for each header."""

    source: str
    #: Stands before a line number in messages: "line" for text, "sheet 'Orders', row" for a workbook.
    line_label: str
    header: Row
    rows: tuple[Row, ...]
    #: These tell the user what was assumed in reading it.
    notes: tuple[str, ...] = ()

    def error(self, problem: str) -> InputError:
        """Returns an error about the whole table, located at its header."""
        return InputError(f"{self.source}: {self.line_label} {self.header.line}: {problem}")


@dataclass
class Sheet(ABC):
    """Stands for a worksheet or a text file. It holds at most one table, which may have titles above it."""

    name: str
    source: str
    line_label: str
    is_hidden: bool = False
    notes: tuple[str, ...] = ()

    @abstractmethod
    def header(self, is_header: IsHeader) -> Row | None:
        """Returns the row near the top with the most known headers, or None if the sheet is empty."""

    @abstractmethod
    def _rows(self, is_header: IsHeader) -> Iterable[Row]:
        """Returns the rows that are not empty."""

    def top_rows(self, is_header: IsHeader) -> Iterable[Row]:
        """Returns enough rows to include the header and the first rows below it."""
        return islice(self._rows(is_header), 2 * MAX_HEADER_LINE)

    def table(self, is_header: IsHeader) -> Table:
        header = self.header(is_header)
        if header is None:
            raise InputError(
                f"{self.source}: no header up to {self.line_label} {MAX_HEADER_LINE}; expected a table"
            )
        rows = (_fit_to_header(row, header) for row in self._rows(is_header) if row.line > header.line)
        return Table(self.source, self.line_label, header, tuple(rows), self.notes)


def header_score(row: Row, is_header: IsHeader) -> tuple[int, int]:
    """Rates how much a row looks like a header: first by its known headers, then by its filled cells."""
    return sum(map(is_header, row.cells)), sum(map(bool, row.cells))


def _fit_to_header(row: Row, header: Row) -> Row:
    """Cuts or pads the row to the header's width."""
    width = len(header.cells)
    fault = row.fault
    if any(row.cells[width:]):
        fault = f"has {len(row.cells)} cells under {width} headers; quote a cell that holds the delimiter"
    elif row.cells == header.cells:
        fault = "repeats the header"
    padding = ("",) * (width - len(row.cells))
    return Row(row.line, row.cells[:width] + padding, fault)
