"""An order as the reports on its operations leave it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from core import plant as file
from core.errors import InputError
from core.model import problem
from core.model.routes import narrowed, through
from core.model.work import Amounts, Need, Operation
from core.resolve.demand import Resolved, resolve_demand
from core.resolve.execution import mode_on
from core.resolve.modes import amounts_in
from core.resolve.precedence import links_in, predecessors_in
from twin_state.messages.events import Event, Subject
from twin_state.observed.configuration import Setup
from twin_state.observed.definitions import Form, OrderDefinition
from twin_state.observed.outages import WORK_BEGAN
from twin_state.observed.progress import Progress
from twin_state.observed.stock import TAKEN
from twin_state.observed.trackers import Trackers
from twin_state.store.event_index import EventIndex

#: The type of the entries by which a resource's histories of families and paces learn that work has ended.
WORK_ENDED = "work.ended"


class Trace(NamedTuple):
    """What an order's work adds to the history of a resource or a material."""

    subject: Subject
    event: Event


class Timed(NamedTuple):
    operation: str
    resource: str
    standard: int
    #: When it was worked on.
    spans: tuple[tuple[int, int], ...]
    #: The other resources that all of its phases need, and without which it stood still.
    needs: tuple[Need, ...]


@dataclass(frozen=True)
class ObservedOrder:
    id: str
    definition: OrderDefinition
    #: As if none of it had started, with the work and material that scrap leaves.
    resolved: Resolved
    #: With the routes that its started work leaves, and the operations on those.
    choices: dict[str, problem.Choice]
    operations: dict[str, Operation]
    listed: dict[str, file.OperationSpec]
    progress: dict[str, Progress]
    #: What each operation has to process.
    quantities: dict[str, float]

    @property
    def dates(self) -> problem.Order | problem.Job:
        return self.resolved.order or self.resolved.jobs[self.id]

    @cached_property
    def is_open(self) -> bool:
        """It is done once any route is. A cancelled order stays open while its work holds a resource."""
        if self.definition.cancelled:
            return any(progress.status == "running" for progress in self.progress.values())
        finished = {name for name, progress in self.progress.items() if progress.end is not None}
        if any(not it.choice and name not in finished for name, it in self.operations.items()):
            return True
        wanted = (
            [it.routes[it.pinned]] if it.pinned and it.pinned in it.routes else it.routes.values()
            for it in self.choices.values()
        )
        return any(not any(route <= finished for route in routes) for routes in wanted)

    @property
    def shortfall(self) -> float:
        followed = {name for operation in self.operations.values() for name in operation.predecessors}
        jobs = self.definition.form.jobs
        good = {job.id: job.quantity for job in jobs}
        for name, progress in self.progress.items():
            job, counted_out = self.operations[name].job, name not in followed and progress.counted_out
            good[job] = min(
                good[job], (progress.done or 0) if counted_out else self.quantities[name] - progress.scrapped
            )
        return round(sum(job.quantity - max(0, good[job.id]) for job in jobs), 6)

    def timed(self) -> Iterator[Timed]:
        """Its finished work that was seen from start to end, on one resource that has a standard for it."""
        for name, progress in self.progress.items():
            resource, stretches = progress.resource, progress.stretches
            if progress.end is None or not stretches or not resource or self.listed[name].running:
                continue
            modes = [it for it in self.operations[name].modes if it.resource == resource]
            if modes and all(it.resource == resource for it in stretches):
                mode = next((it for it in modes if it.id and it.id == progress.mode), modes[0])
                wanted = mode.phases[0].needs if mode.phases else ()
                needs = tuple(it for it in wanted if all(it in phase.needs for phase in mode.phases))
                spans = tuple((it.start, it.end or it.start) for it in stretches)
                yield from [Timed(name, resource, mode.work, spans, needs)] * (mode.work > 0)

    def product_of(self, name: str) -> Amounts:
        """What a finished operation has made."""
        progress, listed = self.progress[name], self.listed[name]
        good = (progress.done or 0) if progress.counted_out else self.quantities[name] - progress.scrapped
        return amounts_in(listed, progress.mode_among(listed), "produces", good) if good > 0 else ()


def observe(definition: OrderDefinition, trackers: Trackers, taken: Mapping[str, str]) -> ObservedOrder:
    """`taken` names, for each of its operation ids that another order has, that order."""
    setup, form, since = trackers.setup, definition.form, definition.created.time
    progress = {
        listed.id: found
        for listed in form.routing
        if listed.id not in taken and (found := trackers.progress_of(listed, since))
    }
    quantities = _quantities(form, progress)
    resolved = resolve_demand(form.demand, form.jobs, setup.time, int(since), quantities)
    if taken or form.obstacle or setup.extensions:
        resolved = _set_apart(_with_obstacles(resolved, form, setup), form.demand.id, taken)
    choices = through(setup.commitments.with_routes(resolved.choices), resolved.operations, progress)
    operations = narrowed(resolved.operations, choices, progress) if choices else resolved.operations
    listed = {listed.id: listed for listed in form.routing}
    return ObservedOrder(
        form.demand.id, definition, resolved, choices, operations, listed, progress, quantities
    )


