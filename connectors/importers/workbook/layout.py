"""Declares the sheets and their columns. A field is named like its key in the plant file, if it has one."""

from connectors.files.tables.columns import normalise
from connectors.files.tables.notation import Notation
from connectors.files.tables.typed_table import Column, Columns

_RESOURCE = "Resource, Resource ID, Machine, Work Center, Work Centre, Ressource, Maschine, Arbeitsplatz"
_CALENDAR = "Calendar, Shift Calendar, Shift Pattern, Kalender, Schichtmodell"
_WORKPLAN = "Workplan, Routing, Arbeitsplan"
_OPERATION = Column(Notation.name, "Operation, Step, Vorgang, Arbeitsgang", is_required=True)
_MATERIAL = "Material, Item, Component, Artikel"
_FROM = "From, Start, Begin, Von, Beginn"
_TO = "To, End, Until, Bis, Ende"

SHEETS: dict[str, Columns] = {
    "Settings": {
        "setting": Column(Notation.text, "Setting, Key, Name, Einstellung", is_required=True),
        "value": Column(Notation.text, "Value, Wert"),
    },
    "Resources": {
        "id": Column(Notation.name, _RESOURCE, is_required=True),
        "calendar": Column(Notation.name, _CALENDAR),
        "capacity": Column(Notation.number, "Capacity, Kapazität"),
    },
    "Shifts": {
        "calendar": Column(Notation.name, _CALENDAR, is_required=True),
        "days": Column(Notation.weekdays, "Days, Day, Weekdays, Tage", is_required=True),
        "from": Column(Notation.clock, _FROM, is_required=True),
        "to": Column(Notation.clock, _TO, is_required=True),
    },
    "Holidays": {
        "date": Column(Notation.day, f"Date, Day, Datum, {_FROM}", is_required=True),
        "to": Column(Notation.day, _TO),
        "calendar": Column(Notation.name, _CALENDAR),
    },
    "Downtime": {
        "resource": Column(Notation.name, _RESOURCE, is_required=True),
        "from": Column(Notation.moment, _FROM, is_required=True),
        "to": Column(Notation.moment, _TO),
    },
    "Workplans": {
        "workplan": Column(Notation.name, _WORKPLAN),
        "id": _OPERATION,
        "resource": Column(Notation.name, _RESOURCE, is_required=True),
        "work": Column(Notation.duration, "Fixed time, Setup, Setup Time, Duration, Rüstzeit, Dauer"),
        "work_per_unit": Column(
            Notation.duration, "Time per piece, Time per Unit, Cycle Time, Stückzeit, Zeit je Stück"
        ),
        "needs": Column(Notation.names, "Also needs"),
        "predecessors": Column(Notation.names, "After, Vorgänger"),
        "interruptible": Column(Notation.flag, "May pause, Unterbrechbar"),
        "cost": Column(Notation.number, "Cost, Kosten"),
    },
    "Consumption": {
        "workplan": Column(Notation.name, _WORKPLAN, is_required=True),
        "operation": _OPERATION,
        "material": Column(Notation.name, _MATERIAL, is_required=True),
        "consumes_per_unit": Column(Notation.number, "Per piece, Per Unit, Quantity per Piece, Je Stück"),
        "consumes": Column(Notation.number, "Per lot, Je Los"),
    },
    "Orders": {
        "id": Column(
            Notation.name,
            "Order, Order ID, Order No, Order Number, Work Order, Job, Auftrag",
            is_required=True,
        ),
        "workplan": Column(Notation.name, _WORKPLAN, is_required=True),
        "quantity": Column(Notation.number, "Quantity, Qty, Order Qty, Order Quantity, Menge, Auftragsmenge"),
        "release": Column(Notation.moment, "Release, Release Date, Earliest Start, Freigabe"),
        "due": Column(Notation.latest_moment, "Due, Due Date, Delivery Date, Termin, Liefertermin"),
        "deadline": Column(Notation.latest_moment, "Deadline"),
        "priority": Column(Notation.number, "Priority, Priorität"),
        "max_lot": Column(Notation.number, "Max lot, Lot Size, Losgröße"),
        "cancelled": Column(Notation.flag, "Cancelled, Canceled, Storniert"),
    },
    "Stock": {
        "id": Column(Notation.name, _MATERIAL, is_required=True),
        "stock": Column(Notation.number, "Quantity, Qty, On Hand, Menge, Bestand", is_required=True),
    },
    "Deliveries": {
        "delivery": Column(Notation.name, "Delivery, Delivery ID, ID, Purchase Order, Lieferung, Bestellung"),
        "material": Column(Notation.name, _MATERIAL, is_required=True),
        "quantity": Column(Notation.number, "Quantity, Qty, Menge", is_required=True),
        "at": Column(
            Notation.moment,
            "Expected, Expected At, Date, Delivery Date, Termin, Liefertermin",
            is_required=True,
        ),
    },
}
#: Sheets and columns with these names are for people to read, so they are passed over without a note.
IGNORED_NAMES = frozenset(
    {"help", "readme", "note", "notes", "comment", "comments", "description", "meaning"}
)

_OTHER_NAMES = {
    "Settings": "Einstellungen",
    "Resources": "Resource Machines Ressourcen Maschinen",
    "Shifts": "Calendars Schichten",
    "Holidays": "Feiertage",
    "Downtime": "Downtimes Maintenance Wartung",
    "Workplans": "Workplan Routings Arbeitspläne",
    "Consumption": "Verbrauch",
    "Orders": "Order Jobs Aufträge",
    "Stock": "Materials Inventory Bestand",
    "Deliveries": "Receipts Lieferungen",
}
_TITLE_BY_NAME = {
    normalise(name): title for title, names in _OTHER_NAMES.items() for name in (title, *names.split())
}


def title_of(name: str) -> str | None:
    """Returns the key of `SHEETS` that the name of a sheet or a file stands for, if any."""
    # Spreadsheets export a sheet as "plant - Orders.csv".
    return _TITLE_BY_NAME.get(normalise(name)) or _TITLE_BY_NAME.get(normalise(name.rpartition(" - ")[2]))
