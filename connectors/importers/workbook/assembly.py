"""Assembles a plant's document from the rows of its sheets, and remembers which row each part came from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from connectors.files.tables.notation import Notation
from connectors.files.tables.table import RowFault
from connectors.files.tables.typed_table import TypedRow
from core.errors import FieldPath, suggest
from core.model.plan import Document
from core.validation import describe

_MODE_FIELDS = ("resource", "work", "work_per_unit", "needs", "cost")
_OPERATION_FIELDS = ("predecessors", "interruptible")
_MAX_HOLIDAY_DAYS = 366
#: Only the first faults suggest a name, since finding the nearest is slow.
_FAULTS_WITH_HINTS = 20


class _EntryList:
    """Builds one of the plant's lists of entries with ids, and records their rows in `row_by_path`."""

    def __init__(self, path: FieldPath, row_by_path: dict[FieldPath, TypedRow]) -> None:
        self.entries: list[Document] = []
        self.by_id: dict[str, Document] = {}
        self.paths: dict[str, FieldPath] = {}
        self._path = path
        self._row_by_path = row_by_path

    def get_or_add(self, entry_id: str, row: TypedRow) -> Document:
        if entry_id not in self.by_id:
            path = (*self._path, len(self.entries))
            self.paths[entry_id] = path
            self._row_by_path[path] = row
            self.by_id[entry_id] = {"id": entry_id}
            self.entries.append(self.by_id[entry_id])
        return self.by_id[entry_id]

    def append_to(self, entry_id: str, key: str, member: Any, row: TypedRow) -> None:
        """Appends to the list that an entry has under `key`, such as a shift to a calendar's shifts."""
        members = self.get_or_add(entry_id, row).setdefault(key, [])
        self._row_by_path[*self.paths[entry_id], key, len(members)] = row
        members.append(member)


