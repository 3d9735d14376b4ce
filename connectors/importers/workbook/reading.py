"""Reads the sheets of a plant, so that every fault names its sheet, row and column."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from connectors.files.tables.columns import spelling
from connectors.files.tables.options import TableOptions
from connectors.files.tables.records import TypedRow, TypedTable, finder_for, notation_of
from connectors.files.tables.sheets import TABLE_SUFFIXES, sheets_in
from connectors.files.tables.table import RowFault, Sheet
from connectors.files.text import read_bytes, unless_utf8
from connectors.importers.workbook.assembly import Assembly
from connectors.importers.workbook.layout import FOR_PEOPLE, SHEETS, title_of
from connectors.importers.workbook.settings import REPLANNING, Settings
from core.errors import Fault, FieldPath, InputError
from core.model.plan import Document
from core.validation import describe, faults_of

T = TypeVar("T")

_IN_SETTINGS = "The sheet Settings takes such an option as a row, such as: Date order, day-first"


@dataclass(frozen=True)
class Workbook:
    """`plant` has the parts whose sheets are there, and has not been checked as a whole."""

    source: str
    plant: Document
    cancelled: list[str]
    #: The rows that were used, by sheet.
    rows: dict[str, int]
    notes: list[str]
    places: Mapping[FieldPath, TypedRow]

    def checked(self, document: Document, validate: Callable[[Document], T]) -> T:
        """What `validate` makes of a document with this workbook's parts in it."""
        if "resources" not in document:
            raise InputError(f"{self.source}: has no sheet Resources; `plantwin init` writes an example")
        try:
            return validate(document)
        except ValidationError as error:
            faults = faults_of(error)
        except InputError as error:
            faults = list(error.faults) or [Fault((), str(error))]
        raise _refusal([self._located(fault) for fault in faults], self.source)

    def for_solving(self, validate: Callable[[Document], T]) -> T:
        """Cancelled orders are checked like the others, and then left out."""
        if "origin" not in self.plant and _is_dated(self.places):
            raise InputError(
                f"{self.source}: has shifts or dates, so a plan needs to know when it begins; "
                "add a row to the sheet Settings, such as: Start, 2026-03-02 06:00"
            )
        result = self.checked(self.plant, validate)
        if not (cancelled := set(self.cancelled)):
            return result
        return validate(
            self.plant | {"orders": [it for it in self.plant["orders"] if it["id"] not in cancelled]}
        )

    def _located(self, fault: Fault) -> RowFault | Fault:
        for depth in range(len(fault.path), 0, -1):
            if record := self.places.get(fault.path[:depth]):
                steps = [*fault.path[depth:], *reversed(fault.path[:depth]), "value"]
                is_material = fault.message.startswith("unknown material")
                field = next((it for it in steps if it in record.origin.columns), None)
                return record.fault("material" if is_material else field, fault.message)
        return fault


def read_folder(folder: Path, options: TableOptions) -> Workbook:
    sheets, notes = _sheets_of_folder(folder, options.encoding)
    workbook = read_workbook(sheets, str(folder), options)
    workbook.notes.extend(notes)
    return workbook


def read_workbook(sheets: Sequence[Sheet], source: str, options: TableOptions) -> Workbook:
    tables = _tables(sheets, source)
    faults = [fault for it in tables.values() for fault in it.misspelt()]
    settings = Settings(tables.get("Settings"), faults)
    options = settings.over(options)
    if not (options.timezone or faults):
        raise InputError(
            f"{source}: has no time zone; add a row to the sheet Settings: Time zone, Europe/Berlin"
        )
    _stop_at(faults, source)
    cells = {title: list(it.cells()) for title, it in tables.items()} | {"Settings": list(settings.cells())}
    together = list(chain(*cells.values()))
    with _naming_settings():
        notations = {title: notation_of(own, options, source, together) for title, own in cells.items()}
    values = settings.values(notations["Settings"])
    rows = {
        title: list(it.read(notations[title], faults)) for title, it in tables.items() if title != "Settings"
    }
    _stop_at(faults, source)
    assembly = Assembly(rows, notations, faults)
    _stop_at(faults, source)

    replanning = {key: values.pop(key) for key in REPLANNING if key in values}
    plant = {"timezone": options.timezone, **values, **assembly.plant}
    plant |= {"replanning": replanning} if replanning else {}
    places = assembly.places | {
        ("replanning", key) if key in REPLANNING else (key,): record for key, record in settings.rows.items()
    }
    counts = {title: len(rows.get(title, settings.rows)) for title in tables}
    return Workbook(source, plant, assembly.cancelled, counts, list(_notes(sheets, tables, counts)), places)


