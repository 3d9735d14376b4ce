"""Combines an order's definition with the progress of its operations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple

from core.errors import InputError
from core.model.problem import Choice, Job, Order
from core.model.routes import keep_started_routes, narrow_to_routes
from core.model.work import Amounts, Need, Operation
from core.plant import OperationSpec
from core.resolve.demand import ResolvedDemand, resolve_demand
from core.resolve.modes import amounts_in
from core.resolve.precedence import links_in, predecessors_in
from twin_state.observed.configuration import Setup
from twin_state.observed.definitions import OrderDefinition, OrderVersion
from twin_state.observed.progress import Progress
from twin_state.observed.trackers import ProgressTrackers


class TimedWork(NamedTuple):
    """Timed work is a finished operation whose actual duration can be compared with its standard."""

    operation: str
    resource: str
    #: The seconds of work that its mode states.
    standard: int
    #: The (start, end) of each stretch of work on it.
    spans: tuple[tuple[int, int], ...]
    #: The other resources that all of its phases need, and without which it stood still.
    needs: tuple[Need, ...]


@dataclass(frozen=True)
class ObservedOrder:
    """This is an order as the reports leave it. Any new report on it makes a new one."""

    id: str
    definition: OrderDefinition
    #: The order as if none of it had started, but with only the work and material that scrap leaves.
    resolved: ResolvedDemand
    #: Its choices, with only the routes that its started work leaves open.
    choices: dict[str, Choice]
    #: Its operations, without those on the routes that are closed.
    operations: dict[str, Operation]
    #: Its operations as the order states them.
    specs: dict[str, OperationSpec]
    #: It has an entry for each operation that has started.
    progress: dict[str, Progress]
    #: The quantity that each operation has to process.
    quantities: dict[str, float]

    @property
    def dates(self) -> Order | Job:
        """Returns what carries the release and the due date: the order, or the job that stands for it."""
        return self.resolved.order or self.resolved.jobs[self.id]

    @cached_property
    def is_open(self) -> bool:
        """Says whether work is left. A choice is done once its pinned route is, or else any of its routes.

        A cancelled order stays open while its work holds a resource.
        """
        if self.definition.cancelled:
            return any(progress.status == "running" for progress in self.progress.values())
        finished = {name for name, progress in self.progress.items() if progress.end is not None}
        for name, operation in self.operations.items():
            if not operation.choice and name not in finished:
                return True
        return not all(_is_done(choice, finished) for choice in self.choices.values())

    @property
    def shortfall(self) -> float:
        """Returns how many pieces the order lacks, through scrap or a last operation's low final count."""
        with_successor = {name for operation in self.operations.values() for name in operation.predecessors}
        jobs = self.definition.current.jobs
        good_by_job = {job.id: job.quantity for job in jobs}
        for name, progress in self.progress.items():
            if name not in with_successor and progress.is_count_final:
                good = progress.done or 0
            else:
                good = self.quantities[name] - progress.scrapped
            job_id = self.operations[name].job
            good_by_job[job_id] = min(good_by_job[job_id], good)
        return round(sum(job.quantity - max(0, good_by_job[job.id]) for job in jobs), 6)

    def timed_work(self) -> Iterator[TimedWork]:
        """Yields the work that was seen from start to end, on one resource that has a standard for it."""
        for name, progress in self.progress.items():
            resource = progress.resource
            stretches = progress.stretches
            if progress.end is None or not stretches or not resource or self.specs[name].running:
                continue
            modes = [mode for mode in self.operations[name].modes if mode.resource == resource]
            if not modes or any(stretch.resource != resource for stretch in stretches):
                continue
            mode = next((mode for mode in modes if mode.id and mode.id == progress.mode), modes[0])
            if mode.work > 0:
                first_needs = mode.phases[0].needs if mode.phases else ()
                needs = tuple(
                    need for need in first_needs if all(need in phase.needs for phase in mode.phases)
                )
                spans = tuple((stretch.start, stretch.end or stretch.start) for stretch in stretches)
                yield TimedWork(name, resource, mode.work, spans, needs)

    def product_of(self, name: str) -> Amounts:
        """Returns the materials that a finished operation has made."""
        progress = self.progress[name]
        spec = self.specs[name]
        good = (progress.done or 0) if progress.is_count_final else self.quantities[name] - progress.scrapped
        return amounts_in(spec, progress.mode_among(spec), "produces", good) if good > 0 else ()