def traces_of(order: ObservedOrder, reports: EventIndex, taken: Mapping[str, str]) -> list[Trace]:
    on_resources = [*_starts(order.progress), *_families(order), *_paces(order)]
    return [*on_resources, *_takings(order, reports, taken), *_products(order)]


def _quantities(form: Form, progress: Mapping[str, Progress]) -> dict[str, float]:
    """Each operation gets the least that its predecessors in its job pass on."""
    quantities = {listed.id: job.quantity for job in form.jobs for listed in job.operations or ()}
    for job in form.jobs if any(found.scrapped for found in progress.values()) else ():
        predecessors = predecessors_in(links_in(job.operations or (), job.routes))
        for name in filter(predecessors.__contains__, TopologicalSorter(predecessors).static_order()):
            for before in filter(predecessors.__contains__, predecessors[name]):
                scrapped = progress[before].scrapped if before in progress else 0.0
                quantities[name] = min(quantities[name], max(0.0, quantities[before] - scrapped))
    return quantities


def _starts(progress: Mapping[str, Progress]) -> Iterator[Trace]:
    for name, found in progress.items():
        for start, _, resource, _ in found.stretches:
            if resource:
                yield Trace(("resource", resource), Event(start, -1, 0, name, "", WORK_BEGAN, {}))


def _takings(order: ObservedOrder, reports: EventIndex, taken: Mapping[str, str]) -> Iterator[Trace]:
    """An operation takes what the order asked for when it began; a later change gives nothing back."""
    seen, forms = set(taken), order.definition.forms
    for form, following in zip(forms, [*forms[1:], None], strict=True):
        begun = [it for it in form.routing if not it.running and reports.on(("operation", it.id))]
        quantities = _quantities(form, order.progress) if begun else {}
        for listed in begun:
            first = next(iter(reports.on(("operation", listed.id))), None)
            if listed.id in seen or not first or (following and first.time >= following.since):
                continue
            mode = (order.progress.get(listed.id) or Progress(first)).mode_among(listed)
            for material, units in amounts_in(listed, mode, "consumes", quantities[listed.id]):
                seen.add(listed.id)
                yield Trace(("material", material), first._replace(type=TAKEN, data={"units": units}))


def _products(order: ObservedOrder) -> Iterator[Trace]:
    for name, progress in order.progress.items():
        for material, units in order.product_of(name) if progress.end is not None else ():
            yield Trace(
                ("material", material), Event(progress.end or 0, -1, 0, name, "", TAKEN, {"units": -units})
            )


def _families(order: ObservedOrder) -> Iterator[Trace]:
    """Work that has left a machine for good leaves it in its family. The plan sees to the rest."""
    for name, progress in order.progress.items():
        operation = order.operations[name]
        if operation.family is None:
            continue
        left = {
            it.resource: it.end
            for it in progress.stretches
            if it.resource != progress.resource or order.definition.cancelled
        }
        if progress.end is not None:
            machines = {it.resource for it in operation.modes}
            left[progress.resource or (machines.pop() if len(machines) == 1 else None)] = progress.end
        for machine, end in left.items():
            if machine and end is not None and (work := mode_on(operation, machine).work):
                data = {"family": operation.family, "work": work}
                yield Trace(("families", machine), Event(end, -1, 0, name, "", WORK_ENDED, data))


def _paces(order: ObservedOrder) -> Iterator[Trace]:
    for name, resource, work, spans, needs in order.timed():
        data = {"work": work, "spans": spans, "needs": needs}
        yield Trace(("paces", resource), Event(spans[-1][1], -1, 0, name, "", WORK_ENDED, data))


def _with_obstacles(resolved: Resolved, form: Form, setup: Setup) -> Resolved:
    def checked(operation: Operation) -> Operation:
        try:
            for extension in setup.extensions:
                extension.check(operation)
        except InputError as error:
            return operation._replace(obstacle=str(error))
        return operation._replace(obstacle=form.obstacle)

    return resolved._replace(operations={name: checked(it) for name, it in resolved.operations.items()})


def _set_apart(resolved: Resolved, order: str, taken: Mapping[str, str]) -> Resolved:
    """A plan lists each id once, so work whose id is taken is blocked under `<order>/<id>`."""

    def own(name: str) -> str:
        return f"{order}/{name}" if name in taken else name

    operations = {
        own(name): it._replace(
            id=own(name),
            predecessors=tuple(map(own, it.predecessors)),
            links=tuple(link._replace(before=own(link.before)) for link in it.links),
            obstacle=f"order {taken[name]} also has this operation id" if name in taken else it.obstacle,
        )
        for name, it in resolved.operations.items()
    }
    choices = {
        name: it._replace(
            routes={route: frozenset(map(own, members)) for route, members in it.routes.items()}
        )
        for name, it in resolved.choices.items()
    }
    return resolved._replace(choices=choices, operations=operations)
