"""The import from end to end: table, reports, plant, orders, progress, and the account of it all."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from connectors.files.tables.options import TableOptions
from connectors.files.tables.sheets import on_offer, sheets_in
from connectors.files.tables.table import Sheet
from connectors.files.text import read_bytes
from connectors.importers.mes_log.earlier import Earlier
from connectors.importers.mes_log.estimates import TimeEstimator
from connectors.importers.mes_log.events import Document, Happening, Turn
from connectors.importers.mes_log.fields import read_log
from connectors.importers.mes_log.jobs import job_of
from connectors.importers.mes_log.merging import merged_orders, named_as_before, work_only_told
from connectors.importers.mes_log.orders import LoggedOrder
from connectors.importers.mes_log.progress import progress_of
from connectors.importers.mes_log.reports import Report, read_reports
from connectors.importers.mes_log.resources import alternatives, capacities, outages
from connectors.importers.mes_log.sequel import news_among, order_change, plant_change, unheard_events
from connectors.importers.mes_log.summary import ImportSummary, count_rows
from core.errors import InputError
from core.limits import MAX_OPERATIONS, MAX_RESOURCES
from core.times import TimeBase
from twin_state.messages.events import Event

# Reports are typed by hand and hours apart, so the loop is calmer than a live plant's. A count of
# evaluations in place of a time limit makes every replay give the same plans.
_REPLANNING = {
    "freeze": 3_600,
    "tolerance": 3_600,
    "approval_tolerance": 3_600,
    "debounce": 900,
    "max_wait": 3_600,
    "evaluations": 2_000,
}


class ImportedLog(NamedTuple):
    events: list[Document]
    summary: ImportSummary


def convert_log(path: Path, options: TableOptions | None = None) -> ImportedLog:
    """The log's CloudEvents in order of time. Raises `InputError` for a file that cannot be used."""
    options, source = options or TableOptions(), str(path)
    sheets = sheets_in(read_bytes(path), source, options.encoding)
    return convert_sheets(on_offer(sheets, source, options.sheet), source, options)


def convert_sheets(
    sheets: Sequence[Sheet], source: str, options: TableOptions, after: Sequence[Event] | None = None
) -> ImportedLog:
    """`after` are the events of earlier exports. Only what this one adds to them is given."""
    table, columns = read_log(sheets, source, options.columns)
    reading, earlier = read_reports(table, columns, options), Earlier(after or ())
    reports = named_as_before(reading.reports, earlier)
    orders = merged_orders(reports, earlier)
    operations = [operation for order in orders for operation in order.operations]
    resources = {it.resource for it in reports}.union(*(it.resources for it in operations))
    _check_size(source, len(resources), orders)
    capacity, able = capacities(resources, operations), alternatives(operations)

    first, last = reports[0].start, max(report.end for report in reports)
    times = TimeBase(first, ZoneInfo(options.timezone or "UTC"))
    history = TimeEstimator([*reports, *work_only_told(reports, operations)])
    jobs = [job_of(order, history, able, times) for order in orders]

    happenings = list(_definitions(earlier, orders, jobs, capacity, times))
    fields, log_end = {*columns, *earlier.quantities}, max(last, earlier.last)
    progress = [it for order in orders for it in progress_of(order, log_end, fields)]
    happenings += news_among([*progress, *_availability(sorted([*reports, *earlier.breakdowns()]))], earlier)

    headers, used = table.header.cells, set(columns.values())
    summary = ImportSummary(
        rows_read=len(table.rows),
        rows=count_rows(reading),
        skipped=reading.skipped,
        columns={field: headers[at] for field, at in columns.items()},
        unused_columns=[header for at, header in enumerate(headers) if header and at not in used],
        first_time=times.local(first).isoformat(),
        last_time=times.local(last).isoformat(),
        capacities=capacity,
        activities=able,
        orders=len(orders),
        operations=len(operations),
        estimated=_count_estimates(jobs),
        events=dict(sorted(Counter(happening.type for happening in happenings).items())),
        notes=list(table.notes),
    )
    return ImportedLog(unheard_events(happenings, earlier.ids, options.site, times), summary)


def _definitions(
    earlier: Earlier,
    orders: Sequence[LoggedOrder],
    jobs: Sequence[Document],
    capacity: Mapping[str, int],
    times: TimeBase,
) -> Iterator[Happening]:
    if earlier.plant:
        yield from plant_change(earlier.plant, capacity, times.zero)
    else:
        yield Happening(times.zero, Turn.PLANT, "plant.configured", _plant(capacity, times))
    for order, job in zip(orders, jobs, strict=True):
        if told := earlier.orders.get(order.id):
            yield from order_change(told, order, job)
        else:
            yield Happening(order.created, Turn.ORDERS, "order.created", job)


def _check_size(source: str, resources: int, orders: Sequence[LoggedOrder]) -> None:
    longest = max((len(order.operations) for order in orders), default=0)
    for count, limit, things in (
        (resources, MAX_RESOURCES, "resources"),
        (longest, MAX_OPERATIONS, "activities in one order"),
    ):
        if count > limit:
            raise InputError(
                f"{source}: has {count:,} {things}, above the limit of {limit:,}; "
                "if the wrong column was taken for them, name the right one with --map"
            )


def _plant(capacity: Mapping[str, int], times: TimeBase) -> Document:
    return {
        "origin": times.show(times.zero),
        "timezone": str(times.zone),
        "resources": [{"id": name, "capacity": count} for name, count in capacity.items()],
        "replanning": dict(_REPLANNING),
    }


def _availability(reports: Sequence[Report]) -> list[Happening]:
    """Without `until`: when a machine broke, nobody knew when it would run again."""
    happenings = []
    for start, end, resource in outages(reports):
        down = {"resource": resource, "reason": "breakdown"}
        happenings.append(Happening(start, Turn.AVAILABILITY, "resource.down", down))
        happenings.append(Happening(end, Turn.AVAILABILITY, "resource.up", {"resource": resource}))
    return happenings


def _count_estimates(jobs: Sequence[Document]) -> dict[str, int]:
    marked = (name for job in jobs for each in (job, *job["operations"]) for name in each["estimated"])
    return dict(sorted(Counter(marked).items()))
