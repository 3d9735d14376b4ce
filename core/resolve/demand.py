"""Resolves an order or a job into the jobs, choices and operations of a problem, as if none had started."""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from core.model.problem import Choice, Job, Order
from core.model.work import Link, Operation
from core.plant import OperationSpec
from core.resolve.expansion import Demand, is_group
from core.resolve.modes import amounts_of, modes_of
from core.resolve.precedence import choice_of, links_in, predecessors_in
from core.times import TimeBase


class ResolvedDemand(NamedTuple):
    """These are the parts of a problem that one order or job contributes."""

    #: None for a job that is an order by itself.
    order: Order | None
    jobs: dict[str, Job]
    choices: dict[str, Choice]
    operations: dict[str, Operation]


def resolve_demand(
    demand: Demand,
    jobs: Sequence[Demand],
    time: TimeBase,
    known_since: int,
    quantities: Mapping[str, float] | None = None,
) -> ResolvedDemand:
    """Resolves an order or a job, given the `jobs` that it expands to.

    `known_since` is the release of a demand that names none. `quantities` has the quantity of each operation
    for which scrap has lowered it.
    """
    demand_release = known_since if demand.release is None else time.resolve(demand.release)
    order = None
    if is_group(demand):
        order = Order(demand.id, demand_release, time.resolve_optional(demand.due), demand.priority)
    resolved = ResolvedDemand(order, {}, {}, {})
    for spec in jobs:
        release = demand_release if spec.release is None else time.resolve(spec.release)
        if demand.release is not None:
            release = max(release, demand_release)
        job = Job(spec.id, release, time.resolve_optional(spec.due), spec.priority, order and order.id)
        deadline = _earliest(time.resolve_optional(spec.deadline), time.resolve_optional(demand.deadline))
        resolved.jobs[job.id] = job
        resolved.choices.update(_choices(spec))
        resolved.operations.update(_operations(spec, job, deadline, time, quantities or {}))
    return resolved


def _choices(job: Demand) -> dict[str, Choice]:
    routes_by_choice: dict[str, dict[str, frozenset[str]]] = {}
    for route in job.routes:
        routes_by_choice.setdefault(choice_of(job.id, route), {})[route.id] = frozenset(route.operations)
    return {name: Choice(job.id, routes) for name, routes in routes_by_choice.items()}


def _operations(
    job_spec: Demand, job: Job, job_deadline: int | None, time: TimeBase, quantities: Mapping[str, float]
) -> Iterator[tuple[str, Operation]]:
    """Yields a job's operations with their ids. The job's deadline passes to those that may be its last."""
    specs = job_spec.operations or ()
    links = links_in(specs, job_spec.routes, job.id)
    predecessors = predecessors_in(links)
    choices = {name: choice_of(job.id, route) for route in job_spec.routes for name in route.operations}
    never_last = _never_last(links, choices) if job_deadline is not None else ()
    for spec in specs:
        name = spec.id
        quantity = quantities.get(name, job_spec.quantity)
        release, deadline = _release_and_deadline(spec, time)
        if job_deadline is not None and name not in never_last:
            deadline = _earliest(deadline, job_deadline)
        modes = modes_of(spec, quantity)
        has_plain_links = all(link == Link(link.before) for link in links[name])
        operation = Operation(
            name,
            job.id,
            modes,
            predecessors[name],
            job.release if release is None else max(job.release, release),
            spec.interruptible,
            time.resolve_optional(spec.due),
            deadline,
            job.priority if spec.priority is None else spec.priority,
            amounts_of(spec.consumes, spec.consumes_per_unit, quantity),
            amounts_of(spec.produces, spec.produces_per_unit, quantity),
            () if has_plain_links else tuple(links[name]),
            spec.family or job_spec.family,
            choices.get(name),
            spec.attributes,
            detailed=any(mode.is_detailed for mode in modes),
        )
        yield name, operation


def _never_last(links: Mapping[str, Sequence[Link]], optional: Container[str]) -> set[str]:
    """Returns the operations that have a successor in their job whatever routes are taken."""
    followed = set()
    for name, operation_links in links.items():
        if name not in optional:
            for link in operation_links:
                if not link.route:
                    followed.add(link.before)
    return followed


def _release_and_deadline(operation: OperationSpec, time: TimeBase) -> tuple[int | None, int | None]:
    """Returns an operation's own release and deadline, narrowed by each of its windows."""
    release = time.resolve_optional(operation.release)
    deadline = time.resolve_optional(operation.deadline)
    for window in operation.windows:
        start = time.resolve_optional(window.start)
        if start is not None:
            release = start if release is None else max(release, start)
        deadline = _earliest(deadline, time.resolve_optional(window.end))
    return release, deadline


def _earliest(first: int | None, second: int | None) -> int | None:
    if first is None:
        return second
    if second is None:
        return first
    return min(first, second)
