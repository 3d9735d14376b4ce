"""Reads from an xlsx file what calamine leaves out: its true size, error cells, and zero-padded formats."""

import posixpath
import re
from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from connectors.files.tables.cells import UNCALCULATED

#: Holds a row and a column, counted from 0.
Position = tuple[int, int]
#: Holds the tokens of a number format with zeros among literal text, such as 00000 or "WO-"0000.
PaddingFormat = list[str]

_WORKBOOK_PART = "xl/workbook.xml"
_CELL_ADDRESS = re.compile(r"([A-Za-z]{1,3})(\d{1,9})")
_PADDING_TOKEN = re.compile(r'0|"[^"]*"|\\.|[- ]')
_MAX_FORMAT_LENGTH = 255
_XML_TRUE = ("1", "true")


@dataclass
class SheetSurvey:
    """Holds what one pass over a sheet's XML finds."""

    rows: int = 0
    columns: int = 0
    #: A text that many cells share counts for each, as it does in memory.
    characters: int = 0
    errors: dict[Position, str] = field(default_factory=dict)
    formats: dict[Position, PaddingFormat] = field(default_factory=dict)


def unpacks_within(archive: ZipFile, limit: int) -> bool:
    """Tells whether the archive unpacks to at most `limit` bytes. It counts them, as a header may lie."""
    remaining = limit
    for member in archive.infolist():
        if member.file_size > remaining:
            return False
        # zipfile stops at the declared size, so that is raised to just past the limit.
        enlarged = copy(member)
        enlarged.file_size = remaining + 1
        with archive.open(enlarged) as file:
            while remaining >= 0 and (chunk := file.read(2**20)):
                remaining -= len(chunk)
    return remaining >= 0


def is_xlsx(archive: ZipFile) -> bool:
    return _WORKBOOK_PART in map(_part_name, archive.namelist())


def format_padded(number: int, padding: PaddingFormat) -> str:
    """Writes a whole number as the format shows it. The first zero takes any digits that are left over."""
    places = padding.count("0")
    digits = f"{number:0{places}}"
    surplus = len(digits) - places
    groups = iter([digits[: surplus + 1], *digits[surplus + 1 :]])
    return "".join(next(groups) if token == "0" else token.strip('"').removeprefix("\\") for token in padding)


class XlsxArchive:
    """Reads the XML parts of an xlsx file."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._members = {_part_name(member): member for member in archive.namelist()}
        book = self._root(_WORKBOOK_PART)
        self.counts_from_1904 = _has_flag(book, "workbookPr", "date1904")
        # Libraries that write formulas cannot calculate them. They ask for that, and store zero meanwhile.
        self._awaits_results = _has_flag(book, "calcPr", "fullCalcOnLoad")
        self._sheet_targets = self._read_sheet_targets(book)
        self._padding_by_style = self._read_padding_formats()
        shared_strings = self._elements("xl/sharedstrings.xml", "si")
        self._string_lengths = [len("".join(string.itertext())) for string in shared_strings]

    def survey(self, sheet: str) -> SheetSurvey:
        """Goes through a sheet's cells without keeping them in memory."""
        survey = SheetSurvey()
        for (row, column), cell in self._cells(self._sheet_part(sheet)):
            survey.rows = max(survey.rows, row + 1)
            survey.columns = max(survey.columns, column + 1)
            cell_type = cell.get("t", "n")
            value = cell.findtext("{*}v")
            if cell_type == "s":  # The value is the index of a shared string.
                survey.characters += self._string_lengths[int(value)] if value else 0
            elif cell_type == "e" and value:
                survey.errors[row, column] = value
            elif cell.find("{*}f") is not None and self._lacks_result(cell_type, value):
                survey.errors[row, column] = UNCALCULATED
            elif padding := self._padding_by_style.get(cell.get("s", "0")):
                survey.formats[row, column] = padding
        return survey

    def _sheet_part(self, sheet: str) -> str:
        target = self._sheet_targets[sheet]
        if not target.startswith(("/", "xl/")):
            target = f"xl/{target}"
        part = _part_name(posixpath.normpath(target))
        if part not in self._members:
            raise KeyError(f"{part} is missing")
        return part

    def _lacks_result(self, cell_type: str, value: str | None) -> bool:
        if not value:
            return cell_type not in ("str", "inlineStr")
        return value == "0" and self._awaits_results

    def _cells(self, part: str) -> Iterator[tuple[Position, Element]]:
        """Yields the cells that have content. A row or cell without an address follows the one before it."""
        row_number = 0
        for row in self._elements(part, "row"):
            row_number = int(row.get("r", row_number + 1))
            column_number = 0
            for cell in row:
                address = _CELL_ADDRESS.fullmatch(cell.get("r", ""))
                column_number = _column_number(address[1]) if address else column_number + 1
                if len(cell):
                    cell_row = int(address[2]) if address else row_number
                    yield (cell_row - 1, column_number - 1), cell

    def _read_sheet_targets(self, book: Element) -> dict[str | None, str]:
        """Maps each sheet's name to the path of its XML."""
        relationships = self._root("xl/_rels/workbook.xml.rels")
        targets = {relationship.get("Id"): relationship.get("Target", "") for relationship in relationships}
        return {
            sheet.get("name"): targets[relationship_id]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for attribute, relationship_id in sheet.items()
            if attribute.endswith("}id")
        }

    def _read_padding_formats(self) -> dict[str, PaddingFormat]:
        """Maps the index of each cell style that pads numbers to its format."""
        styles = self._root("xl/styles.xml")
        codes = {
            number_format.get("numFmtId"): number_format.get("formatCode", "")
            for number_format in styles.iterfind("{*}numFmts/*")
        }
        formats = {}
        for index, style in enumerate(styles.iterfind("{*}cellXfs/*")):
            positive_code = codes.get(style.get("numFmtId"), "").partition(";")[0]
            tokens = _PADDING_TOKEN.findall(positive_code)
            if (
                "0" in tokens
                and "".join(tokens) == positive_code
                and len(positive_code) <= _MAX_FORMAT_LENGTH
            ):
                formats[str(index)] = tokens
        return formats

    def _root(self, part: str) -> Element:
        """Parses a whole part. An absent part gives an empty element."""
        if part not in self._members:
            return Element("absent")
        with self._archive.open(self._members[part]) as file:
            return parse(file).getroot()

    def _elements(self, part: str, tag: str) -> Iterator[Element]:
        """Streams a part's elements with this tag. Each is cleared once the next is asked for."""
        if part not in self._members:
            return
        with self._archive.open(self._members[part]) as file:
            for _, element in iterparse(file):
                if element.tag.rpartition("}")[2] == tag:
                    yield element
                    element.clear()


def _has_flag(book: Element, tag: str, attribute: str) -> bool:
    return any(element.get(attribute) in _XML_TRUE for element in book.iterfind("{*}" + tag))


def _part_name(member: str) -> str:
    """Normalises the name of an archive's member, since writers differ in case and slashes."""
    return member.replace("\\", "/").lstrip("/").lower()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
