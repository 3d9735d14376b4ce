"""Reads the sheets of a plant, so that every fault names its sheet, row and column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from connectors.files.tables.columns import normalise
from connectors.files.tables.notation import Notation
from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import TABLE_SUFFIXES, read_sheets
from connectors.files.tables.table import RowFault, Sheet
from connectors.files.tables.typed_table import TypedRow, TypedTable, finder_for, infer_notation
from connectors.files.text import encoding_unless_utf8, read_bytes
from connectors.importers.workbook.assembly import PlantAssembly
from connectors.importers.workbook.layout import IGNORED_NAMES, SHEETS, title_of
from connectors.importers.workbook.settings import Settings, path_of_setting
from core.errors import Fault, FieldPath, InputError
from core.model.plan import Document
from core.validation import describe, faults_of

T = TypeVar("T")

_SETTINGS_HINT = "The sheet Settings takes such an option as a row, such as: Date order, day-first"
_TIME_FIELDS = frozenset({"from", "at", "release", "due", "deadline"})


@dataclass(frozen=True)
class Workbook:
    """Holds the plant that a workbook or a folder describes, and the row that each part came from."""

    source: str
    #: It has the parts whose sheets are there, and has not been validated as a whole.
    plant: Document
    #: These are the ids of the orders that are marked as cancelled.
    cancelled: list[str]
    #: Counts the rows that were used, by sheet.
    rows: dict[str, int]
    notes: list[str]
    row_by_path: Mapping[FieldPath, TypedRow]

    def validate(self, document: Document, validator: Callable[[Document], T]) -> T:
        """Validates a document that has this workbook's parts in it, and traces faults to their cells."""
        if "resources" not in document:
            raise InputError(f"{self.source}: has no sheet Resources; `plantwin init` writes an example")
        try:
            return validator(document)
        except ValidationError as error:
            faults = faults_of(error)
        except InputError as error:
            faults = list(error.faults) or [Fault((), str(error))]
        raise _input_error([self._trace(fault) for fault in faults], self.source)

    def validate_for_solving(self, validator: Callable[[Document], T]) -> T:
        """Validates the plant for a single plan. Cancelled orders are validated too, and then left out."""
        if "origin" not in self.plant and self._has_times():
            raise InputError(
                f"{self.source}: has shifts or dates, so a plan needs to know when it begins; "
                "add a row to the sheet Settings, such as: Start, 2026-03-02 06:00"
            )
        validated = self.validate(self.plant, validator)
        cancelled = set(self.cancelled)
        if not cancelled:
            return validated
        open_orders = [order for order in self.plant["orders"] if order["id"] not in cancelled]
        return validator(self.plant | {"orders": open_orders})

    def _has_times(self) -> bool:
        return any(row.values.keys() & _TIME_FIELDS for row in self.row_by_path.values())

    def _trace(self, fault: Fault) -> RowFault | Fault:
        """Returns the fault at the row that gave the longest prefix of its path, if any row did."""
        for depth in range(len(fault.path), 0, -1):
            row = self.row_by_path.get(fault.path[:depth])
            if not row:
                continue
            if fault.message.startswith("unknown material"):
                return row.fault("material", fault.message)
            # The column is named by a step below the row's part, or else by the nearest step above it.
            steps = [*fault.path[depth:], *reversed(fault.path[:depth]), "value"]
            field = next((step for step in steps if step in row.table.columns), None)
            return row.fault(field, fault.message)
        return fault


def read_folder(folder: Path, options: TableOptions) -> Workbook:
    """Reads a folder that has a CSV file for each sheet."""
    sheets, notes = _sheets_of_folder(folder, options.encoding)
    workbook = read_workbook(sheets, str(folder), options)
    workbook.notes.extend(notes)
    return workbook


def read_workbook(sheets: Sequence[Sheet], source: str, options: TableOptions) -> Workbook:
    """Reads a plant's sheets in stages. The first stage that finds faults raises all of them together."""
    # 1. The headers and the settings say how the other cells are read.
    tables = _typed_tables(sheets, source)
    faults = [fault for table in tables.values() for fault in table.misspelt_headers()]
    settings = Settings(tables.get("Settings"), faults)
    options = settings.override(options)
    _raise_if_any(faults, source)
    if not options.timezone:
        raise InputError(
            f"{source}: has no time zone; add a row to the sheet Settings: Time zone, Europe/Berlin"
        )

    # 2. Each cell gives a value.
    notations = _infer_notations(tables, settings, options, source)
    setting_values = settings.plant_values(notations["Settings"])
    rows = {
        title: list(table.read(notations[title], faults))
        for title, table in tables.items()
        if title != "Settings"
    }
    _raise_if_any(faults, source)

    # 3. The rows are joined into one plant.
    assembly = PlantAssembly(rows, notations, faults)
    _raise_if_any(faults, source)

    plant = {"timezone": options.timezone, **setting_values, **assembly.plant}
    row_by_path = assembly.row_by_path | {path_of_setting(key): row for key, row in settings.rows.items()}
    row_counts = {title: len(settings.rows if title == "Settings" else rows[title]) for title in tables}
    notes = list(_notes(sheets, tables, row_counts))
    return Workbook(source, plant, assembly.cancelled, row_counts, notes, row_by_path)


