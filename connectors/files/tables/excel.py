"""The sheets of a workbook, with each cell as the text that a clean CSV file would hold."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from io import BytesIO
from itertools import takewhile
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, PasswordError, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from connectors.files.tables.cells import EXCEL_EPOCH, Number, tidy
from connectors.files.tables.table import HEADER_WITHIN, IsHeader, Row, Sheet, likeness
from connectors.files.tables.xlsx import Survey, Xlsx, is_xlsx, padded, unpacks_within
from core.errors import InputError, shorten
from core.validation import describe

_EPOCH_1904 = datetime(1904, 1, 1)
#: What one cell, empty or not, takes in memory while its sheet is read.
_CELL_BYTES = 40
#: Excel keeps 15 digits.
_EXACT_BELOW = 1e15
# Excel stores a time as a fraction of a day, so that 06:00 may come back as 05:59:59.999.
_DUST = timedelta(milliseconds=5)


def excel_sheets(data: bytes, source: str, room: int, only_xlsx: bool = False) -> list[Sheet]:
    """`room` bounds the bytes of the unpacked file, and those of a sheet in memory.

    Only in xlsx can the latter be told before it is too late.
    """
    with _reading(source):
        archive = ZipFile(BytesIO(data)) if data.startswith(b"PK") else None
        if archive and not unpacks_within(archive, room):
            raise InputError(f"{source}: unpacks to more than the limit of {room >> 20} MiB; split it")
        xlsx = Xlsx(archive) if archive and is_xlsx(archive) else None
        if only_xlsx and not xlsx:
            raise InputError(f"{source}: should be an Excel workbook (.xlsx) without a password")
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        listed = [it for it in book.sheets_metadata if it.typ == SheetTypeEnum.WorkSheet]
    return [_ExcelSheet(book, it, source, xlsx, room) for it in listed]


class _ExcelSheet(Sheet):
    def __init__(
        self, book: CalamineWorkbook, listed: SheetMetadata, source: str, xlsx: Xlsx | None, room: int
    ) -> None:
        unit = f"sheet {describe(listed.name)}, row"
        super().__init__(listed.name, source, unit, listed.visible != SheetVisibleEnum.Visible)
        self._book, self._xlsx, self._room = book, xlsx, room
        self._epoch = _EPOCH_1904 if xlsx and xlsx.counts_from_1904 else EXCEL_EPOCH

    def header(self, is_header: IsHeader) -> Row | None:
        top = takewhile(lambda row: row.line <= HEADER_WITHIN, self._filled)
        return max(top, key=lambda row: likeness(row, is_header), default=None)

    def _rows(self, is_header: IsHeader) -> list[Row]:
        return self._filled

    @cached_property
    def _filled(self) -> list[Row]:
        with _reading(f"{self.source}: sheet {describe(self.name)}"):
            survey = self._survey()
            sheet = self._book.get_sheet_by_name(self.name)
            grid = [
                [self._text(it, survey.formats.get((row, column))) for column, it in enumerate(values)]
                for row, values in enumerate(sheet.to_python(skip_empty_area=False))
            ]
        width = max(survey.columns, len(grid[0]) if grid else 0)
        grid += [[] for _ in range(survey.rows - len(grid))]
        for cells in grid:
            cells += [""] * (width - len(cells))
        for (row, column), error in survey.errors.items():
            grid[row][column] = tidy(error)
        rows = {row: cells for row, cells in enumerate(grid) if any(cells)}
        # A cell merged downwards holds for each row that it spans.
        for (first, column), (last, _) in sheet.merged_cell_ranges or ():
            for row in range(first + 1, min(last + 1, len(grid))) if column < width else ():
                grid[row][column] = grid[row][column] or grid[first][column]
        return [Row(row + 1, tuple(cells)) for row, cells in rows.items()]

    def _survey(self) -> Survey:
        survey = self._xlsx.survey(self.name) if self._xlsx else Survey()
        if survey.rows * survey.columns * _CELL_BYTES + survey.characters > self._room:
            raise InputError(
                f"{self.source}: sheet {describe(self.name)} reaches to row {survey.rows:,} and column "
                f"{survey.columns:,}, and would take more than {self._room >> 20} MiB; "
                "delete what stands outside its table, or split it"
            )
        return survey

    def _text(self, value: Any, padding: list[str] | None) -> str:
        if isinstance(value, str):
            return value and tidy(value)
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return Number(_shown(value, padding), value, self._epoch)
        return _time_text(value)


def _shown(number: float, padding: list[str] | None) -> str:
    if abs(number) >= _EXACT_BELOW:
        return f"{number:.14E}"
    return padded(int(number), padding) if padding and number >= 0 and not number % 1 else f"{number:.15g}"


def _time_text(value: date | time | timedelta) -> str:
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time.min)
        # A time of 24:00 or more comes as one of the first days of the workbook's calendar.
        if moment.year > _EPOCH_1904.year:
            return (moment + _DUST).isoformat(" ", "seconds").removesuffix(" 00:00:00")
        value = moment - (_EPOCH_1904 if moment >= _EPOCH_1904 else EXCEL_EPOCH + timedelta(days=1))
    minutes, seconds = divmod(int((value + _DUST).total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def _reading(source: str) -> Iterator[None]:
    """Three libraries read the file, each with errors of its own, and a panic in Rust is no `Exception`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(f"{source}: is protected by a password; save a copy without one") from None
    except BaseException as error:
        raise InputError(
            f"{source}: cannot be read as a workbook ({shorten(str(error), 100)}); "
            "save it again as .xlsx, or save the sheet as CSV"
        ) from None
