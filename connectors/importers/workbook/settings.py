"""The sheet of settings: a name and a value in each row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from connectors.files.tables.cells import has_no_value
from connectors.files.tables.columns import spelling
from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import DateOrder, RepeatedHour
from connectors.files.tables.numbers import DecimalMark
from connectors.files.tables.options import TableOptions
from connectors.files.tables.records import Column, TypedRow, TypedTable
from connectors.files.tables.table import RowFault
from connectors.files.tables.values import Notation, Reader
from core.errors import suggest
from core.times import ZoneName
from core.validation import describe, faults_of


def _zone(_: Notation, text: str) -> str:
    try:
        return TypeAdapter[str](ZoneName).validate_python(str(text))
    except ValidationError as error:
        raise ValueError(faults_of(error)[0].message) from None


def _one_of(choices: Any) -> Reader:
    def read(_: Notation, text: str) -> Any:
        if found := [it for it in get_args(choices) if spelling(it) == spelling(text)]:
            return found[0]
        raise ValueError(f"should be {' or '.join(get_args(choices))}, not {describe(text)}")

    return read


def _objectives(notation: Notation, text: str) -> list[dict[str, int]]:
    return [{name.lower().replace(" ", "_"): 1} for name in notation.names(text)]


#: These say how the other cells are read, like the options of the same names.
_OPTIONS = {
    "timezone": Column(_zone, "Time zone, Zeitzone"),
    "date_order": Column(_one_of(DateOrder), "Date order"),
    "decimal_mark": Column(_one_of(DecimalMark), "Decimal mark"),
    "repeated_hour": Column(_one_of(RepeatedHour), "Repeated hour"),
}
REPLANNING = {
    "freeze": Column(Notation.duration, "Freeze"),
    "tolerance": Column(Notation.duration, "Tolerance"),
}
SETTINGS = {
    "origin": Column(Notation.moment, "Start, Beginn"),
    "objectives": Column(_objectives, "Objectives, Objective"),
    **REPLANNING,
    **_OPTIONS,
}
_KEYS = {spelling(name): key for key, it in SETTINGS.items() for name in (key, *it.headers.split(", "))}


class Settings:
    """One without a value counts as absent. What is wrong is added to `faults`."""

    def __init__(self, records: TypedTable | None, faults: list[RowFault]) -> None:
        self.rows: dict[str, TypedRow] = {}
        self._faults = faults
        for record in records.read(Notation(), faults) if records else ():
            name = record.values["setting"]
            if not (key := _KEYS.get(spelling(name))):
                hint = suggest(name, (it.title for it in SETTINGS.values()))
                faults.append(record.fault("setting", f"unknown setting {describe(name)}; {hint}"))
            elif (
                not has_no_value(record.values.get("value", ""))
                and self.rows.setdefault(key, record) != record
            ):
                faults.append(record.fault("setting", f"{describe(name)} is set twice; keep one"))

    def over(self, options: TableOptions) -> TableOptions:
        return replace(options, **self._read(Notation(), _OPTIONS))

    def values(self, notation: Notation) -> dict[str, Any]:
        return self._read(notation, {key: it for key, it in SETTINGS.items() if key not in _OPTIONS})

    def cells(self) -> Iterator[tuple[Reader, Cell]]:
        for key, record in self.rows.items():
            line, column, _, unit = record.fault("value", "")
            yield SETTINGS[key].read, Cell(line, column or "", record.cell("value"), unit)

    def _read(self, notation: Notation, wanted: dict[str, Column]) -> dict[str, Any]:
        values = {}
        for key, record in self.rows.items():
            try:
                if key in wanted:
                    values[key] = wanted[key].read(notation, record.cell("value"))
            except ValueError as error:
                self._faults.append(record.fault("value", str(error)))
        return values