def _sheets_of_folder(folder: Path, encoding: str | None) -> tuple[list[Sheet], list[str]]:
    """The files that are named like sheets, and a note on each other table."""
    sheets, notes = [], []
    for path in sorted(folder.iterdir()):
        if path.suffix.lower() not in (*TABLE_SUFFIXES, ".txt") or path.name.startswith((".", "~")):
            continue
        if title_of(path.stem):
            data = read_bytes(path)
            if not data.strip():
                raise InputError(f"{path}: is empty, as a failed export is; give it its header, or delete it")
            sheet = sheets_in(data, str(path), unless_utf8(data, encoding))[0]
            sheet.name, sheet.source, sheet.unit = path.stem, str(folder), f"{describe(path.name)}, line"
            sheets.append(sheet)
        elif spelling(path.stem) not in FOR_PEOPLE:
            notes.append(f"{describe(path.name)} is not read; the names read are {', '.join(SHEETS)}.")
    return sheets, notes


def _tables(sheets: Sequence[Sheet], source: str) -> dict[str, TypedTable]:
    """An empty sheet counts as absent, and one with only a header as an empty list."""
    found: dict[str, Sheet] = {}
    for sheet in sheets:
        if (title := title_of(sheet.name)) and (first := found.setdefault(title, sheet)) is not sheet:
            names = f"{describe(first.name)} and {describe(sheet.name)}"
            raise InputError(f"{source}: {names} would both be read as {title}; rename one")
    if not found:
        raise InputError(
            f"{source}: has none of a plant's sheets, which are {', '.join(SHEETS)}; "
            "`plantwin init` writes an example"
        )
    tables = {}
    for title, columns in SHEETS.items():
        finder = finder_for(columns)
        if title in found and found[title].header(finder.is_header):
            tables[title] = TypedTable(found[title].table(finder.is_header), columns, finder)
    return tables


def _notes(
    sheets: Sequence[Sheet], tables: Mapping[str, TypedTable], used: Mapping[str, int]
) -> Iterator[str]:
    for sheet in sheets:
        if not (title_of(sheet.name) or sheet.is_hidden or spelling(sheet.name) in FOR_PEOPLE):
            yield f"The sheet {describe(sheet.name)} is not read; the names read are {', '.join(SHEETS)}."
    for title, records in tables.items():
        yield from (f"{title}: {note}" for note in records.table.notes)
        if unused := [describe(it) for it in records.unused if spelling(it) not in FOR_PEOPLE]:
            yield f"{title}: columns that are not read: {', '.join(unused)}."
        if records.totals:
            yield f"{title}: rows left out as totals: {', '.join(str(it.line) for it in records.totals)}."
        if title != "Settings" and (repeats := len(records.rows) - used[title]):
            yield f"{title}: exact repeats of a row, used once: {repeats:,}."


def _is_dated(places: Mapping[FieldPath, TypedRow]) -> bool:
    return any(it.values.keys() & {"from", "at", "release", "due", "deadline"} for it in places.values())


def _stop_at(faults: Sequence[RowFault], source: str) -> None:
    if faults:
        raise _refusal(faults, source)


def _refusal(faults: Sequence[RowFault | Fault], source: str) -> InputError:
    texts = list(dict.fromkeys(map(str, faults)))
    hint = [_IN_SETTINGS] if any("give --" in it for it in texts) else []
    return InputError.of([Fault((), it) for it in (*texts, *hint)], source)


@contextmanager
def _naming_settings() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}\n{_IN_SETTINGS}") from None
