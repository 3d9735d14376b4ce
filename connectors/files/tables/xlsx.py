"""What an xlsx file says and calamine leaves out: its true size, errors, and the zeros of number formats."""

import posixpath
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from connectors.files.tables.cells import UNCALCULATED

#: Row and column, from 0.
Position = tuple[int, int]

_BOOK = "xl/workbook.xml"
_ADDRESS = re.compile(r"([A-Za-z]{1,3})(\d{1,9})")
# Zeros among literal text, such as 00000 or "WO-"0000.
_PIECE = re.compile(r'0|"[^"]*"|\\.|[- ]')
_TRUE = ("1", "true")


@dataclass
class Survey:
    """Of one sheet."""

    rows: int = 0
    columns: int = 0
    #: A text that many cells share counts for each, as it does in memory.
    characters: int = 0
    errors: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, list[str]] = field(default_factory=dict)


def unpacks_within(archive: ZipFile, limit: int) -> bool:
    """Counts what comes out, since an archive may understate it."""
    for listed in archive.infolist():
        member = copy(listed)
        member.file_size = limit + 1
        if listed.file_size > limit:
            return False
        with archive.open(member) as file:
            while limit >= 0 and (chunk := file.read(2**20)):
                limit -= len(chunk)
    return limit >= 0


def is_xlsx(archive: ZipFile) -> bool:
    return _BOOK in map(_key, archive.namelist())


def padded(number: int, pieces: list[str]) -> str:
    """A whole number as a format of `Survey.formats` shows it."""
    places = pieces.count("0")
    digits = f"{number:0{places}}"
    surplus = len(digits) - places
    groups = iter([digits[: surplus + 1], *digits[surplus + 1 :]])
    return "".join(next(groups) if it == "0" else it.strip('"').removeprefix("\\") for it in pieces)


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive, self._members = archive, {_key(name): name for name in archive.namelist()}
        book = self._part(_BOOK)
        self.counts_from_1904 = any(it.get("date1904") in _TRUE for it in book.iterfind("{*}workbookPr"))
        # Libraries that write formulas cannot work them out. They ask for that, and store zero meanwhile.
        self._awaits_results = any(it.get("fullCalcOnLoad") in _TRUE for it in book.iterfind("{*}calcPr"))
        targets = {it.get("Id"): it.get("Target", "") for it in self._part("xl/_rels/workbook.xml.rels")}
        self._sheets = {
            sheet.get("name"): targets[name]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, name in sheet.items()
            if key.endswith("}id")
        }
        self._formats = self._padding_styles()
        self._lengths = [len("".join(it.itertext())) for it in self._each("xl/sharedstrings.xml", "si")]

    def survey(self, sheet: str) -> Survey:
        target, survey = self._sheets[sheet], Survey()
        part = _key(posixpath.normpath(target if target.startswith(("/", "xl/")) else f"xl/{target}"))
        if part not in self._members:
            raise KeyError(f"{part} is missing")
        for (row, column), cell in self._cells(part):
            survey.rows, survey.columns = max(survey.rows, row + 1), max(survey.columns, column + 1)
            kind, value = cell.get("t", "n"), cell.findtext("{*}v")
            if kind == "s":
                survey.characters += self._lengths[int(value)] if value else 0
            elif kind == "e" and value:
                survey.errors[row, column] = value
            elif cell.find("{*}f") is not None and self._lacks_result(kind, value):
                survey.errors[row, column] = UNCALCULATED
            elif pieces := self._formats.get(cell.get("s", "0")):
                survey.formats[row, column] = pieces
        return survey

    def _lacks_result(self, kind: str, value: str | None) -> bool:
        return (not value and kind not in ("str", "inlineStr")) or (value == "0" and self._awaits_results)

    def _cells(self, part: str) -> Iterator[tuple[Position, Element]]:
        """Those with content. One without an address follows the one before it."""
        row = 0
        for line in self._each(part, "row"):
            row, column = int(line.get("r", row + 1)), 0
            for cell in line:
                address = _ADDRESS.fullmatch(cell.get("r", ""))
                column = _column_number(address[1]) if address else column + 1
                if len(cell):
                    yield ((int(address[2]) if address else row) - 1, column - 1), cell

    def _padding_styles(self) -> dict[str, list[str]]:
        styles = self._part("xl/styles.xml")
        codes = {it.get("numFmtId"): it.get("formatCode", "") for it in styles.iterfind("{*}numFmts/*")}
        found = {}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
            pieces = _PIECE.findall(code := codes.get(style.get("numFmtId"), "").partition(";")[0])
            if "0" in pieces and "".join(pieces) == code and len(code) < 256:
                found[str(index)] = pieces
        return found

    def _part(self, name: str) -> Element:
        if name not in self._members:
            return Element("absent")
        with self._archive.open(self._members[name]) as file:
            return parse(file).getroot()

    def _each(self, name: str, tag: str) -> Iterator[Element]:
        if name in self._members:
            with self._archive.open(self._members[name]) as file:
                for _, element in iterparse(file):
                    if element.tag.rpartition("}")[2] == tag:
                        yield element
                        element.clear()


def _key(member: str) -> str:
    return member.replace("\\", "/").lstrip("/").lower()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
