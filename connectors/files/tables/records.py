"""A table whose columns are declared: each row becomes values by field, or faults that name their cells."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import cached_property
from math import isclose
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from connectors.files.tables.cells import Number, check_result, has_no_value
from connectors.files.tables.columns import ColumnFinder, ColumnMap, spelling, without_brackets
from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import date_order
from connectors.files.tables.numbers import decimal_mark
from connectors.files.tables.options import TableOptions
from connectors.files.tables.table import Row, RowFault, Table
from connectors.files.tables.values import AMOUNT, DATES, NUMBERS, TIME_UNITS, Notation, Reader
from core.errors import InputError
from core.validation import describe

_TOTAL = re.compile(
    r"(grand |sub-?)?totals?|sum|(gesamt|zwischen)?(summe|ergebnis)|(ins)?gesamt|.+ (total|ergebnis)"
)
#: Short words are near each other by chance, as Mode and Model are.
_SHORT = 5
_UNIT = re.compile(r"[^\d#]{1,20}")
_FIGURE = re.compile(r"[-+\d.,:' ]+")


class Column(NamedTuple):
    read: Reader
    #: Its usual headers, with commas between them. The first is the one that messages suggest.
    headers: str
    is_required: bool = False
    #: The seconds that a bare number stands for, unless the header names a unit.
    unit: int | None = None

    @property
    def title(self) -> str:
        return self.headers.partition(", ")[0]


Columns = Mapping[str, Column]
Cells = Sequence[tuple[Reader, Cell]]
T = TypeVar("T")


class TypedRow(NamedTuple):
    """`values` lacks the fields whose cells are empty."""

    row: Row
    values: dict[str, Any]
    origin: "TypedTable"

    def cell(self, field: str) -> str:
        return self.row.cells[self.origin.positions[field]] if field in self.origin.positions else ""

    def fault(self, field: object, reason: str) -> RowFault:
        return RowFault(self.row.line, self.origin.header_of(field), reason, self.origin.table.unit)


def finder_for(columns: Columns, mapped: ColumnMap | None = None) -> ColumnFinder:
    usual = {field: column.headers.split(", ") for field, column in columns.items()}
    for field, names in usual.items():
        if columns[field].read is Notation.duration:
            names += [
                f"{it} {by}{unit}" for it in (field, *names) for by in ("", "in ") for unit in TIME_UNITS
            ]
    return ColumnFinder(usual, mapped, [field for field, it in columns.items() if it.read is Notation.number])


def notation_of(cells: Cells, options: TableOptions, source: str, with_neighbours: Cells = ()) -> Notation:
    """What the options leave open, a table's cells settle, if need be with those of its neighbours."""

    def settled(settle: Callable[[Iterable[Cell], str], T], among: Callable[[Cells], Iterable[Cell]]) -> T:
        with suppress(InputError):
            return settle(among(cells), source)
        return settle(among(with_neighbours or cells), source)

    return Notation(
        ZoneInfo(options.timezone) if options.timezone else None,
        options.date_order or settled(date_order, _dates),
        options.decimal_mark or settled(decimal_mark, _numbers),
        options.repeated_hour,
    )


