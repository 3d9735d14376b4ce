"""An order as its events define it."""

from collections.abc import Sequence
from typing import NamedTuple

from core import plant as file
from core.errors import Fault, InputError
from core.expansion import Demand, count_operations, jobs_of
from core.extensions import prepared
from core.limits import MAX_OPERATIONS
from core.plan import Document
from twin_state.configuration import Setup
from twin_state.events import Event
from twin_state.order_fields import changed, read_order


class Form(NamedTuple):
    """What the order was from some time on."""

    since: float
    demand: file.Order
    jobs: Sequence[Demand]
    #: The operations of all its jobs.
    routing: Sequence[file.Operation]
    #: The fields that were left out of it; and why it cannot be planned, if that is so.
    ignored: Sequence[Fault]
    obstacle: str | None


class Definition(NamedTuple):
    created: Event
    forms: list[Form]
    cancelled: bool

    @property
    def form(self) -> Form:
        return self.forms[-1]


def define(reports: Sequence[Event], setup: Setup) -> Definition | None:
    """None until it is created. A change or cancellation dated before that waits for it."""
    created = next((event for event in reports if event.type == "order.created"), None)
    if created is None:
        return None
    fields: Document = {}
    forms: list[Form] = []
    cancelled = False
    for event in (created, *(event for event in reports if event is not created)):
        if event.type == "order.cancelled":
            cancelled = True
        elif event.type == "order.created":
            fields, cancelled = event.data, False
            forms.append(_form(event.time, fields, setup))
        else:
            try:
                forms.append(_form(event.time, changed(fields, event.data), setup))
                fields = changed(fields, event.data)
            except InputError as error:  # Its new work is in a field that cannot be read.
                fields = changed(
                    fields, {key: it for key, it in event.data.items() if key not in ("workplans", "jobs")}
                )
                forms.append(_form(event.time, fields, setup)._replace(ignored=error.faults))
    return Definition(created, forms, cancelled)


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
