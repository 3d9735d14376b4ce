"""Reads delimited text, such as CSV, as a sheet. A malformed row spoils no other row."""

import csv
from collections.abc import Iterator, Sequence

from connectors.files.tables.cells import tidy
from connectors.files.tables.table import MAX_HEADER_LINE, IsHeader, Row, Sheet, header_score
from connectors.files.text import decode, encoding_notes

_DELIMITERS = ",;\t|"
# Bounds what an unclosed quote can swallow, which keeps reading linear.
_MAX_ROW_LINES = 50


class TextSheet(Sheet):
    """Reads text with the delimiter that gives the best header."""

    def __init__(self, data: bytes, source: str, encoding: str | None) -> None:
        super().__init__("", source, "line", notes=encoding_notes(data, encoding))
        self._lines = decode(data, source, encoding).split("\n")

    def header(self, is_header: IsHeader) -> Row | None:
        header, _ = self._header_and_delimiter(is_header)
        return header

    def _rows(self, is_header: IsHeader) -> Iterator[Row]:
        _, delimiter = self._header_and_delimiter(is_header)
        return _parse_rows(self._lines, delimiter)

    def _header_and_delimiter(self, is_header: IsHeader) -> tuple[Row | None, str]:
        candidates = [
            (row, delimiter)
            for delimiter in _DELIMITERS
            for row in _parse_rows(self._lines[:MAX_HEADER_LINE], delimiter)
            if not row.fault
        ]
        if not candidates:
            return None, ","
        return max(candidates, key=lambda candidate: header_score(candidate[0], is_header))


def _parse_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yields the rows that are not empty. Each gets a new reader, so that one can fail alone."""
    start = 0
    while start < len(lines):
        stop = min(start + _MAX_ROW_LINES, len(lines))
        following = (lines[index] + "\n" for index in range(start, stop))
        reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = None
        if cells is None or (reader.line_num > 1 and _swallows_a_row(cells, delimiter)):
            row = _parse_line_leniently(lines[start], start + 1, delimiter)
            start += 1
        else:
            row = Row(start + 1, tuple(map(tidy, cells)))
            start += reader.line_num
        if row.fault or any(row.cells):
            yield row


def _swallows_a_row(cells: Sequence[str], delimiter: str) -> bool:
    """Detects two stray quotes, such as ditto marks, which make one cell of all that lies between them."""
    return any("\n" in cell and cell.count(delimiter) >= max(len(cells) - 1, 2) for cell in cells)


def _parse_line_leniently(text: str, line: int, delimiter: str) -> Row:
    if len(text) > csv.field_size_limit():
        return Row(line, (), f"is too long; a cell holds at most {csv.field_size_limit()} characters")
    if text.count('"') % 2:
        return Row(line, (), 'has a quote that is never closed; inside a quoted cell, write " as ""')
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return Row(line, tuple(map(tidy, cells)))