class TypedTable:
    def __init__(self, table: Table, columns: Columns, finder: ColumnFinder) -> None:
        self.table, self.columns, self.positions = table, columns, finder.find(table)
        if missing := [
            field for field, it in columns.items() if it.is_required and field not in self.positions
        ]:
            raise finder.missing(table, missing)
        rows = [it for it in table.rows if it.cells != table.header.cells and not _is_fence(it)]
        self._units = rows.pop(0).cells if rows and self._gives_units(rows[0]) else None
        self.totals = [row for row in rows if self._is_total(row)]
        self.rows = [row for row in rows if not self._is_total(row)]

    @cached_property
    def unused(self) -> list[str]:
        return [
            it for at, it in enumerate(self.table.header.cells) if it and at not in self.positions.values()
        ]

    def header_of(self, field: object) -> str | None:
        if field in self.positions:
            return self.table.header.cells[self.positions[str(field)]]
        return self.columns[str(field)].title if field in self.columns else None

    def misspelt(self) -> Iterator[RowFault]:
        """A header that is nearly that of an absent column would otherwise lose its column in silence."""
        absent = {
            spelling(name): column.title
            for field, column in self.columns.items()
            if field not in self.positions
            for name in column.headers.split(", ")
            if len(name) > _SHORT
        }
        for header in self.unused:
            for near in get_close_matches(spelling(without_brackets(header)), absent, 1, 0.84):
                reason = f"is not known; did you mean {describe(absent[near])}? If not, rename it"
                yield RowFault(self.table.header.line, header, reason, self.table.unit)

    def cells(self) -> Iterator[tuple[Reader, Cell]]:
        for field, at in self.positions.items():
            if (read := self.columns[field].read) in (*DATES, *NUMBERS):
                header, unit = self.table.header.cells[at], self.table.unit
                yield from (
                    (read, Cell(it.line, header, it.cells[at], unit)) for it in self.rows if not it.fault
                )

    def read(self, notation: Notation, faults: list[RowFault]) -> Iterator[TypedRow]:
        """The good rows, each once. What is wrong with the others is added to `faults`."""
        notations = {field: replace(notation, unit=self._unit(field)) for field in self.positions}
        if self.rows and self._adds_up(self.rows[-1], notation):
            self.totals.append(self.rows.pop())
        seen = set()
        for row in self.rows:
            record, count = TypedRow(row, {}, self), len(faults)
            if row.fault:
                faults.append(record.fault(None, row.fault))
            elif row.cells not in seen:
                for field, at in self.positions.items():
                    try:
                        record.values.update(self._value(field, row.cells[at], notations[field]))
                    except ValueError as error:
                        faults.append(record.fault(field, str(error)))
                if len(faults) == count:
                    seen.add(row.cells)
                    yield record

    def _value(self, field: str, text: str, notation: Notation) -> dict[str, Any]:
        column = self.columns[field]
        check_result(text)
        if column.is_required and not text:
            raise ValueError("is empty; expected a value")
        return {} if has_no_value(text) and not column.is_required else {field: column.read(notation, text)}

    def _unit(self, field: str) -> int | None:
        below = self._units[self.positions[field]] if self._units else ""
        names = (re.findall(r"[a-z]+", it.lower())[-1:] for it in (self.header_of(field) or "", below))
        return next(
            (TIME_UNITS[it] for last in names for it in last if it in TIME_UNITS), self.columns[field].unit
        )

    def _gives_units(self, row: Row) -> bool:
        """It has words under the columns of numbers, and nothing under those of names."""
        filled = [
            (self.columns[field].read, row.cells[at]) for field, at in self.positions.items() if row.cells[at]
        ]
        has_names = any(it.is_required and it.read not in (*NUMBERS, *DATES) for it in self.columns.values())
        return (
            has_names
            and bool(filled)
            and all(read in (*NUMBERS, *DATES) and _UNIT.fullmatch(it) for read, it in filled)
        )

    def _is_total(self, row: Row) -> bool:
        """Such a word, and besides it only figures."""
        words = [it for it in row.cells if it and not _FIGURE.fullmatch(it) and not it.startswith("#")]
        if len(words) != 1 or not _TOTAL.fullmatch(words[0].lower().rstrip(":")):
            return False
        # "Saw total" is a name unless there is a "Saw" that it sums up.
        name, at = words[0].rpartition(" ")[0], row.cells.index(words[0])
        return name.lower() in ("", "grand") or any(it.cells[at] == name for it in self.table.rows)

    def _adds_up(self, last: Row, notation: Notation) -> bool:
        """A total without a label: it has only numbers, and one is the sum of those above it."""
        numeric = {at for field, at in self.positions.items() if self.columns[field].read in NUMBERS}
        if any(last.cells[at] for at in self.positions.values() if at not in numeric):
            return False
        for at in numeric:
            with suppress(ValueError):
                above = sum(notation.number(it.cells[at]) for it in self.rows[:-1] if it.cells[at])
                if isclose(above, notation.number(last.cells[at])):
                    return True
        return False


def _is_fence(row: Row) -> bool:
    """A table that was copied from a chat or a README may have these around it."""
    return row.cells[0].startswith("```") and not any(row.cells[1:])


def _dates(cells: Cells) -> Iterator[Cell]:
    return (cell for read, cell in cells if read in DATES)


def _numbers(cells: Cells) -> Iterator[Cell]:
    """Without their units."""
    for cell in (cell for read, cell in cells if read in NUMBERS and not isinstance(cell.text, Number)):
        yield from [cell._replace(text=count) for count, _ in AMOUNT.findall(cell.text.lower())] or [cell]
