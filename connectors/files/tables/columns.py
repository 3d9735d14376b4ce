"""Finds a table's columns by their usual names, or by the user's map from field to header."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

from connectors.files.tables.table import Row, Table
from core.errors import Fault, InputError, shorten, suggest
from core.validation import describe

#: From field to header. None says that the table has no such column, whatever its headers suggest.
ColumnMap = Mapping[str, str | None]

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_UNIT = re.compile(r"[(\[](?:pcs|pieces|units|ea|st|stk|stueck)\.?[)\]]$")
_HEADERS_SHOWN = 40


def spelling(text: str) -> str:
    """What is left of a name without case, spacing, punctuation, accents and a unit of count."""
    folded = _UNIT.sub("", unicodedata.normalize("NFC", text).casefold().translate(_UMLAUTS))
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", folded)))


def without_brackets(header: str) -> str:
    return re.split(r"[(\[]", header, maxsplit=1)[0]


def column_map(document: object, fields: Sequence[str]) -> ColumnMap:
    """Validates the content of a `--map` file. TOML has no null, so false does as well."""
    if not isinstance(document, dict):
        example = f'{{"{fields[0]}": "its header"}}'
        raise InputError(f"should be an object such as {example}, not {describe(document)}")
    faults = []
    for field, header in document.items():
        if field not in fields:
            faults.append(Fault((str(field),), f"unknown field; {suggest(str(field), fields)}"))
        elif header is not None and header is not False and not (isinstance(header, str) and header.strip()):
            faults.append(Fault((field,), f"should be a header as text, or null, not {describe(header)}"))
    if faults:
        raise InputError.of(faults)
    return {field: header or None for field, header in document.items()}


class ColumnFinder:
    """`usual` gives each field's usual headers; the field's own name is always one of them."""

    def __init__(
        self, usual: Mapping[str, Sequence[str]], mapped: ColumnMap | None, measured: Collection[str] = ()
    ) -> None:
        """`mapped` is None where no map is taken. A `measured` field may have any unit in brackets."""
        self._takes_map, mapped = mapped is not None, mapped or {}
        self._usual, self._measured = usual, measured
        self._mapped = mapped
        self._field_of = {spelling(name): field for field, names in usual.items() for name in (field, *names)}
        self._known = self._field_of.keys() | {spelling(header) for header in mapped.values() if header}

    def is_header(self, cell: str) -> bool:
        return bool(cell) and (spelling(cell) in self._known or self._field(cell) is not None)

    def fields_in(self, header: Row) -> set[str]:
        """A first look, which refuses nothing."""
        spelt = set(map(spelling, header.cells))
        usual = {self._field_of[it] for it in spelt & self._field_of.keys()} - self._mapped.keys()
        return usual | {field for field, name in self._mapped.items() if name and spelling(name) in spelt}

    def find(self, table: Table) -> dict[str, int]:
        """The position of each field that the table has."""
        if foreign := self._mapped.keys() - self._usual.keys():
            raise InputError(f"--map: this table has no field {min(foreign)}; {suggest('', self._usual)}")
        found = {field: self._named(table, field, header) for field, header in self._mapped.items() if header}
        candidates: dict[str, list[int]] = {}
        for at, header in enumerate(table.header.cells):
            field = self._field(header)
            if field and field not in self._mapped and at not in found.values():
                candidates.setdefault(field, []).append(at)
        for field, positions in candidates.items():
            if not _alike(table, positions):
                rivals = [table.header.cells[at] for at in positions]
                raise self._refusal(table, f"{field} could be any of {_listed(rivals)}", field, rivals[0])
            found[field] = positions[0]
        return {field: found[field] for field in self._usual if field in found}

    def missing(self, table: Table, fields: Sequence[str]) -> InputError:
        wanted = ", ".join(f"{field} (such as {self._usual[field][0]!r})" for field in fields)
        return self._refusal(table, f"no column for {wanted}", fields[0], "its header")

    def _field(self, header: str) -> str | None:
        field = self._field_of.get(spelling(header))
        bare = field or self._field_of.get(spelling(without_brackets(header)))
        return bare if field or bare in self._measured else None

    def _named(self, table: Table, field: str, header: str) -> int:
        headers = table.header.cells
        positions = [at for at, cell in enumerate(headers) if cell == header] or [
            at for at, cell in enumerate(headers) if cell and spelling(cell) == spelling(header)
        ]
        if not positions:
            problem = f"no column is headed {describe(header)}, which the map gives for {field}"
            raise self._refusal(table, problem, field, "its header")
        if not _alike(table, positions):
            raise table.refusal(
                f"{len(positions)} different columns are headed {describe(header)}; "
                f"rename all but the one that holds {field}"
            )
        return positions[0]

    def _refusal(self, table: Table, problem: str, field: str, example: str) -> InputError:
        found = f"The headers found are {_listed([cell for cell in table.header.cells if cell])}."
        if not self._takes_map:
            return table.refusal(f"{problem}. {found}")
        return table.refusal(
            f"{problem}\n{found}\nName the column with --map FILE, where FILE holds JSON, YAML or TOML: "
            f'{{"{field}": "{shorten(example)}"}}'
        )


def _alike(table: Table, positions: Sequence[int]) -> bool:
    """Process-mining tools write a column twice, under its own name and under its XES name."""
    first, *others = positions
    return all(row.fault or row.cells[at] == row.cells[first] for at in others for row in table.rows)


def _listed(headers: Sequence[str]) -> str:
    shown = ", ".join(describe(header) for header in headers[:_HEADERS_SHOWN])
    return shown + (", ..." if len(headers) > _HEADERS_SHOWN else "")
