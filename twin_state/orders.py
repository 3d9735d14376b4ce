"""An order as its events define it, and as the reports on its operations leave it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

from core import plant as file
from core.plan import Document
from core.problem import Job, Operation
from core.references import operations_of, predecessors_in
from core.resolve import consumption_of, job_of, resolve_routing
from twin_state.configuration import Setup
from twin_state.events import Event, OrderChange, Subject, job_from
from twin_state.outages import WORK_BEGAN
from twin_state.progress import Progress
from twin_state.reports import Reports
from twin_state.stock import TAKEN
from twin_state.trackers import Trackers

_DATES = ("release", "due", "deadline")


class Form(NamedTuple):
    """What the order was from some time on."""

    since: float
    job: file.Job
    routing: Sequence[file.Operation]


class Definition(NamedTuple):
    created: Event
    forms: list[Form]
    cancelled: bool

    @property
    def job(self) -> file.Job:
        return self.forms[-1].job

    @property
    def routing(self) -> Sequence[file.Operation]:
        return self.forms[-1].routing


class Trace(NamedTuple):
    """What an order's work adds to the history of a resource or a material."""

    subject: Subject
    event: Event


@dataclass(frozen=True)
class Order:
    definition: Definition
    job: Job
    #: All its operations as if none had started, with the work and material that scrap leaves.
    operations: dict[str, Operation]
    listed: dict[str, file.Operation]
    progress: dict[str, Progress]
    #: What each operation has to process.
    quantities: dict[str, float]
    traces: list[Trace]

    @property
    def is_open(self) -> bool:
        """A cancelled order stays open while its work holds a resource."""
        if self.definition.cancelled:
            return any(progress.status == "running" for progress in self.progress.values())
        return sum(progress.end is not None for progress in self.progress.values()) < len(self.operations)

    @property
    def shortfall(self) -> float:
        followed = {name for operation in self.operations.values() for name in operation.predecessors}
        wanted = good = self.definition.job.quantity
        for name, progress in self.progress.items():
            counted_out = name not in followed and progress.counted_out
            good = min(
                good, (progress.done or 0) if counted_out else self.quantities[name] - progress.scrapped
            )
        return round(wanted - max(0, good), 6)


def define(reports: Sequence[Event], setup: Setup) -> Definition | None:
    """None until it is created. A change or cancellation dated before that waits for it."""
    created = next((event for event in reports if event.type == "order.created"), None)
    if created is None:
        return None
    fields: Document = {}
    forms, cancelled = [], False
    for event in (created, *(event for event in reports if event is not created)):
        if event.type == "order.cancelled":
            cancelled = True
            continue
        if event.type == "order.created":
            fields, cancelled = event.data, False
        else:
            fields = _changed(fields, event.data)
        job = job_from(fields)
        forms.append(Form(event.time, job, operations_of(job, setup.workplans)))
    return Definition(created, forms, cancelled)


def _changed(fields: Document, change: Document) -> Document:
    given = {
        name: change[name]
        for name in OrderChange.model_fields
        if name in change and (change[name] is not None or name in _DATES)
    }
    if "operations" in given or "workplan" in given:
        given = {"operations": None, "workplan": None} | given
    return fields | given


def observe(definition: Definition, trackers: Trackers, taken: Mapping[str, str]) -> Order:
    """`taken` names, for each of its operation ids that another order has, that order."""
    reports, setup = trackers.reports, trackers.setup
    job, routing, since = definition.job, definition.routing, int(definition.created.time)
    progress = {
        listed.id: found
        for listed in routing
        if listed.id not in taken and (found := trackers.progress_of(listed, definition.created.time))
    }
    quantities = _quantities(job, routing, progress)
    operations = list(resolve_routing(job, routing, setup.time, since, quantities))
    if taken:
        operations = [_set_apart(operation, taken) for operation in operations]
    return Order(
        definition,
        job_of(job, setup.time, since),
        {operation.id: operation for operation in operations},
        {listed.id: listed for listed in routing},
        progress,
        quantities,
        [*_starts(progress), *_takings(definition, reports, progress, taken)],
    )


def _quantities(
    job: file.Job, routing: Sequence[file.Operation], progress: Mapping[str, Progress]
) -> dict[str, float]:
    """Each operation gets the least that its predecessors pass on."""
    quantities = {listed.id: job.quantity for listed in routing}
    if any(found.scrapped for found in progress.values()):
        predecessors = predecessors_in(routing)
        for name in filter(quantities.__contains__, TopologicalSorter(predecessors).static_order()):
            for before in filter(quantities.__contains__, predecessors[name]):
                scrapped = progress[before].scrapped if before in progress else 0.0
                quantities[name] = min(quantities[name], max(0.0, quantities[before] - scrapped))
    return quantities


def _starts(progress: Mapping[str, Progress]) -> Iterator[Trace]:
    for name, found in progress.items():
        for start, _, resource in found.stretches:
            if resource:
                yield Trace(("resource", resource), Event(start, -1, 0, name, "", WORK_BEGAN, {}))


def _takings(
    definition: Definition, reports: Reports, progress: Mapping[str, Progress], taken: Mapping[str, str]
) -> Iterator[Trace]:
    """An operation takes what the order asked for when it began; a later change gives nothing back."""
    seen, forms = set(taken), definition.forms
    for form, following in zip(forms, [*forms[1:], None], strict=True):
        users = [it for it in form.routing if (it.consumes or it.consumes_per_unit) and it.id not in seen]
        quantities = _quantities(form.job, form.routing, progress) if users else {}
        for listed in users:
            first = next(iter(reports.on(("operation", listed.id))), None)
            if first and not listed.running and (following is None or first.time < following.since):
                seen.add(listed.id)
                for material, units in consumption_of(listed, quantities[listed.id]):
                    yield Trace(("material", material), first._replace(type=TAKEN, data={"units": units}))


def _set_apart(operation: Operation, taken: Mapping[str, str]) -> Operation:
    """A plan lists each id once, so work whose id is taken is blocked under `<order>/<id>`."""

    def own(name: str) -> str:
        return f"{operation.job}/{name}" if name in taken else name

    obstacle = f"order {taken[operation.id]} also has this operation id" if operation.id in taken else None
    return operation._replace(
        id=own(operation.id), predecessors=tuple(map(own, operation.predecessors)), obstacle=obstacle
    )