def _sheets_of_folder(folder: Path, encoding: str | None) -> tuple[list[Sheet], list[str]]:
    """Returns the files that are named like sheets, and a note on each other table."""
    sheets = []
    notes = []
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in (*TABLE_SUFFIXES, ".txt") or path.name.startswith((".", "~")):
            continue
        if title_of(path.stem):
            sheets.append(_sheet_of_file(path, folder, encoding))
        elif normalise(path.stem) not in IGNORED_NAMES:
            notes.append(f"{describe(path.name)} is not read; the names read are {', '.join(SHEETS)}.")
    return sheets, notes


def _sheet_of_file(path: Path, folder: Path, encoding: str | None) -> Sheet:
    data = read_bytes(path)
    if not data.strip():
        raise InputError(f"{path}: is empty, as a failed export is; give it its header, or delete it")
    sheet = read_sheets(data, str(path), encoding_unless_utf8(data, encoding))[0]
    sheet.name = path.stem
    sheet.source = str(folder)
    sheet.line_label = f"{describe(path.name)}, line"
    return sheet


def _typed_tables(sheets: Sequence[Sheet], source: str) -> dict[str, TypedTable]:
    """Returns the tables by title. An empty sheet counts as absent, and a header alone as an empty list."""
    sheet_by_title = _sheets_by_title(sheets, source)
    tables = {}
    for title, columns in SHEETS.items():
        finder = finder_for(columns)
        sheet = sheet_by_title.get(title)
        if sheet and sheet.header(finder.is_header):
            tables[title] = TypedTable(sheet.table(finder.is_header), columns, finder)
    return tables


def _sheets_by_title(sheets: Sequence[Sheet], source: str) -> dict[str, Sheet]:
    sheet_by_title: dict[str, Sheet] = {}
    for sheet in sheets:
        title = title_of(sheet.name)
        if not title:
            continue
        if title in sheet_by_title:
            names = f"{describe(sheet_by_title[title].name)} and {describe(sheet.name)}"
            raise InputError(f"{source}: {names} would both be read as {title}; rename one")
        sheet_by_title[title] = sheet
    if not sheet_by_title:
        raise InputError(
            f"{source}: has none of a plant's sheets, which are {', '.join(SHEETS)}; "
            "`plantwin init` writes an example"
        )
    return sheet_by_title


def _infer_notations(
    tables: Mapping[str, TypedTable], settings: Settings, options: TableOptions, source: str
) -> dict[str, Notation]:
    """Infers a notation for each sheet, since the files of a folder may come from different programs."""
    cells_by_title = {title: list(table.typed_cells()) for title, table in tables.items()}
    cells_by_title["Settings"] = list(settings.typed_cells())
    all_cells = list(chain(*cells_by_title.values()))
    try:
        return {
            title: infer_notation(cells, options, source, all_cells)
            for title, cells in cells_by_title.items()
        }
    except InputError as error:
        raise InputError(f"{error}\n{_SETTINGS_HINT}") from None


def _notes(
    sheets: Sequence[Sheet], tables: Mapping[str, TypedTable], row_counts: Mapping[str, int]
) -> Iterator[str]:
    """Tells the user of each sheet, column and row that was not used."""
    for sheet in sheets:
        if not (title_of(sheet.name) or sheet.is_hidden or normalise(sheet.name) in IGNORED_NAMES):
            yield f"The sheet {describe(sheet.name)} is not read; the names read are {', '.join(SHEETS)}."
    for title, table in tables.items():
        yield from (f"{title}: {note}" for note in table.raw.notes)
        if unused := [header for header in table.unused_headers if normalise(header) not in IGNORED_NAMES]:
            yield f"{title}: columns that are not read: {', '.join(map(describe, unused))}."
        if table.totals:
            yield f"{title}: rows left out as totals: {', '.join(str(row.line) for row in table.totals)}."
        repeats = len(table.rows) - row_counts[title]
        if repeats and title != "Settings":
            yield f"{title}: exact repeats of a row, used once: {repeats:,}."


def _raise_if_any(faults: Sequence[RowFault], source: str) -> None:
    if faults:
        raise _input_error(faults, source)


def _input_error(faults: Sequence[RowFault | Fault], source: str) -> InputError:
    """Lists each fault once. If one asks for an option, it adds that the sheet Settings takes options too."""
    messages = list(dict.fromkeys(map(str, faults)))
    if any("give --" in message for message in messages):
        messages.append(_SETTINGS_HINT)
    return InputError.of([Fault((), message) for message in messages], source)
