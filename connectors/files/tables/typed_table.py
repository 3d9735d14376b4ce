"""Reads a table whose columns are declared. Each row gives values by field, or faults that name its cells."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from math import isclose
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from connectors.files.tables.cells import StoredNumber, check_formula_result, has_no_value
from connectors.files.tables.columns import ColumnFinder, ColumnMap, normalise, without_brackets
from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import infer_date_order
from connectors.files.tables.notation import (
    DATE_READERS,
    NUMBER_READERS,
    NUMBER_WITH_UNIT,
    SECONDS_PER_UNIT,
    CellReader,
    Notation,
)
from connectors.files.tables.numbers import infer_decimal_mark
from connectors.files.tables.options import TableOptions
from connectors.files.tables.table import Row, RowFault, Table
from core.errors import InputError
from core.validation import describe

_TOTAL_LABEL = re.compile(
    r"(grand |sub-?)?totals?|sum|(gesamt|zwischen)?(summe|ergebnis)|(ins)?gesamt|.+ (total|ergebnis)"
)
_UNIT_LABEL = re.compile(r"[^\d#]{1,20}")
_FIGURE = re.compile(r"[-+\d.,:' ]+")
#: Headers up to this length are not checked for typos: short words such as Mode and Model are alike anyway.
_SHORT_HEADER_LENGTH = 5
_TYPO_SIMILARITY = 0.84
_DATE_AND_NUMBER_READERS = (*DATE_READERS, *NUMBER_READERS)


class Column(NamedTuple):
    """Declares how a column is recognised and read."""

    read: CellReader
    #: Lists its usual headers, with commas between them. The first is the one that messages suggest.
    headers: str
    is_required: bool = False
    #: A bare number stands for this many seconds, unless the header names a unit.
    unit_seconds: int | None = None

    @property
    def title(self) -> str:
        return self.headers.partition(", ")[0]

    @property
    def usual_headers(self) -> list[str]:
        return self.headers.split(", ")


Columns = Mapping[str, Column]
#: Pairs each cell with the reader of its column.
TypedCells = Sequence[tuple[CellReader, Cell]]
T = TypeVar("T")


class TypedRow(NamedTuple):
    """Holds a row's values by field. A field whose cell is empty is absent."""

    line: int
    cells: tuple[str, ...]
    values: dict[str, Any]
    table: "TypedTable"

    def cell(self, field: str) -> str:
        """Returns the field's text, which is empty if the table has no such column."""
        return self.cells[self.table.positions[field]] if field in self.table.positions else ""

    def fault(self, field: object, reason: str) -> RowFault:
        """Returns a fault in the field's cell, or in the whole row if `field` is not a declared column."""
        return RowFault(self.line, self.table.header_of(field), reason, self.table.raw.line_label)


def finder_for(columns: Columns, user_map: ColumnMap | None = None) -> ColumnFinder:
    """Returns a finder that also knows headers with a unit, such as "Setup in min" or "Quantity (kg)"."""
    usual_headers = {field: _accepted_headers(field, column) for field, column in columns.items()}
    measured_fields = [field for field, column in columns.items() if column.read is Notation.number]
    return ColumnFinder(usual_headers, user_map, measured_fields)


def infer_notation(
    cells: TypedCells, options: TableOptions, source: str, workbook_cells: TypedCells = ()
) -> Notation:
    """Infers what the options leave open from a table's cells or, failing that, from its whole workbook's."""

    def inferred(
        infer: Callable[[Iterable[Cell], str], T], select: Callable[[TypedCells], Iterable[Cell]]
    ) -> T:
        with suppress(InputError):
            return infer(select(cells), source)
        return infer(select(workbook_cells or cells), source)

    return Notation(
        ZoneInfo(options.timezone) if options.timezone else None,
        options.date_order or inferred(infer_date_order, _date_cells),
        options.decimal_mark or inferred(infer_decimal_mark, _number_cells),
        options.repeated_hour,
    )