def observe_order(
    definition: OrderDefinition, trackers: ProgressTrackers, taken_by: Mapping[str, str]
) -> ObservedOrder:
    """Resolves an order in the light of the reports on its operations.

    `taken_by` maps each of its operation ids that belongs to another order to that order.
    """
    setup = trackers.setup
    version = definition.current
    order_id = version.demand.id
    created_at = definition.created.time
    progress = {}
    for spec in version.routing:
        if spec.id not in taken_by and (reported := trackers.progress_of(spec, created_at)):
            progress[spec.id] = reported
    quantities = quantities_after_scrap(version, progress)
    resolved = resolve_demand(version.demand, version.jobs, setup.time, int(created_at), quantities)
    if taken_by or version.obstacle or setup.extensions:
        resolved = _with_obstacles(resolved, version, setup)
        resolved = _block_taken_ids(resolved, order_id, taken_by)
    choices = keep_started_routes(
        setup.commitments.with_routes(resolved.choices), resolved.operations, progress
    )
    operations = narrow_to_routes(resolved.operations, choices, progress) if choices else resolved.operations
    specs = {spec.id: spec for spec in version.routing}
    return ObservedOrder(order_id, definition, resolved, choices, operations, specs, progress, quantities)


def quantities_after_scrap(version: OrderVersion, progress: Mapping[str, Progress]) -> dict[str, float]:
    """Returns each operation's quantity, which is the least that its predecessors in its job pass on."""
    quantities = {spec.id: job.quantity for job in version.jobs for spec in job.operations or ()}
    if not any(reported.scrapped for reported in progress.values()):
        return quantities
    for job in version.jobs:
        predecessors = predecessors_in(links_in(job.operations or (), job.routes))
        is_in_job = predecessors.__contains__
        for name in filter(is_in_job, TopologicalSorter(predecessors).static_order()):
            for predecessor in filter(is_in_job, predecessors[name]):
                scrapped = progress[predecessor].scrapped if predecessor in progress else 0.0
                passed_on = max(0.0, quantities[predecessor] - scrapped)
                quantities[name] = min(quantities[name], passed_on)
    return quantities


def _is_done(choice: Choice, finished: set[str]) -> bool:
    if choice.pinned and choice.pinned in choice.routes:
        return choice.routes[choice.pinned] <= finished
    return any(route <= finished for route in choice.routes.values())


def _with_obstacles(resolved: ResolvedDemand, version: OrderVersion, setup: Setup) -> ResolvedDemand:
    """Gives each operation the objection of an extension as its obstacle, or else the order's obstacle."""

    def checked(operation: Operation) -> Operation:
        try:
            for extension in setup.extensions:
                extension.check(operation)
        except InputError as error:
            return operation._replace(obstacle=str(error))
        return operation._replace(obstacle=version.obstacle)

    operations = {name: checked(operation) for name, operation in resolved.operations.items()}
    return resolved._replace(operations=operations)


def _block_taken_ids(resolved: ResolvedDemand, order_id: str, taken_by: Mapping[str, str]) -> ResolvedDemand:
    """Blocks each operation whose id is taken, and calls it `<order>/<id>`, as a plan lists each id once."""

    def unique(name: str) -> str:
        return f"{order_id}/{name}" if name in taken_by else name

    operations = {}
    for name, operation in resolved.operations.items():
        obstacle = operation.obstacle
        if name in taken_by:
            obstacle = f"order {taken_by[name]} also has this operation id"
        operations[unique(name)] = operation._replace(
            id=unique(name),
            predecessors=tuple(map(unique, operation.predecessors)),
            links=tuple(link._replace(before=unique(link.before)) for link in operation.links),
            obstacle=obstacle,
        )
    choices = {}
    for name, choice in resolved.choices.items():
        routes = {route: frozenset(map(unique, members)) for route, members in choice.routes.items()}
        choices[name] = choice._replace(routes=routes)
    return resolved._replace(choices=choices, operations=operations)
