"""An order or a job as the jobs, choices and operations of a problem, as if none of it had started."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from core import plant as file
from core.model.problem import Choice, Job, Order
from core.model.work import Link, Operation
from core.resolve.expansion import Demand, is_group
from core.resolve.modes import amounts_of, modes_of
from core.resolve.precedence import choice_of, links_in, predecessors_in
from core.times import TimeBase


class Resolved(NamedTuple):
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
) -> Resolved:
    """`jobs` are its expansion. `quantities` has those of the operations that scrap has lowered."""
    release = known_since if demand.release is None else time.resolve(demand.release)
    order = (
        Order(demand.id, release, time.optional(demand.due), demand.priority) if is_group(demand) else None
    )
    resolved = Resolved(order, {}, {}, {})
    for listed in jobs:
        own = release if listed.release is None else time.resolve(listed.release)
        job = Job(
            listed.id,
            own if demand.release is None else max(own, release),
            time.optional(listed.due),
            listed.priority,
            order and order.id,
        )
        deadline = _earliest(time.optional(listed.deadline), time.optional(demand.deadline))
        resolved.jobs[job.id] = job
        resolved.choices.update(_choices(listed))
        resolved.operations.update(_operations(listed, job, deadline, time, quantities or {}))
    return resolved


def _choices(job: Demand) -> dict[str, Choice]:
    routes: dict[str, dict[str, frozenset[str]]] = {}
    for route in job.routes:
        routes.setdefault(choice_of(job.id, route), {})[route.id] = frozenset(route.operations)
    return {name: Choice(job.id, own) for name, own in routes.items()}


def _operations(
    listed: Demand, job: Job, deadline: int | None, time: TimeBase, quantities: Mapping[str, float]
) -> Iterator[tuple[str, Operation]]:
    routing = listed.operations or ()
    links = links_in(routing, listed.routes, job.id)
    predecessors = predecessors_in(links)
    choices = {name: choice_of(job.id, route) for route in listed.routes for name in route.operations}
    followed = _followed(links, choices) if deadline is not None else ()
    for it in routing:
        name, quantity = it.id, quantities.get(it.id, listed.quantity)
        release, own_deadline = _bounds(it, time)
        yield (
            name,
            Operation(
                name,
                job.id,
                modes := modes_of(it, quantity),
                predecessors[name],
                job.release if release is None else max(job.release, release),
                it.interruptible,
                time.optional(it.due),
                own_deadline if deadline is None or name in followed else _earliest(own_deadline, deadline),
                job.priority if it.priority is None else it.priority,
                amounts_of(it.consumes, it.consumes_per_unit, quantity),
                amounts_of(it.produces, it.produces_per_unit, quantity),
                () if all(link == Link(link.before) for link in links[name]) else tuple(links[name]),
                it.family or listed.family,
                choices.get(name),
                it.attributes,
                detailed=any(mode.is_detailed for mode in modes),
            ),
        )


def _followed(links: Mapping[str, Sequence[Link]], optional: Mapping[str, str]) -> set[str]:
    """The operations that, whatever the routes, are not their job's last."""
    return {
        link.before for name, own in links.items() if name not in optional for link in own if not link.route
    }


def _bounds(operation: file.OperationSpec, time: TimeBase) -> tuple[int | None, int | None]:
    """Its own release and deadline: the intersection of its windows."""
    release, deadline = time.optional(operation.release), time.optional(operation.deadline)
    for window in operation.windows:
        if (start := time.optional(window.start)) is not None:
            release = start if release is None else max(release, start)
        deadline = _earliest(deadline, time.optional(window.end))
    return release, deadline


def _earliest(first: int | None, second: int | None) -> int | None:
    return first if second is None else second if first is None else min(first, second)
