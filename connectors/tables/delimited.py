"""Delimited text as rows of tidy cells that remember their lines."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from connectors.text import decode, in_code_page, read_bytes
from core.errors import InputError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 100
# Bounds what an unclosed quote can swallow, which keeps reading linear.
_MAX_ROW_LINES = 50
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\u2060\ufeff]")
_FULL_WIDTH_DIGITS = str.maketrans({chr(0xFF10 + digit): str(digit) for digit in range(10)})
# How exports keep Excel from dropping an id's leading zeros.
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_CODE_PAGE_NOTE = "The file is not UTF-8 and was read as Windows-1252; if names look wrong, give --encoding."


class Row(NamedTuple):
    """`fault` says why the cells cannot be trusted."""

    line: int
    cells: tuple[str, ...]
    fault: str | None = None


@dataclass(frozen=True)
class Table:
    """Each row has one cell for each header. `notes` tell the user what was assumed."""

    source: str
    header: Row
    rows: tuple[Row, ...]
    notes: tuple[str, ...] = ()


def read_table(path: Path, is_header: Callable[[str], bool], encoding: str | None = None) -> Table:
    """The header is the row in which `is_header` knows most cells. Titles and empty rows are dropped."""
    data = read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path}: is a workbook or an archive; expected text, so save the sheet as CSV")
    guessed = not encoding and in_code_page(data)
    lines = decode(data, str(path), encoding).split("\n")
    candidates = [
        (row, delimiter)
        for delimiter in _DELIMITERS
        for row in _rows(lines[:_HEADER_WITHIN_LINES], delimiter)
        if not row.fault
    ]
    if not candidates:
        raise InputError(f"{path}: no header in the first {_HEADER_WITHIN_LINES} lines; expected a CSV table")
    header, delimiter = max(
        candidates, key=lambda found: (sum(map(is_header, found[0].cells)), sum(map(bool, found[0].cells)))
    )
    rows = (_fitted(row, header) for row in _rows(lines, delimiter) if row.line > header.line)
    return Table(str(path), header, tuple(rows), (_CODE_PAGE_NOTE,) if guessed else ())


def _rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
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
            row, length = Row(index + 1, tuple(map(_tidy, cells))), reader.line_num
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
    return Row(line, tuple(map(_tidy, cells)))


def _tidy(cell: str) -> str:
    text = " ".join(_INVISIBLE.sub("", cell).translate(_FULL_WIDTH_DIGITS).split())
    formula = _TEXT_FORMULA.fullmatch(text)
    return unicodedata.normalize("NFC", formula[1] if formula else text)


def _fitted(row: Row, header: Row) -> Row:
    width, fault = len(header.cells), row.fault
    if any(row.cells[width:]):
        fault = f"has {len(row.cells)} cells under {width} headers; quote a cell that holds the delimiter"
    elif row.cells == header.cells:
        fault = "repeats the header"
    return Row(row.line, row.cells[:width] + ("",) * (width - len(row.cells)), fault)
