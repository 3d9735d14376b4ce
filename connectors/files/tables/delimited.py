"""Delimited text as a sheet."""

import csv
from collections.abc import Iterator, Sequence

from connectors.files.tables.cells import tidy
from connectors.files.tables.table import HEADER_WITHIN, IsHeader, Row, Sheet, likeness
from connectors.files.text import decode, guesses_about

_DELIMITERS = ",;\t|"
# Bounds what an unclosed quote can swallow, which keeps reading linear.
_MAX_ROW_LINES = 50


class TextSheet(Sheet):
    """Its delimiter is the one that gives the best header."""

    def __init__(self, data: bytes, source: str, encoding: str | None) -> None:
        super().__init__("", source, "line", notes=guesses_about(data, encoding))
        self._lines = decode(data, source, encoding).split("\n")

    def header(self, is_header: IsHeader) -> Row | None:
        return self._best(is_header)[0]

    def _rows(self, is_header: IsHeader) -> Iterator[Row]:
        return _rows_in(self._lines, self._best(is_header)[1])

    def _best(self, is_header: IsHeader) -> tuple[Row | None, str]:
        candidates = [
            (row, delimiter)
            for delimiter in _DELIMITERS
            for row in _rows_in(self._lines[:HEADER_WITHIN], delimiter)
            if not row.fault
        ]
        return max(candidates, key=lambda found: likeness(found[0], is_header)) if candidates else (None, ",")


def _rows_in(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        following = (lines[at] + "\n" for at in range(index, min(index + _MAX_ROW_LINES, len(lines))))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        if cells is None or (reader.line_num > 1 and _swallows_a_row(cells, delimiter)):
            row, length = _loosely_quoted(lines[index], index + 1, delimiter), 1
        else:
            row, length = Row(index + 1, tuple(map(tidy, cells))), reader.line_num
        if row.fault or any(row.cells):
            yield row
        index += length


def _swallows_a_row(cells: Sequence[str], delimiter: str) -> bool:
    """Two stray quotes, such as ditto marks, make one well-formed cell of all that lies between them."""
    return any("\n" in cell and cell.count(delimiter) >= max(len(cells) - 1, 2) for cell in cells)


def _loosely_quoted(text: str, line: int, delimiter: str) -> Row:
    if len(text) > csv.field_size_limit():
        return Row(line, (), f"is too long; a cell holds at most {csv.field_size_limit()} characters")
    if text.count('"') % 2:
        return Row(line, (), 'has a quote that is never closed; inside a quoted cell, write " as ""')
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return Row(line, tuple(map(tidy, cells)))
