"""Reads the sheet of settings, which has a name and a value in each row."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from connectors.files.tables.cells import has_no_value
from connectors.files.tables.columns import normalise
from connectors.files.tables.conventions import Cell
from connectors.files.tables.dates import DateOrder, RepeatedHour
from connectors.files.tables.notation import CellReader, Notation
from connectors.files.tables.numbers import DecimalMark
from connectors.files.tables.options import TableOptions
from connectors.files.tables.table import RowFault
from connectors.files.tables.typed_table import Column, Columns, TypedRow, TypedTable
from core.errors import FieldPath, suggest
from core.model.plan import Document
from core.plant.replanning import AutoRelease, Replanning
from core.times import ZoneName
from core.validation import describe, faults_of


def _read_zone(_: Notation, text: str) -> str:
    try:
        return TypeAdapter[str](ZoneName).validate_python(str(text))
    except ValidationError as error:
        raise ValueError(faults_of(error)[0].message) from None


def _choice_reader(literal_type: Any, *further_choices: str) -> CellReader:
    """Returns a reader that accepts the values of a `Literal`, in any case and punctuation."""
    choices = (*get_args(literal_type), *further_choices)

    def read(_: Notation, text: str) -> Any:
        for choice in choices:
            if normalise(choice) == normalise(text):
                return choice
        raise ValueError(f"should be {' or '.join(choices)}, not {describe(text)}")

    return read


def _read_objectives(notation: Notation, text: str) -> list[dict[str, int]]:
    return [{name.lower().replace(" ", "_"): 1} for name in notation.names(text)]


#: These say how the other cells are read, like the options of the same names.
_OPTION_SETTINGS = {
    "timezone": Column(_read_zone, "Time zone, Zeitzone"),
    "date_order": Column(_choice_reader(DateOrder), "Date order"),
    "decimal_mark": Column(_choice_reader(DecimalMark), "Decimal mark"),
    "repeated_hour": Column(_choice_reader(RepeatedHour), "Repeated hour"),
}
#: These go under the plant's key `replanning`.
_REPLANNING_SETTINGS = {
    "execution": Column(_choice_reader(Replanning.model_fields["execution"].annotation), "Execution"),
    "freeze": Column(Notation.duration, "Freeze"),
    "tolerance": Column(Notation.duration, "Tolerance"),
}
#: These go under `replanning.auto_release`, without the prefix.
_AUTO_RELEASE_SETTINGS = {
    "auto_release_changes": Column(
        _choice_reader(AutoRelease.model_fields["changes"].annotation, "off"), "Auto release"
    ),
    "auto_release_after": Column(Notation.duration, "Auto release after"),
    "auto_release_calendar": Column(Notation.name, "Auto release calendar"),
}
_PLANT_SETTINGS = {
    "origin": Column(Notation.moment, "Start, Beginn"),
    "objectives": Column(_read_objectives, "Objectives, Objective"),
}
_SETTINGS = _PLANT_SETTINGS | _REPLANNING_SETTINGS | _AUTO_RELEASE_SETTINGS | _OPTION_SETTINGS
_KEY_BY_NAME = {
    normalise(name): key for key, setting in _SETTINGS.items() for name in (key, *setting.usual_headers)
}


def path_of_setting(key: str) -> FieldPath:
    """Returns the place of a setting in the plant file."""
    if key in _AUTO_RELEASE_SETTINGS:
        return ("replanning", "auto_release", key.removeprefix("auto_release_"))
    return ("replanning", key) if key in _REPLANNING_SETTINGS else (key,)


class Settings:
    """Holds the row of each setting that has a value. Its methods add what is wrong to `faults`."""

    def __init__(self, table: TypedTable | None, faults: list[RowFault]) -> None:
        self.rows: dict[str, TypedRow] = {}
        self._faults = faults
        if table:
            for row in table.read(Notation(), faults):
                self._add(row)

    def override(self, options: TableOptions) -> TableOptions:
        """Returns the options, with those that the sheet sets replaced."""
        return replace(options, **self._read(Notation(), _OPTION_SETTINGS))

    def plant_values(self, notation: Notation) -> dict[str, Any]:
        """Returns the settings that belong to the plant, as the plant file has them."""
        values = self._read(notation, _PLANT_SETTINGS)
        if replanning := self._read(notation, _REPLANNING_SETTINGS) | self._auto_release(notation):
            values["replanning"] = replanning
        return values

    def typed_cells(self) -> Iterator[tuple[CellReader, Cell]]:
        """Yields each value with the reader of its setting, so that the notation can be inferred."""
        for key, row in self.rows.items():
            header = row.table.header_of("value") or ""
            yield _SETTINGS[key].read, Cell(row.line, header, row.cell("value"), row.table.raw.line_label)

    def _auto_release(self, notation: Notation) -> Document:
        """Returns the key `auto_release` with its value, or nothing if the sheet leaves that as it is."""
        values = self._read(notation, _AUTO_RELEASE_SETTINGS)
        if "auto_release_changes" not in self.rows:
            message = "needs the setting Auto release, which says what may be released"
            self._faults.extend(self.rows[key].fault("value", message) for key in values)
        if "auto_release_changes" not in values:
            return {}
        rule = {key.removeprefix("auto_release_"): value for key, value in values.items()}
        return {"auto_release": None if rule["changes"] == "off" else rule}

    def _add(self, row: TypedRow) -> None:
        name = row.values["setting"]
        key = _KEY_BY_NAME.get(normalise(name))
        if not key:
            hint = suggest(name, (setting.title for setting in _SETTINGS.values()))
            self._faults.append(row.fault("setting", f"unknown setting {describe(name)}; {hint}"))
        elif has_no_value(row.values.get("value", "")):
            return
        elif key in self.rows:
            self._faults.append(row.fault("setting", f"{describe(name)} is set twice; keep one"))
        else:
            self.rows[key] = row

    def _read(self, notation: Notation, settings: Columns) -> dict[str, Any]:
        values = {}
        for key, row in self.rows.items():
            if key not in settings:
                continue
            try:
                values[key] = settings[key].read(notation, row.cell("value"))
            except ValueError as error:
                self._faults.append(row.fault("value", str(error)))
        return values
