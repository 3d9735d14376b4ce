"""Lists the fields of a report, and the headers under which exports usually give them."""

from collections.abc import Sequence

from connectors.files.tables.columns import ColumnFinder, ColumnMap
from connectors.files.tables.sheets import choose_sheet
from connectors.files.tables.table import Row, Sheet, Table

_REQUIRED = ("order", "activity", "resource", "start", "end")

# A bare "Quantity" or "Menge" is left out on purpose: it may be the order's or the report's.
_HEADERS = {
    "order": "Order, Order ID, Order No, Order Nr, Order Number, Work Order, Work Order ID, Work Order No, "
    "Work Order Number, WO, Production Order, Manufacturing Order, Shop Order, Job, Job ID, Job No, "
    "Job Number, Case, Case ID, case:concept:name, Auftrag, Auftragsnummer, Auftragsnr, Fertigungsauftrag, "
    "Produktionsauftrag, AUFNR",
    "activity": "Activity, Activity Name, Operation, Operation Name, Operation Description, Step, "
    "Process Step, Task, concept:name, Vorgang, Vorgangsbezeichnung, Arbeitsgang, Arbeitsvorgang, "
    "Arbeitsschritt, Tätigkeit, Aktivität",
    "resource": "Machine, Machine ID, Machine No, Machine Name, Resource ID, Resource Name, Work Center, "
    "Work Centre, Workstation, Station, Equipment, org:resource, Maschine, Maschinennummer, Maschinennr, "
    "Arbeitsplatz, Ressource, Anlage, Betriebsmittel, ARBPL",
    "start": "Start, Start Time, Start Timestamp, Start Date Time, Started, Started At, Actual Start, Begin, "
    "From, time:start, Beginn, Anfang, Startzeit, Startzeitpunkt, Istbeginn, Iststart, Von",
    "end": "End, End Time, End Timestamp, End Date Time, Ended, Ended At, Actual End, Actual Finish, Finish, "
    "Finish Time, Finished At, Complete Time, Complete Timestamp, Completion Time, Completed At, Stop, "
    "Stop Time, To, time:timestamp, time:complete, Ende, Endzeit, Endezeit, Endzeitpunkt, Istende, Bis",
    "start_date": "Start Date, Date, Startdatum, Beginndatum, Datum",
    "end_date": "End Date, Finish Date, Completion Date, Enddatum, Endedatum",
    "report_type": "Report Type, Record Type, Booking Type, Meldeart, Meldungsart, Rückmeldeart, Buchungsart",
    "quantity_done": "Qty Completed, Quantity Completed, Completed Qty, Completed Quantity, Qty Done, Good, "
    "Good Qty, Good Quantity, Qty Good, Good Parts, Yield, Qty Produced, Produced Qty, Gutmenge, Gutstück, "
    "Istmenge",
    "quantity_scrapped": "Qty Rejected, Quantity Rejected, Rejected Qty, Rejected, Rejects, Scrap, "
    "Scrap Qty, Scrap Quantity, Qty Scrapped, Scrapped, Ausschuss, Ausschussmenge",
    "order_quantity": "Order Qty, Work Order Qty, Work Order Quantity, Planned Qty, Planned Quantity, "
    "Target Qty, Target Quantity, Lot Size, Auftragsmenge, Sollmenge, Losgröße",
    "due": "Due Date, Due Time, Delivery Date, Liefertermin, Lieferdatum, Termin, Endtermin, Fälligkeit",
}
USUAL_HEADERS = {field: names.split(", ") for field, names in _HEADERS.items()}


def has_report_columns(sheet: Sheet, user_map: ColumnMap) -> bool:
    finder = ColumnFinder(USUAL_HEADERS, user_map)
    header = sheet.header(finder.is_header)
    return header is not None and _has_required_fields(finder, header)


def read_log_table(sheets: Sequence[Sheet], source: str, user_map: ColumnMap) -> tuple[Table, dict[str, int]]:
    """Returns the table that holds the log, and the position of each field that it has."""
    finder = ColumnFinder(USUAL_HEADERS, user_map)
    sheet = choose_sheet(
        sheets, source, finder.is_header, lambda header: _has_required_fields(finder, header)
    )
    table = sheet.table(finder.is_header)
    positions = finder.find(table)
    # Without a column for the time beside it, "Start Date" holds the whole timestamp.
    for field in ("start", "end"):
        if field not in positions and f"{field}_date" in positions:
            positions[field] = positions.pop(f"{field}_date")
    if missing := [field for field in _REQUIRED if field not in positions]:
        raise finder.missing_error(table, missing)
    return table, positions


def _has_required_fields(finder: ColumnFinder, header: Row) -> bool:
    fields = {field.removesuffix("_date") for field in finder.fields_in(header)}
    return fields.issuperset(_REQUIRED)
