"""An order as its events define it."""

from collections.abc import Sequence
from typing import NamedTuple

from core import plant as file
from core.errors import Fault, InputError
from core.extensions import prepared
from core.limits import MAX_OPERATIONS
from core.model.plan import Document
from core.resolve.expansion import Demand, count_operations, jobs_of
from twin_state.messages.events import Event
from twin_state.messages.order_fields import changed, read_order
from twin_state.observed.configuration import Setup
from twin_state.store.event_index import EventIndex


class Form(NamedTuple):
    """What the order was from some time on."""

    since: float
    demand: file.OrderSpec
    jobs: Sequence[Demand]
    #: The operations of all its jobs.
    routing: Sequence[file.OperationSpec]
    #: The fields that were left out of it; and why it cannot be planned, if that is so.
    ignored: Sequence[Fault]
    obstacle: str | None


class OrderDefinition(NamedTuple):
    created: Event
    forms: list[Form]
    cancelled: bool

    @property
    def form(self) -> Form:
        return self.forms[-1]

    @property
    def depends_on_progress(self) -> bool:
        return len(self.forms) > 1 and any(form.demand.max_lot or form.ignored for form in self.forms)


def define(events: Sequence[Event], setup: Setup, reports: EventIndex) -> OrderDefinition | None:
    """None until it is created. A change or cancellation dated before that waits for it."""
    created = next((event for event in events if event.type == "order.created"), None)
    if created is None:
        return None
    fields: Document = {}
    forms: list[Form] = []
    cancelled = False
    for event in (created, *(event for event in events if event is not created)):
        if event.type == "order.cancelled":
            cancelled = True
            continue
        wanted, faults = (event.data, []) if event.type == "order.created" else _merged(fields, event.data)
        cancelled = cancelled and event.type != "order.created"
        kept = _lots_to_keep(forms[-1], read_order(wanted)[0], reports, event.time) if forms else {}
        fields, form = wanted | kept, _form(event.time, wanted | kept, setup)
        faults += [Fault((key,), "its change would undo lots on which work has begun") for key in kept]
        forms.append(form._replace(ignored=[*form.ignored, *faults]))
    return OrderDefinition(created, forms, cancelled)


def _merged(fields: Document, change: Document) -> tuple[Document, list[Fault]]:
    try:
        read_order(changed(fields, change))
    except InputError as error:  # Its new work is in a field that cannot be read.
        readable = {key: it for key, it in change.items() if key not in ("workplans", "jobs")}
        return changed(fields, readable), list(error.faults)
    return changed(fields, change), []


def _lots_to_keep(form: Form, wanted: file.OrderSpec, reports: EventIndex, instant: float) -> Document:
    """Once work has begun, an order is not split anew, and does not shrink below its last begun lot."""
    if not (form.demand.max_lot or wanted.max_lot) or form.demand.jobs or wanted.jobs:
        return {}
    firsts = (
        (place, reports.on(("operation", it.id))[:1])
        for place, job in enumerate(form.jobs)
        for it in job.operations or ()
    )
    begun = [place for place, first in firsts if first and first[0].time < instant]
    if not begun:
        return {}
    kept: Document = {"max_lot": form.demand.max_lot} if wanted.max_lot != form.demand.max_lot else {}
    least = sum(job.quantity for job in form.jobs[: begun[-1] + 1]) if form.demand.max_lot else 0
    return kept | ({"quantity": least} if wanted.quantity < least else {})


def _form(since: float, fields: Document, setup: Setup) -> Form:
    (demand, ignored), obstacle = read_order(fields), None
    try:
        demand = prepared(demand, setup.extensions)
    except InputError as error:
        obstacle = str(error)
    if demand.max_lot and count_operations(demand, setup.workplans) > MAX_OPERATIONS:
        demand = demand.model_copy(update={"max_lot": None})
        obstacle = f"its lots would have more than {MAX_OPERATIONS:,} operations"
    jobs = jobs_of(demand, setup.workplans)
    routing = [listed for job in jobs for listed in job.operations or ()]
    if len(jobs) > 1 and len({listed.id for listed in routing}) < len(routing):
        obstacle = "two of its jobs have an operation with the same id"
    return Form(since, demand, jobs, routing, ignored, obstacle)
