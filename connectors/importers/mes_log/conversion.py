"""Converts a log from end to end: its rows become reports, then orders, and then events with a summary."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import candidate_sheets, read_sheets
from connectors.files.tables.table import Sheet, Table
from connectors.files.text import read_bytes
from connectors.importers.mes_log.earlier import EarlierImports
from connectors.importers.mes_log.estimates import TimeEstimator
from connectors.importers.mes_log.events import BareEvent, Rank
from connectors.importers.mes_log.fields import read_log_table
from connectors.importers.mes_log.increments import (
    events_with_unused_ids,
    order_change,
    plant_change,
    progress_changes,
)
from connectors.importers.mes_log.jobs import job_of
from connectors.importers.mes_log.merging import merged_orders, reports_only_in_earlier, with_plain_activities
from connectors.importers.mes_log.orders import LoggedOrder
from connectors.importers.mes_log.progress import progress_of
from connectors.importers.mes_log.reports import ParsedReports, Report, read_reports
from connectors.importers.mes_log.resources import infer_alternatives, infer_capacities, outages
from connectors.importers.mes_log.summary import ImportSummary, count_rows
from core.errors import InputError
from core.limits import MAX_OPERATIONS, MAX_RESOURCES
from core.model.plan import Document
from core.times import TimeBase
from twin_state.messages.events import Event

# Reports are typed by hand and hours apart, so this plant replans less often than a live one. A count of
# evaluations in place of a time limit makes every replay give the same plans.
_REPLANNING = {
    "execution": "sequence",
    "freeze": 3_600,
    "tolerance": 3_600,
    "approval_tolerance": 3_600,
    "debounce": 900,
    "max_wait": 3_600,
    "evaluations": 2_000,
}


class ImportedLog(NamedTuple):
    """Holds a log's CloudEvents in order of time, and the summary of their import."""

    events: list[Document]
    summary: ImportSummary


class _LoggedShop(NamedTuple):
    """Holds what an export and the earlier imports show of the shop."""

    #: These are the export's own reports, sorted.
    reports: list[Report]
    orders: list[LoggedOrder]
    #: Each order has its job, at the same index.
    jobs: list[Document]
    capacities: dict[str, int]
    alternatives: dict[str, list[str]]
    #: Its zero is the start of the export's first report.
    time_base: TimeBase
    last_report_end: int


def convert_log(path: Path, options: TableOptions | None = None) -> ImportedLog:
    """Imports a log's file. Raises `InputError` for one that cannot be used."""
    options = options or TableOptions()
    source = str(path)
    sheets = read_sheets(read_bytes(path), source, options.encoding)
    return convert_sheets(candidate_sheets(sheets, source, options.sheet), source, options)


def convert_sheets(
    sheets: Sequence[Sheet], source: str, options: TableOptions, earlier_events: Sequence[Event] = ()
) -> ImportedLog:
    """Imports the sheet that holds a log. Returns only the events that it adds to `earlier_events`."""
    table, positions = read_log_table(sheets, source, options.columns)
    parsed = read_reports(table, positions, options)
    earlier = EarlierImports(earlier_events)
    shop = _infer_shop(parsed.reports, earlier, source, options)

    fields = {*positions, *earlier.quantity_fields}
    bare_events = list(_definition_events(shop, earlier))
    bare_events += progress_changes(_progress_events(shop, earlier, fields), earlier)

    summary = _summarise(table, positions, parsed, shop, bare_events)
    events = events_with_unused_ids(bare_events, earlier.event_ids, options.site, shop.time_base)
    return ImportedLog(events, summary)


