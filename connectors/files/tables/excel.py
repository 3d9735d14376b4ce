"""Reads the sheets of a workbook, with each cell as the text that a clean CSV file would hold."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cached_property
from io import BytesIO
from itertools import takewhile
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, PasswordError, SheetMetadata, SheetTypeEnum, SheetVisibleEnum

from connectors.files.tables.cells import EXCEL_EPOCH, StoredNumber, tidy
from connectors.files.tables.table import MAX_HEADER_LINE, IsHeader, Row, Sheet, header_score
from connectors.files.tables.xlsx import (
    PaddingFormat,
    Position,
    SheetSurvey,
    XlsxArchive,
    format_padded,
    is_xlsx,
    unpacks_within,
)
from core.errors import InputError, shorten
from core.validation import describe

_Grid = list[list[str]]

_EPOCH_1904 = datetime(1904, 1, 1)
#: One cell, empty or not, takes this much memory while its sheet is read.
_CELL_BYTES = 40
#: Excel keeps 15 digits.
_EXACT_BELOW = 1e15
# Excel stores a time as a fraction of a day, so that 06:00 may come back as 05:59:59.999.
_ROUNDING_ERROR = timedelta(milliseconds=5)


def excel_sheets(data: bytes, source: str, max_bytes: int, only_xlsx: bool = False) -> list[Sheet]:
    """Opens a workbook. Each sheet is read when it is first used.

    `max_bytes` bounds the unpacked file, and each sheet in memory. Only in xlsx can a sheet's size be known
    before it is loaded, so pass `only_xlsx` for files that are not trusted.
    """
    with _as_input_errors(source):
        archive = ZipFile(BytesIO(data)) if data.startswith(b"PK") else None
        if archive and not unpacks_within(archive, max_bytes):
            raise InputError(f"{source}: unpacks to more than the limit of {max_bytes >> 20} MiB; split it")
        xlsx = XlsxArchive(archive) if archive and is_xlsx(archive) else None
        if only_xlsx and not xlsx:
            raise InputError(f"{source}: should be an Excel workbook (.xlsx) without a password")
        book = CalamineWorkbook.from_filelike(BytesIO(data))
        worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [_ExcelSheet(book, metadata, source, xlsx, max_bytes) for metadata in worksheets]


class _ExcelSheet(Sheet):
    def __init__(
        self,
        book: CalamineWorkbook,
        metadata: SheetMetadata,
        source: str,
        xlsx: XlsxArchive | None,
        max_bytes: int,
    ) -> None:
        line_label = f"sheet {describe(metadata.name)}, row"
        is_hidden = metadata.visible != SheetVisibleEnum.Visible
        super().__init__(metadata.name, source, line_label, is_hidden)
        self._book = book
        self._xlsx = xlsx
        self._max_bytes = max_bytes
        self._epoch = _EPOCH_1904 if xlsx and xlsx.counts_from_1904 else EXCEL_EPOCH

    def header(self, is_header: IsHeader) -> Row | None:
        top = takewhile(lambda row: row.line <= MAX_HEADER_LINE, self._filled_rows)
        return max(top, key=lambda row: header_score(row, is_header), default=None)

    def _rows(self, is_header: IsHeader) -> list[Row]:
        return self._filled_rows

    @cached_property
    def _filled_rows(self) -> list[Row]:
        with _as_input_errors(f"{self.source}: sheet {describe(self.name)}"):
            survey = self._survey()
            sheet = self._book.get_sheet_by_name(self.name)
            grid = [
                [self._text(value, survey.formats.get((row, column))) for column, value in enumerate(values)]
                for row, values in enumerate(sheet.to_python(skip_empty_area=False))
            ]
        _add_error_cells(grid, survey)
        # Rows are chosen first, so that a merged cell alone does not make an empty row count.
        filled = [row for row, cells in enumerate(grid) if any(cells)]
        _fill_merged_cells(grid, sheet.merged_cell_ranges or ())
        return [Row(row + 1, tuple(grid[row])) for row in filled]

    def _survey(self) -> SheetSurvey:
        """Surveys the sheet, and raises `InputError` if loading it would take too much memory."""
        survey = self._xlsx.survey(self.name) if self._xlsx else SheetSurvey()
        if survey.rows * survey.columns * _CELL_BYTES + survey.characters > self._max_bytes:
            raise InputError(
                f"{self.source}: sheet {describe(self.name)} reaches to row {survey.rows:,} and column "
                f"{survey.columns:,}, and would take more than {self._max_bytes >> 20} MiB; "
                "delete what stands outside its table, or split it"
            )
        return survey

    def _text(self, value: Any, padding: PaddingFormat | None) -> str:
        if isinstance(value, str):
            return value and tidy(value)
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return StoredNumber(_number_text(value, padding), value, self._epoch)
        return _time_text(value)


def _add_error_cells(grid: _Grid, survey: SheetSurvey) -> None:
    """Enlarges the grid to the surveyed size, and writes in the errors that calamine reads as empty."""
    width = max(survey.columns, len(grid[0]) if grid else 0)
    grid += [[] for _ in range(survey.rows - len(grid))]
    for cells in grid:
        cells += [""] * (width - len(cells))
    for (row, column), error in survey.errors.items():
        grid[row][column] = tidy(error)


def _fill_merged_cells(grid: _Grid, merged_ranges: Iterable[tuple[Position, Position]]) -> None:
    """Copies a cell that is merged downwards into each row that it spans."""
    width = len(grid[0]) if grid else 0
    for (first_row, column), (last_row, _) in merged_ranges:
        if column >= width:
            continue
        for row in range(first_row + 1, min(last_row + 1, len(grid))):
            grid[row][column] = grid[row][column] or grid[first_row][column]


def _number_text(number: float, padding: PaddingFormat | None) -> str:
    if abs(number) >= _EXACT_BELOW:
        return f"{number:.14E}"
    if padding and number >= 0 and number % 1 == 0:
        return format_padded(int(number), padding)
    return f"{number:.15g}"


def _time_text(value: date | time | timedelta) -> str:
    """Writes a date in ISO form, and a time of day or a duration as hh:mm:ss."""
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, date):
        moment = value if isinstance(value, datetime) else datetime.combine(value, time.min)
        if moment.year > _EPOCH_1904.year:
            return (moment + _ROUNDING_ERROR).isoformat(" ", "seconds").removesuffix(" 00:00:00")
        # A time of 24:00 or more comes as one of the first days of the workbook's calendar.
        day_zero = _EPOCH_1904 if moment >= _EPOCH_1904 else EXCEL_EPOCH + timedelta(days=1)
        value = moment - day_zero
    minutes, seconds = divmod(int((value + _ROUNDING_ERROR).total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def _as_input_errors(source: str) -> Iterator[None]:
    """Turns any failure in reading a workbook into an `InputError`.

    Three libraries read the file, each with errors of its own, and a panic in Rust is no `Exception`.
    """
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
