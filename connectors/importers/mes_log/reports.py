"""Parses the rows of a log into reports. A bad row is skipped, with its line, its column and the reason."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from connectors.files.tables.cells import check_formula_result, has_no_value, parse_name
from connectors.files.tables.columns import normalise
from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import (
    infer_date_order,
    is_clock,
    latest_second,
    parse_moment,
    unix_seconds,
)
from connectors.files.tables.numbers import infer_decimal_mark, parse_number
from connectors.files.tables.options import TableOptions
from connectors.files.tables.table import Row, RowFault, Table
from core.errors import InputError
from core.limits import MAX_QUANTITY, YEAR
from core.validation import describe

T = TypeVar("T")
ReportKind = Literal["production", "setup", "breakdown"]

_KIND_WORDS: dict[ReportKind, str] = {
    "production": "D P production run work processing rework Produktion Fertigung Bearbeitung Nacharbeit",
    "setup": "S setup changeover Rüsten Rüstung Rüstzeit Einrichten",
    "breakdown": "B breakdown down downtime failure fault Störung Ausfall Stillstand",
}
_KINDS = {normalise(word): kind for kind, words in _KIND_WORDS.items() for word in words.split()}
_DAY = timedelta(days=1)
_FAULTS_SHOWN = 3


class Report(NamedTuple):
    """Holds one row of the log, with times in Unix seconds. What the row does not give is zero or empty."""

    start: int
    end: int
    order: str
    activity: str
    resource: str
    kind: ReportKind = "production"
    done: float = 0.0
    scrapped: float = 0.0
    order_quantity: float = 0.0
    due: int = 0


@dataclass(frozen=True)
class ParsedReports:
    """Holds what became of the rows: each is a report, a repeat or skipped."""

    #: They are sorted, so that the order of the rows leaves no trace.

    reports: list[Report]
    repeats: int
    skipped: list[RowFault]


def read_reports(table: Table, positions: dict[str, int], options: TableOptions) -> ParsedReports:
    """Parses every row. Raises `InputError` if none can be used."""
    parser = _RowParser(table, positions, options)
    # The key is all cells: two workers may report the same work, and only an unused column tells them apart.
    reports: dict[tuple[str, ...], Report] = {}
    skipped = []
    for row in table.rows:
        try:
            reports[row.cells] = parser.report(row)
        except _BadRow as error:
            header, reason = error.args
            skipped.append(RowFault(row.line, header, reason, table.line_label))
    if not table.rows:
        raise table.error("no row follows the header")
    if not reports:
        faults = "".join(f"\n{fault}" for fault in skipped[:_FAULTS_SHOWN])
        raise InputError(f"{table.source}: no row can be used ({len(skipped)} read){faults}")
    repeats = len(table.rows) - len(reports) - len(skipped)
    return ParsedReports(sorted(reports.values()), repeats, skipped)


class _BadRow(Exception):
    """Is raised with the header of the column to blame, or None, and the reason."""


class _RowParser:
    """Parses rows with the date order and the decimal mark that it infers from the whole table."""

    def __init__(self, table: Table, positions: dict[str, int], options: TableOptions) -> None:
        self._table = table
        self._positions = positions
        self._zone = ZoneInfo(options.timezone or "UTC")
        self._repeated_hour = options.repeated_hour
        dates = self._cells("start", "end", "start_date", "end_date", "due")
        numbers = self._cells("quantity_done", "quantity_scrapped", "order_quantity")
        self._date_order = options.date_order or infer_date_order(dates, table.source)
        self._decimal_mark = options.decimal_mark or infer_decimal_mark(numbers, table.source)

    def report(self, row: Row) -> Report:
        if row.fault:
            raise _BadRow(None, row.fault)
        start, end = self._interval(row)
        resource = self._required(row, "resource", parse_name)
        kind: ReportKind = self._optional(row, "report_type", _parse_kind) or "production"
        if kind == "breakdown":
            return Report(start, end, self._text(row, "order"), "", resource, kind)
        return Report(
            start,
            end,
            self._required(row, "order", parse_name),
            self._required(row, "activity", str),
            resource,
            kind,
            done=self._optional(row, "quantity_done", self._quantity) or 0.0,
            scrapped=self._optional(row, "quantity_scrapped", self._quantity) or 0.0,
            order_quantity=self._optional(row, "order_quantity", self._quantity) or 0.0,
            due=self._optional(row, "due", self._due) or 0,
        )

    def _interval(self, row: Row) -> tuple[int, int]:
        """Returns the start and the end. With only a start date, an earlier end is on the next day."""
        start_day = self._optional(row, "start_date", self._moment)
        end_day = self._optional(row, "end_date", self._moment)
        start = self._required(row, "start", lambda text: self._seconds(self._moment(text, start_day)))

        def end_of(text: str) -> int:
            end = self._seconds(self._moment(text, end_day or start_day))
            if end < start and start_day and not end_day:
                end = self._seconds(self._moment(text, start_day + _DAY))
            if not start <= end <= start + YEAR:
                since = describe(self._text(row, "start"))
                raise ValueError(f"should be from the start, {since}, to a year later, not {describe(text)}")
            return end

        return start, self._required(row, "end", end_of)

    def _moment(self, text: str, day: datetime | None = None) -> datetime:
        if day and is_clock(text):
            text = f"{day:%Y-%m-%d} {text}"
        return parse_moment(text, self._date_order)

    def _seconds(self, moment: datetime) -> int:
        return unix_seconds(moment, self._zone, self._repeated_hour)

    def _due(self, text: str) -> int:
        return latest_second(self._moment(text), self._zone, self._repeated_hour)

    def _quantity(self, text: str) -> float:
        quantity = parse_number(text, self._decimal_mark)
        if not 0 <= quantity <= MAX_QUANTITY:
            raise ValueError(f"should be a quantity from 0 to {MAX_QUANTITY:.0f}, not {describe(text)}")
        return quantity

    def _required(self, row: Row, field: str, parse: Callable[[str], T]) -> T:
        text = self._text(row, field)
        try:
            if not text:
                raise ValueError(f"is empty; expected the report's {field}")
            check_formula_result(text)
            return parse(text)
        except ValueError as error:
            raise _BadRow(self._header(field), str(error)) from None

    def _optional(self, row: Row, field: str, parse: Callable[[str], T]) -> T | None:
        return None if has_no_value(self._text(row, field)) else self._required(row, field, parse)

    def _cells(self, *fields: str) -> Iterator[Cell]:
        """Yields the filled cells of these fields, from which a convention is inferred."""
        for row in self._table.rows:
            # A row without an end is no report, and a total in it should not decide how reports are read.
            if row.fault or not self._text(row, "end"):
                continue
            for field in fields:
                if text := self._text(row, field):
                    yield Cell(row.line, self._header(field), text, self._table.line_label)

    def _text(self, row: Row, field: str) -> str:
        return row.cells[self._positions[field]] if field in self._positions else ""

    def _header(self, field: str) -> str:
        return self._table.header.cells[self._positions[field]]


def _parse_kind(text: str) -> ReportKind:
    if kind := _KINDS.get(normalise(text)):
        return kind
    raise ValueError(
        f"should be production (D), setup (S) or breakdown (B), not {describe(text)}; "
        'to read every row as production, give --map a file with {"report_type": null}'
    )