def _infer_shop(
    reports: list[Report], earlier: EarlierImports, source: str, options: TableOptions
) -> _LoggedShop:
    reports = with_plain_activities(reports, earlier)
    orders = merged_orders(reports, earlier)
    operations = [operation for order in orders for operation in order.operations]
    resources = {report.resource for report in reports}
    resources.update(*(operation.resources for operation in operations))
    _check_limits(source, len(resources), orders)
    capacities = infer_capacities(resources, operations)
    alternatives = infer_alternatives(operations)

    time_base = TimeBase(reports[0].start, ZoneInfo(options.timezone or "UTC"))
    estimator = TimeEstimator([*reports, *reports_only_in_earlier(reports, operations)])
    jobs = [job_of(order, estimator, alternatives, time_base) for order in orders]
    last_report_end = max(report.end for report in reports)
    return _LoggedShop(reports, orders, jobs, capacities, alternatives, time_base, last_report_end)


def _check_limits(source: str, resource_count: int, orders: Sequence[LoggedOrder]) -> None:
    longest_routing = max((len(order.operations) for order in orders), default=0)
    for count, limit, noun in (
        (resource_count, MAX_RESOURCES, "resources"),
        (longest_routing, MAX_OPERATIONS, "activities in one order"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: has {count:,} {noun}, above the limit of {limit:,}; "
                "if the wrong column was taken for them, name the right one with --map"
            )


def _definition_events(shop: _LoggedShop, earlier: EarlierImports) -> Iterator[BareEvent]:
    """Yields the events that create the plant and the orders, or change those of earlier imports."""
    log_start = shop.time_base.zero
    if earlier.plant:
        yield from plant_change(earlier.plant, shop.capacities, log_start)
    else:
        plant = _plant_document(shop.capacities, shop.time_base)
        yield BareEvent(log_start, Rank.PLANT, "plant.configured", plant)
    for order, job in zip(shop.orders, shop.jobs, strict=True):
        if earlier_order := earlier.orders.get(order.id):
            yield from order_change(earlier_order, order, job)
        else:
            yield BareEvent(order.created, Rank.ORDERS, "order.created", job)


def _plant_document(capacities: Mapping[str, int], time_base: TimeBase) -> Document:
    return {
        "origin": time_base.show(time_base.zero),
        "timezone": str(time_base.zone),
        "resources": [{"id": name, "capacity": capacity} for name, capacity in capacities.items()],
        "replanning": dict(_REPLANNING),
    }


def _progress_events(shop: _LoggedShop, earlier: EarlierImports, fields: set[str]) -> Iterator[BareEvent]:
    """Yields every event of operations and resources that now holds, whether it is new or not."""
    log_end = max(shop.last_report_end, earlier.last_time)
    for order in shop.orders:
        yield from progress_of(order, log_end, fields)
    for start, end, resource in outages(sorted([*shop.reports, *earlier.breakdown_reports()])):
        # There is no `until`: when a machine broke, nobody knew when it would run again.
        yield BareEvent(
            start, Rank.AVAILABILITY, "resource.down", {"resource": resource, "reason": "breakdown"}
        )
        yield BareEvent(end, Rank.AVAILABILITY, "resource.up", {"resource": resource})


def _summarise(
    table: Table,
    positions: Mapping[str, int],
    parsed: ParsedReports,
    shop: _LoggedShop,
    events: Sequence[BareEvent],
) -> ImportSummary:
    headers = table.header.cells
    used = set(positions.values())
    event_counts = Counter(event.type for event in events)
    return ImportSummary(
        rows_read=len(table.rows),
        rows=count_rows(parsed),
        skipped=parsed.skipped,
        columns={field: headers[position] for field, position in positions.items()},
        unused_columns=[header for position, header in enumerate(headers) if header and position not in used],
        first_time=shop.time_base.local(shop.time_base.zero).isoformat(),
        last_time=shop.time_base.local(shop.last_report_end).isoformat(),
        capacities=shop.capacities,
        activities=shop.alternatives,
        orders=len(shop.orders),
        operations=sum(len(order.operations) for order in shop.orders),
        estimated=_count_estimates(shop.jobs),
        events=dict(sorted(event_counts.items())),
        notes=list(table.notes),
    )


def _count_estimates(jobs: Sequence[Document]) -> dict[str, int]:
    definitions = (definition for job in jobs for definition in (job, *job["operations"]))
    counts = Counter(field for definition in definitions for field in definition["estimated"])
    return dict(sorted(counts.items()))