class PlantAssembly:
    """Joins the sheets into `plant`, which has the parts whose sheets are there. Faults go to `faults`."""

    def __init__(
        self,
        sheets: Mapping[str, Sequence[TypedRow]],
        notations: Mapping[str, Notation],
        faults: list[RowFault],
    ) -> None:
        self._sheets = sheets
        self._notations = notations
        self._faults = faults
        self.row_by_path: dict[FieldPath, TypedRow] = {}
        self.cancelled = [row.values["id"] for row in self._rows("Orders") if row.values.get("cancelled")]
        parts = (
            ("Shifts", "calendars", self._calendars()),
            ("Resources", "resources", self._resources()),
            ("Stock", "materials", self._materials()),
            ("Workplans", "workplans", self._workplans()),
            ("Orders", "orders", self._entry_per_row("Orders", "orders")),
        )
        self.plant: Document = {key: part.entries for title, key, part in parts if title in sheets}

    def _calendars(self) -> _EntryList:
        calendars = _EntryList(("calendars",), self.row_by_path)
        for row in self._rows("Shifts"):
            calendars.append_to(row.values["calendar"], "shifts", _pick(row, "days", "from", "to"), row)
        # The holidays of all calendars are under None.
        holidays: defaultdict[str | None, set[str]] = defaultdict(set)
        for row in self._rows("Holidays"):
            is_for_all = "calendar" not in row.values and "Shifts" in self._sheets
            if is_for_all or self._check_reference(row, "calendar", calendars, "Shifts"):
                holidays[row.values.get("calendar")].update(self._holiday_dates(row))
        for calendar_id, calendar in calendars.by_id.items():
            if dates := holidays[calendar_id] | holidays[None]:
                calendar["holidays"] = sorted(dates)
        return calendars

    def _holiday_dates(self, row: TypedRow) -> Iterator[str]:
        first = date.fromisoformat(row.values["date"])
        last = date.fromisoformat(row.values.get("to", row.values["date"]))
        count = (last - first).days + 1
        if 0 < count <= _MAX_HOLIDAY_DAYS:
            yield from ((first + timedelta(days)).isoformat() for days in range(count))
        else:
            self._add_fault(row, "to", f"should be from the first day, {first}, to a year later")

    def _resources(self) -> _EntryList:
        resources = self._entry_per_row("Resources", "resources")
        for row in self._rows("Downtime"):
            if self._check_reference(row, "resource", resources, "Resources"):
                resources.append_to(row.values["resource"], "unavailable", self._outage(row), row)
        return resources

    def _outage(self, row: TypedRow) -> Document:
        """Returns a row's downtime. One that starts with a date alone includes the whole of its last day.

        One that starts at a time of day, such as from 22:00 to midnight, ends exactly when the row says.
        """
        outage = _pick(row, "from", "to")
        notation = self._notations["Downtime"]
        # Only a date alone gives another time when it is read as the end of its day.
        if "to" in outage and notation.latest_moment(row.cell("from")) != outage["from"]:
            outage["to"] = notation.latest_moment(row.cell("to"))
        return outage

    def _materials(self) -> _EntryList:
        materials = self._entry_per_row("Stock", "materials")
        for row in self._rows("Deliveries"):
            if self._check_reference(row, "material", materials, "Stock"):
                receipt = _pick(row, "delivery", "quantity", "at")
                materials.append_to(row.values["material"], "receipts", receipt, row)
        return materials

    def _workplans(self) -> _EntryList:
        workplans = _EntryList(("workplans",), self.row_by_path)
        operations: dict[str, _EntryList] = {}
        workplan_id = None
        for row in self._rows("Workplans"):
            # A row without a workplan continues the one above it.
            workplan_id = row.values.get("workplan", workplan_id)
            if workplan_id is None:
                self._add_fault(row, "workplan", "is empty; expected the name of a workplan")
                continue
            if workplan_id not in operations:
                workplan = workplans.get_or_add(workplan_id, row)
                path = (*workplans.paths[workplan_id], "operations")
                operations[workplan_id] = _EntryList(path, self.row_by_path)
                workplan["operations"] = operations[workplan_id].entries
            self._add_mode(operations[workplan_id], row)
        for row in self._rows("Consumption"):
            if self._check_reference(row, "workplan", workplans, "Workplans"):
                self._add_consumption(operations[row.values["workplan"]], row)
        return workplans

    def _add_mode(self, operations: _EntryList, row: TypedRow) -> None:
        """Adds a row as a mode of its operation. The rows of one operation must agree on its own fields."""
        if "work" not in row.values and "work_per_unit" not in row.values:
            self._add_fault(row, "work_per_unit", "is empty, and so is the fixed time; expected one or both")
        operation_id = row.values["id"]
        operations.append_to(operation_id, "modes", _pick(row, *_MODE_FIELDS), row)
        fields = _pick(row, *_OPERATION_FIELDS)
        if row.cell("predecessors").lower() == "none":
            fields["predecessors"] = []
        for key, value in fields.items():
            self.row_by_path.setdefault((*operations.paths[operation_id], key), row)
            first_value = operations.by_id[operation_id].setdefault(key, value)
            if first_value != value:
                self._add_fault(
                    row, key, f"differs from an earlier row of {describe(operation_id)}; keep one"
                )

    def _add_consumption(self, operations: _EntryList, row: TypedRow) -> None:
        if not self._check_reference(row, "operation", operations, "Workplans"):
            return
        operation_id = row.values["operation"]
        material = row.values["material"]
        amounts = _pick(row, "consumes", "consumes_per_unit")
        if not amounts:
            self._add_fault(
                row, "consumes_per_unit", "is empty, and so is the quantity per lot; expected one"
            )
        for key, amount in amounts.items():
            first_row = self.row_by_path.setdefault((*operations.paths[operation_id], key, material), row)
            if first_row is not row:
                self._add_fault(row, "material", f"is listed twice for {describe(operation_id)}; keep one")
            operations.by_id[operation_id].setdefault(key, {})[material] = amount

    def _entry_per_row(self, title: str, key: str) -> _EntryList:
        """Builds the plant's list `key` from a sheet in which each row has an id of its own."""
        entries = _EntryList((key,), self.row_by_path)
        for row in self._rows(title):
            entry_id = row.values["id"]
            if entry_id in entries.by_id:
                first_row = self.row_by_path[entries.paths[entry_id]]
                place = f"{first_row.table.raw.line_label} {first_row.line}"
                self._add_fault(
                    row, "id", f"{describe(entry_id)} is also in {place}; each needs its own name"
                )
            else:
                entry = entries.get_or_add(entry_id, row)
                entry.update(row.values)
                entry.pop("cancelled", None)  # The mark becomes an event, and is no key of the plant file.
        return entries

    def _check_reference(self, row: TypedRow, field: str, entries: _EntryList, title: str) -> bool:
        """Tells whether the field names one of the entries of the sheet `title`. If not, it adds a fault."""
        if title not in self._sheets:
            self._add_fault(row, None, f"needs the sheet {title} beside it")
            return False
        name = row.values[field]
        if name not in entries.by_id:
            hint = f"; {suggest(name, entries.by_id)}" if len(self._faults) < _FAULTS_WITH_HINTS else ""
            self._add_fault(row, field, f"{describe(name)} is not in {title}{hint}")
            return False
        return True

    def _rows(self, title: str) -> Sequence[TypedRow]:
        return self._sheets.get(title, ())

    def _add_fault(self, row: TypedRow, field: str | None, reason: str) -> None:
        self._faults.append(row.fault(field, reason))


def _pick(row: TypedRow, *fields: str) -> Document:
    """Returns those of the fields for which the row has a value."""
    return {field: row.values[field] for field in fields if field in row.values}