class TypedTable:
    """Matches a table to declared columns, and separates its data rows from totals and a row of units."""

    def __init__(self, raw: Table, columns: Columns, finder: ColumnFinder) -> None:
        self.raw = raw
        self.columns = columns
        self.positions = finder.find(raw)
        required = [field for field, column in columns.items() if column.is_required]
        if missing := [field for field in required if field not in self.positions]:
            raise finder.missing_error(raw, missing)
        rows = [row for row in raw.rows if row.cells != raw.header.cells and not _is_code_fence(row)]
        self._unit_row: Row | None = None
        if rows and self._is_unit_row(rows[0]):
            self._unit_row = rows.pop(0)
        self.totals = [row for row in rows if self._is_labelled_total(row)]
        self.rows = [row for row in rows if not self._is_labelled_total(row)]

    @cached_property
    def unused_headers(self) -> list[str]:
        used = self.positions.values()
        headers = enumerate(self.raw.header.cells)
        return [header for position, header in headers if header and position not in used]

    def header_of(self, field: object) -> str | None:
        """Returns the field's header as the table has it, or its usual header if the column is absent."""
        if field in self.positions:
            return self.raw.header.cells[self.positions[str(field)]]
        return self.columns[str(field)].title if field in self.columns else None

    def misspelt_headers(self) -> Iterator[RowFault]:
        """Reports each header that is nearly that of an absent column, lest its column be lost silently."""
        absent_titles = {
            normalise(header): column.title
            for field, column in self.columns.items()
            if field not in self.positions
            for header in column.usual_headers
            if len(header) > _SHORT_HEADER_LENGTH
        }
        for header in self.unused_headers:
            name = normalise(without_brackets(header))
            for nearest in get_close_matches(name, absent_titles, n=1, cutoff=_TYPO_SIMILARITY):
                reason = f"is not known; did you mean {describe(absent_titles[nearest])}? If not, rename it"
                yield RowFault(self.raw.header.line, header, reason, self.raw.line_label)

    def typed_cells(self) -> Iterator[tuple[CellReader, Cell]]:
        """Yields the cells that hold dates and numbers, from which the notation is inferred."""
        for field, position in self.positions.items():
            reader = self.columns[field].read
            if reader not in _DATE_AND_NUMBER_READERS:
                continue
            header = self.raw.header.cells[position]
            for row in self.rows:
                if not row.fault:
                    yield reader, Cell(row.line, header, row.cells[position], self.raw.line_label)

    def read(self, notation: Notation, faults: list[RowFault]) -> Iterator[TypedRow]:
        """Yields each good row once, and adds what is wrong with the other rows to `faults`."""
        notations = {
            field: replace(notation, unit_seconds=self._unit_seconds(field)) for field in self.positions
        }
        if self.rows and self._is_unlabelled_total(self.rows[-1], notation):
            self.totals.append(self.rows.pop())
        seen = set()
        for row in self.rows:
            typed_row = TypedRow(row.line, row.cells, {}, self)
            if row.fault:
                faults.append(typed_row.fault(None, row.fault))
                continue
            if row.cells in seen:
                continue
            earlier_faults = len(faults)
            for field, position in self.positions.items():
                try:
                    self._read_cell(typed_row, field, row.cells[position], notations[field])
                except ValueError as error:
                    faults.append(typed_row.fault(field, str(error)))
            if len(faults) == earlier_faults:
                seen.add(row.cells)
                yield typed_row

    def _read_cell(self, row: TypedRow, field: str, text: str, notation: Notation) -> None:
        column = self.columns[field]
        check_formula_result(text)
        if column.is_required and not text:
            raise ValueError("is empty; expected a value")
        if column.is_required or not has_no_value(text):
            row.values[field] = column.read(notation, text)

    def _unit_seconds(self, field: str) -> int | None:
        """Returns the unit that ends the header or the cell below it, or else the column's default unit."""
        labels = [self.header_of(field) or ""]
        if self._unit_row:
            labels.append(self._unit_row.cells[self.positions[field]])
        for label in labels:
            words = re.findall(r"[a-z]+", label.lower())
            if words and words[-1] in SECONDS_PER_UNIT:
                return SECONDS_PER_UNIT[words[-1]]
        return self.columns[field].unit_seconds

    def _is_unit_row(self, row: Row) -> bool:
        """Tells whether the row has words under dates and numbers, and nothing under names."""
        requires_a_name = any(
            column.is_required and column.read not in _DATE_AND_NUMBER_READERS
            for column in self.columns.values()
        )
        filled = {
            field: row.cells[position] for field, position in self.positions.items() if row.cells[position]
        }
        if not requires_a_name or not filled:
            return False
        return all(
            self.columns[field].read in _DATE_AND_NUMBER_READERS and _UNIT_LABEL.fullmatch(text)
            for field, text in filled.items()
        )

    def _is_labelled_total(self, row: Row) -> bool:
        """Tells whether the row has a label such as "Total", and besides that only figures."""
        labels = [
            cell for cell in row.cells if cell and not _FIGURE.fullmatch(cell) and not cell.startswith("#")
        ]
        if len(labels) != 1 or not _TOTAL_LABEL.fullmatch(labels[0].lower().rstrip(":")):
            return False
        # "Saw total" is a name unless there is a "Saw" that it sums up.
        group = labels[0].rpartition(" ")[0]
        position = row.cells.index(labels[0])
        return group.lower() in ("", "grand") or any(
            other.cells[position] == group for other in self.raw.rows
        )

    def _is_unlabelled_total(self, last_row: Row, notation: Notation) -> bool:
        """Tells whether the last row has only numbers, of which one is the sum of those above it."""
        numeric = {
            position
            for field, position in self.positions.items()
            if self.columns[field].read in NUMBER_READERS
        }
        if any(last_row.cells[position] for position in self.positions.values() if position not in numeric):
            return False
        for position in numeric:
            cells_above = [row.cells[position] for row in self.rows[:-1] if row.cells[position]]
            with suppress(ValueError):
                if isclose(sum(map(notation.number, cells_above)), notation.number(last_row.cells[position])):
                    return True
        return False


def _accepted_headers(field: str, column: Column) -> list[str]:
    headers = column.usual_headers
    if column.read is not Notation.duration:
        return headers
    with_units = [
        f"{header} {preposition}{unit}"
        for header in (field, *headers)
        for preposition in ("", "in ")
        for unit in SECONDS_PER_UNIT
    ]
    return headers + with_units


def _is_code_fence(row: Row) -> bool:
    """Detects the Markdown fence around a table that was copied from a chat or a README."""
    return row.cells[0].startswith("```") and not any(row.cells[1:])


def _date_cells(cells: TypedCells) -> Iterator[Cell]:
    return (cell for reader, cell in cells if reader in DATE_READERS)


def _number_cells(cells: TypedCells) -> Iterator[Cell]:
    """Yields the numbers that are written as text, without their units."""
    for reader, cell in cells:
        if reader not in NUMBER_READERS or isinstance(cell.text, StoredNumber):
            continue
        if amounts := NUMBER_WITH_UNIT.findall(cell.text.lower()):
            yield from (cell._replace(text=number) for number, _ in amounts)
        else:
            yield cell
