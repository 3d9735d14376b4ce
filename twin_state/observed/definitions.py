"""Works out what an order asks for from the events that create, change and cancel it."""

from collections.abc import Sequence
from typing import NamedTuple

from core.errors import Fault, InputError
from core.extensions import prepare_demand
from core.limits import MAX_OPERATIONS
from core.model.plan import Document
from core.plant import OperationSpec, OrderSpec
from core.resolve.expansion import Demand, count_operations, jobs_of
from twin_state.messages.events import Event
from twin_state.messages.order_fields import apply_change, read_order
from twin_state.observed.configuration import Setup
from twin_state.store.event_index import EventIndex


class OrderVersion(NamedTuple):
    """A version is what an order asked for from one event until the next."""

    since: float
    demand: OrderSpec
    #: The jobs or lots that the order expands to.
    jobs: Sequence[Demand]
    #: The operations of all its jobs.
    routing: Sequence[OperationSpec]
    #: The faults of the fields that were left out of it.
    ignored: Sequence[Fault]
    #: Why it cannot be planned, or None.
    obstacle: str | None


class OrderDefinition(NamedTuple):
    """A definition holds all that an order's own events say, but nothing of its progress."""

    #: Its first `order.created`.
    created: Event
    #: Oldest first. Earlier ones still decide which material their started operations took.
    versions: list[OrderVersion]
    cancelled: bool

    @property
    def current(self) -> OrderVersion:
        return self.versions[-1]

    @property
    def depends_on_progress(self) -> bool:
        """Says whether a report on an operation may alter the definition, as started lots limit changes."""
        if len(self.versions) == 1:
            return False
        return any(version.demand.max_lot or version.ignored for version in self.versions)


def define_order(events: Sequence[Event], setup: Setup, event_index: EventIndex) -> OrderDefinition | None:
    """Folds an order's sorted events into its definition. Returns None if none of them creates it.

    A change or a cancellation that is dated before the creation is applied after it.
    """
    created = next((event for event in events if event.type == "order.created"), None)
    if created is None:
        return None
    fields: Document = {}
    versions: list[OrderVersion] = []
    cancelled = False
    other_events = (event for event in events if event is not created)
    for event in (created, *other_events):
        if event.type == "order.cancelled":
            cancelled = True
            continue
        faults: list[Fault] = []
        if event.type == "order.created":
            requested = event.data
            cancelled = False
        else:
            requested, faults = _apply_readable_change(fields, event.data)
        overrides: Document = {}
        if versions:
            requested_order, _ = read_order(requested)
            overrides = _protect_started_lots(versions[-1], requested_order, event_index, event.time)
        faults += [Fault((key,), "its change would undo lots on which work has begun") for key in overrides]
        fields = requested | overrides
        version = _expand(event.time, fields, setup)
        versions.append(version._replace(ignored=[*version.ignored, *faults]))
    return OrderDefinition(created, versions, cancelled)


def _apply_readable_change(fields: Document, change: Document) -> tuple[Document, list[Fault]]:
    """Returns the changed fields, and the faults of any new work that had to be left out."""
    try:
        read_order(apply_change(fields, change))
    except InputError as error:  # Its new work is in a field that cannot be read.
        readable = {key: value for key, value in change.items() if key not in ("workplans", "jobs")}
        return apply_change(fields, readable), list(error.faults)
    return apply_change(fields, change), []


def _protect_started_lots(
    previous: OrderVersion, requested: OrderSpec, event_index: EventIndex, changed_at: float
) -> Document:
    """Returns the fields that override a change.

    Once work has started, an order is not split anew, and does not shrink below its last started lot.
    """
    max_lot = previous.demand.max_lot
    if not (max_lot or requested.max_lot) or previous.demand.jobs or requested.jobs:
        return {}
    last_started = _last_started_lot(previous, event_index, changed_at)
    if last_started is None:
        return {}
    overrides: Document = {}
    if requested.max_lot != max_lot:
        overrides["max_lot"] = max_lot
    min_quantity = sum(lot.quantity for lot in previous.jobs[: last_started + 1]) if max_lot else 0
    if requested.quantity < min_quantity:
        overrides["quantity"] = min_quantity
    return overrides


def _last_started_lot(version: OrderVersion, event_index: EventIndex, before: float) -> int | None:
    """Returns the index of the last lot that has a report dated before this time, or None."""
    last_started = None
    for index, lot in enumerate(version.jobs):
        for spec in lot.operations or ():
            reports = event_index.events_on(("operation", spec.id))
            if reports and reports[0].time < before:
                last_started = index
    return last_started


def _expand(since: float, fields: Document, setup: Setup) -> OrderVersion:
    """Reads an order's fields, has the extensions prepare the order, and expands it into its jobs."""
    demand, ignored = read_order(fields)
    obstacle = None
    try:
        demand = prepare_demand(demand, setup.extensions)
    except InputError as error:
        obstacle = str(error)
    if demand.max_lot and count_operations(demand, setup.workplans) > MAX_OPERATIONS:
        demand = demand.model_copy(update={"max_lot": None})
        obstacle = f"its lots would have more than {MAX_OPERATIONS:,} operations"
    jobs = jobs_of(demand, setup.workplans)
    routing = [spec for job in jobs for spec in job.operations or ()]
    if len(jobs) > 1 and len({spec.id for spec in routing}) < len(routing):
        obstacle = "two of its jobs have an operation with the same id"
    return OrderVersion(since, demand, jobs, routing, ignored, obstacle)
