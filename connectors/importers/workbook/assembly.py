"""From the rows of the sheets to the document of a plant, remembering which row each part came from."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from connectors.files.tables.records import TypedRow
from connectors.files.tables.table import RowFault
from connectors.files.tables.values import Notation
from core.errors import FieldPath, suggest
from core.model.plan import Document
from core.validation import describe

_OF_A_MODE = ("resource", "work", "work_per_unit", "needs", "cost")
_OF_AN_OPERATION = ("predecessors", "interruptible")
_LONGEST_HOLIDAY = 366
#: Finding the nearest name is slow.
_FAULTS_WITH_HINTS = 20


class _Part:
    """A list of entries with ids."""

    def __init__(self, path: FieldPath, places: dict[FieldPath, TypedRow]) -> None:
        self.entries: list[Document] = []
        self.by_id: dict[str, Document] = {}
        self.paths: dict[str, FieldPath] = {}
        self._path, self._places = path, places

    def entry(self, name: str, record: TypedRow) -> Document:
        """The one of that name, which is added if it is new."""
        if name not in self.by_id:
            self.paths[name] = (*self._path, len(self.entries))
            self._places[self.paths[name]] = record
            self.entries.append(self.by_id.setdefault(name, {"id": name}))
        return self.by_id[name]

    def append(self, name: str, key: str, item: Any, record: TypedRow) -> None:
        items = self.entry(name, record).setdefault(key, [])
        self._places[*self.paths[name], key, len(items)] = record
        items.append(item)


class Assembly:
    """`plant` has the parts whose sheets are there. What is wrong is added to `faults`."""

    def __init__(
        self,
        sheets: Mapping[str, Sequence[TypedRow]],
        notations: Mapping[str, Notation],
        faults: list[RowFault],
    ) -> None:
        self.places: dict[FieldPath, TypedRow] = {}
        self._sheets, self._notations, self._faults = sheets, notations, faults
        self.cancelled = [it.values["id"] for it in self._rows("Orders") if it.values.get("cancelled")]
        parts = {
            "Shifts": ("calendars", self._calendars()),
            "Resources": ("resources", self._resources()),
            "Stock": ("materials", self._materials()),
            "Workplans": ("workplans", self._workplans()),
            "Orders": ("orders", self._listed("Orders", "orders")),
        }
        self.plant: Document = {key: part.entries for title, (key, part) in parts.items() if title in sheets}

    def _calendars(self) -> _Part:
        calendars = _Part(("calendars",), self.places)
        for record in self._rows("Shifts"):
            calendars.append(record.values["calendar"], "shifts", _pick(record, "days", "from", "to"), record)
        # Those of all calendars are under None.
        holidays: defaultdict[str | None, set[str]] = defaultdict(set)
        for record in self._rows("Holidays"):
            is_for_all = "calendar" not in record.values and "Shifts" in self._sheets
            if is_for_all or self._knows(calendars, record, "calendar", "Shifts"):
                holidays[record.values.get("calendar")].update(self._days(record))
        for name, calendar in calendars.by_id.items():
            if days := holidays[name] | holidays[None]:
                calendar["holidays"] = sorted(days)
        return calendars

    def _days(self, record: TypedRow) -> Iterator[str]:
        first = date.fromisoformat(record.values["date"])
        count = (date.fromisoformat(record.values.get("to", record.values["date"])) - first).days + 1
        if 0 < count <= _LONGEST_HOLIDAY:
            yield from ((first + timedelta(days)).isoformat() for days in range(count))
        else:
            self._refuse(record, "to", f"should be from the first day, {first}, to a year later")

    def _resources(self) -> _Part:
        resources = self._listed("Resources", "resources")
        for record in self._rows("Downtime"):
            if self._knows(resources, record, "resource", "Resources"):
                resources.append(record.values["resource"], "unavailable", self._outage(record), record)
        return resources

    def _outage(self, record: TypedRow) -> Document:
        """It lasts whole days if it begins with one; from 22:00 to midnight, it ends at midnight."""
        outage, notation = _pick(record, "from", "to"), self._notations["Downtime"]
        if "to" in outage and notation.latest_moment(record.cell("from")) != outage["from"]:
            outage["to"] = notation.latest_moment(record.cell("to"))
        return outage

    def _materials(self) -> _Part:
        materials = self._listed("Stock", "materials")
        for record in self._rows("Deliveries"):
            if self._knows(materials, record, "material", "Stock"):
                receipt = _pick(record, "delivery", "quantity", "at")
                materials.append(record.values["material"], "receipts", receipt, record)
        return materials

    def _workplans(self) -> _Part:
        workplans, name = _Part(("workplans",), self.places), None
        steps: dict[str, _Part] = {}
        for record in self._rows("Workplans"):
            if (name := record.values.get("workplan", name)) is None:
                self._refuse(record, "workplan", "is empty; expected the name of a workplan")
                continue
            if name not in steps:
                workplan = workplans.entry(name, record)
                steps[name] = _Part((*workplans.paths[name], "operations"), self.places)
                workplan["operations"] = steps[name].entries
            self._add_mode(steps[name], record)
        for record in self._rows("Consumption"):
            if self._knows(workplans, record, "workplan", "Workplans"):
                self._add_material(steps[record.values["workplan"]], record)
        return workplans

    def _add_mode(self, steps: _Part, record: TypedRow) -> None:
        """Further rows of an operation are other ways to do it."""
        if not (record.values.keys() & {"work", "work_per_unit"}):
            self._refuse(record, "work_per_unit", "is empty, and so is the fixed time; expected one or both")
        steps.append(name := record.values["id"], "modes", _pick(record, *_OF_A_MODE), record)
        is_free: Document = {"predecessors": []} if record.cell("predecessors").lower() == "none" else {}
        for key, value in (_pick(record, *_OF_AN_OPERATION) | is_free).items():
            self.places.setdefault((*steps.paths[name], key), record)
            if steps.by_id[name].setdefault(key, value) != value:
                self._refuse(record, key, f"differs from an earlier row of {describe(name)}; keep one")

    def _add_material(self, steps: _Part, record: TypedRow) -> None:
        if not self._knows(steps, record, "operation", "Workplans"):
            return
        name, material = record.values["operation"], record.values["material"]
        if not (amounts := _pick(record, "consumes", "consumes_per_unit")):
            self._refuse(
                record, "consumes_per_unit", "is empty, and so is the quantity per lot; expected one"
            )
        for key, amount in amounts.items():
            if self.places.setdefault((*steps.paths[name], key, material), record) is not record:
                self._refuse(record, "material", f"is listed twice for {describe(name)}; keep one")
            steps.by_id[name].setdefault(key, {})[material] = amount

    def _listed(self, title: str, key: str) -> _Part:
        part = _Part((key,), self.places)
        for record in self._rows(title):
            if (name := record.values["id"]) in part.by_id:
                first = self.places[part.paths[name]]
                where = f"{first.origin.table.unit} {first.row.line}"
                self._refuse(record, "id", f"{describe(name)} is also in {where}; each needs its own name")
            else:
                part.entry(name, record).update(it for it in record.values.items() if it[0] != "cancelled")
        return part

    def _knows(self, part: _Part, record: TypedRow, field: str, title: str) -> bool:
        if title not in self._sheets:
            self._refuse(record, None, f"needs the sheet {title} beside it")
        elif (name := record.values[field]) not in part.by_id:
            hint = f"; {suggest(name, part.by_id)}" if len(self._faults) < _FAULTS_WITH_HINTS else ""
            self._refuse(record, field, f"{describe(name)} is not in {title}{hint}")
        else:
            return True
        return False

    def _rows(self, title: str) -> Sequence[TypedRow]:
        return self._sheets.get(title, ())

    def _refuse(self, record: TypedRow, field: str | None, reason: str) -> None:
        self._faults.append(record.fault(field, reason))


def _pick(record: TypedRow, *fields: str) -> Document:
    return {field: record.values[field] for field in fields if field in record.values}
