"""Finds a table's columns by their usual headers, or by the user's map from field to header."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from connectors.files.tables.table import Row, Table
from core.errors import Fault, InputError, shorten, suggest
from core.validation import describe

#: Maps a field to its header. None says that the table has no such column, whatever its headers suggest.
ColumnMap = Mapping[str, str | None]

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_COUNT_UNIT = re.compile(r"[(\[](?:pcs|pieces|units|ea|st|stk|stueck)\.?[)\]]$")
_HEADERS_SHOWN = 40


def normalise(text: str) -> str:
    """Strips a name of case, spacing, punctuation, accents and a unit such as "(pcs)", for comparison."""
    folded = unicodedata.normalize("NFC", text).casefold().translate(_UMLAUTS)
    without_unit = _COUNT_UNIT.sub("", folded)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", without_unit)))


def without_brackets(header: str) -> str:
    return re.split(r"[(\[]", header, maxsplit=1)[0]


def validate_column_map(document: object, fields: Sequence[str]) -> ColumnMap:
    """Validates the content of a `--map` file. TOML has no null, so false rules a column out too."""
    if not isinstance(document, dict):
        example = f'{{"{fields[0]}": "its header"}}'
        raise InputError(f"should be an object such as {example}, not {describe(document)}")
    faults = []
    for field, header in document.items():
        is_ruled_out = header is None or header is False
        is_text = isinstance(header, str) and bool(header.strip())
        if field not in fields:
            faults.append(Fault((str(field),), f"unknown field; {suggest(str(field), fields)}"))
        elif not (is_ruled_out or is_text):
            faults.append(Fault((field,), f"should be a header as text, or null, not {describe(header)}"))
    if faults:
        raise InputError.of(faults)
    return {field: header or None for field, header in document.items()}


class ColumnFinder:
    """Matches a table's headers to fields.

    A field's own name always counts as one of its `usual_headers`. `user_map` is None for tables to which
    `--map` does not apply. The header of one of the `measured_fields` may have any unit in brackets.
    """

    def __init__(
        self,
        usual_headers: Mapping[str, Sequence[str]],
        user_map: ColumnMap | None,
        measured_fields: Collection[str] = (),
    ) -> None:
        self._usual_headers = usual_headers
        self._takes_map = user_map is not None
        self._user_map = user_map or {}
        self._measured_fields = measured_fields
        self._field_by_header = {
            normalise(header): field
            for field, headers in usual_headers.items()
            for header in (field, *headers)
        }
        mapped_headers = {normalise(header) for header in self._user_map.values() if header}
        self._known_headers = self._field_by_header.keys() | mapped_headers

    def is_header(self, cell: str) -> bool:
        return bool(cell) and (normalise(cell) in self._known_headers or self._usual_field(cell) is not None)

    def fields_in(self, header_row: Row) -> set[str]:
        """Returns the fields that a header row seems to have. Unlike `find`, it never raises."""
        headers = set(map(normalise, header_row.cells))
        usual = {self._field_by_header[header] for header in headers & self._field_by_header.keys()}
        mapped = {
            field for field, header in self._user_map.items() if header and normalise(header) in headers
        }
        return (usual - self._user_map.keys()) | mapped

    def find(self, table: Table) -> dict[str, int]:
        """Returns the position of each field that the table has."""
        if unknown := self._user_map.keys() - self._usual_headers.keys():
            hint = suggest("", self._usual_headers)
            raise InputError(f"--map: this table has no field {min(unknown)}; {hint}")
        positions = {
            field: self._mapped_position(table, field, header)
            for field, header in self._user_map.items()
            if header
        }
        for field, candidates in self._unmapped_candidates(table, positions.values()).items():
            if not _are_identical(table, candidates):
                headers = [table.header.cells[position] for position in candidates]
                raise self._error(table, f"{field} could be any of {_listed(headers)}", field, headers[0])
            positions[field] = candidates[0]
        return {field: positions[field] for field in self._usual_headers if field in positions}

    def missing_error(self, table: Table, fields: Sequence[str]) -> InputError:
        """Returns the error for a table that lacks these required fields."""
        missing = ", ".join(f"{field} (such as {self._usual_headers[field][0]!r})" for field in fields)
        return self._error(table, f"no column for {missing}", fields[0], "its header")

    def _usual_field(self, header: str) -> str | None:
        if field := self._field_by_header.get(normalise(header)):
            return field
        field = self._field_by_header.get(normalise(without_brackets(header)))
        return field if field in self._measured_fields else None

    def _unmapped_candidates(self, table: Table, taken: Collection[int]) -> dict[str, list[int]]:
        """Returns the positions that could hold each field that the user's map leaves open."""
        candidates: dict[str, list[int]] = {}
        for position, header in enumerate(table.header.cells):
            field = self._usual_field(header)
            if field and field not in self._user_map and position not in taken:
                candidates.setdefault(field, []).append(position)
        return candidates

    def _mapped_position(self, table: Table, field: str, header: str) -> int:
        cells = list(enumerate(table.header.cells))
        positions = [position for position, cell in cells if cell == header]
        if not positions:
            positions = [
                position for position, cell in cells if cell and normalise(cell) == normalise(header)
            ]
        if not positions:
            problem = f"no column is headed {describe(header)}, which the map gives for {field}"
            raise self._error(table, problem, field, "its header")
        if not _are_identical(table, positions):
            raise table.error(
                f"{len(positions)} different columns are headed {describe(header)}; "
                f"rename all but the one that holds {field}"
            )
        return positions[0]

    def _error(self, table: Table, problem: str, field: str, example: str) -> InputError:
        headers = f"The headers found are {_listed([cell for cell in table.header.cells if cell])}."
        if not self._takes_map:
            return table.error(f"{problem}. {headers}")
        return table.error(
            f"{problem}\n{headers}\nName the column with --map FILE, where FILE holds JSON, YAML or TOML: "
            f'{{"{field}": "{shorten(example)}"}}'
        )


def _are_identical(table: Table, positions: Sequence[int]) -> bool:
    """Tells whether the columns agree in every row.

    Process-mining tools write a column twice, under its own name and under its XES name.
    """
    first, *others = positions
    return all(row.fault or row.cells[other] == row.cells[first] for other in others for row in table.rows)


def _listed(headers: Sequence[str]) -> str:
    shown = ", ".join(describe(header) for header in headers[:_HEADERS_SHOWN])
    return f"{shown}, ..." if len(headers) > _HEADERS_SHOWN else shown
