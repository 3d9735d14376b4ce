"""From orders and workplans to jobs that each list their own operations and routes."""

import math
from collections.abc import Iterator, Mapping, Sequence

from core import plant as file
from core.plant.work import Dependency, Predecessor

Workplans = Mapping[str, file.Workplan]
Demand = file.JobSpec | file.OrderSpec

_ORDER_OF_WORK = {"predecessors": None, "min_lag": 0.0, "max_lag": None}


def is_group(demand: Demand) -> bool:
    """Whether it is an order with jobs of other names, rather than one job."""
    return bool(demand.max_lot or (isinstance(demand, file.OrderSpec) and demand.jobs))


def jobs_of(demand: Demand, workplans: Workplans) -> list[Demand]:
    """Each has `operations` and `routes` under their final ids. An unknown workplan gives no operations.

    The dates of a group stay with the group. Its priority and family pass to the jobs that have none.
    """
    if isinstance(demand, file.OrderSpec) and demand.jobs:
        return [_written_out(_inheriting(job, demand), workplans) for job in demand.jobs]
    if not demand.max_lot:
        return [_written_out(demand, workplans)]
    undated = demand.model_copy(update=dict.fromkeys(("release", "due", "deadline", "max_lot")))
    return [
        _written_out(
            undated.model_copy(update={"id": f"{demand.id}-{number}", "quantity": size}), workplans, True
        )
        for number, size in enumerate(lot_sizes(demand.quantity, demand.max_lot), 1)
    ]


def lot_sizes(quantity: float, max_lot: float) -> list[float]:
    """Full lots, then the remainder."""
    full = max(0, math.ceil(round(quantity / max_lot, 9)) - 1)
    return [*[max_lot] * full, round(quantity - full * max_lot, 9) or quantity]


def count_operations(demand: Demand, workplans: Workplans) -> int:
    """At least as many as `jobs_of` would give, without making them."""
    if isinstance(demand, file.OrderSpec) and demand.jobs:
        return sum(count_operations(job, workplans) for job in demand.jobs)
    named = (workplans[name].operations for name in workplans_of(demand) if name in workplans)
    lots = len(lot_sizes(demand.quantity, demand.max_lot)) if demand.max_lot else 1
    return lots * (len(demand.operations or ()) + sum(map(len, named)))


def workplans_of(demand: Demand) -> tuple[str, ...]:
    """The workplans that it or its jobs name."""
    if isinstance(demand, file.OrderSpec) and demand.jobs:
        return tuple(name for job in demand.jobs for name in workplans_of(job))
    return tuple(dict.fromkeys(demand.workplans or filter(None, [demand.workplan])))


def _inheriting(job: file.JobSpec, order: file.OrderSpec) -> file.JobSpec:
    inherited = {
        key: getattr(order, key) for key in ("priority", "family") if key not in job.model_fields_set
    }
    return job.model_copy(update=inherited)


def _written_out(job: Demand, workplans: Workplans, is_lot: bool = False) -> Demand:
    if job.operations is not None and not is_lot:
        return job
    named = [workplans.get(name) for name in workplans_of(job)]
    known = [_with_family(workplan, job) for workplan in named if workplan]
    operations: Sequence[file.OperationSpec] = job.operations or ()
    routes: Sequence[file.Route] = job.routes
    if len(known) == len(named) == 1:
        operations, routes = known[0].operations, known[0].routes
    elif len(known) == len(named) > 1:
        operations, routes = _as_routes(known)
    names = {operation.id: f"{job.id}-{operation.id}" for operation in operations}
    return job.model_copy(
        update={
            "operations": tuple(_renamed(operation, names) for operation in operations),
            "routes": tuple(_renamed_route(route, names) for route in routes),
        }
    )


def _with_family(workplan: file.Workplan, job: Demand) -> file.Workplan:
    if job.family or not workplan.family:
        return workplan
    operations = (
        it.model_copy(update={"family": it.family or workplan.family}) for it in workplan.operations
    )
    return workplan.model_copy(update={"operations": tuple(operations)})


def _as_routes(alternatives: Sequence[file.Workplan]) -> tuple[list[file.OperationSpec], list[file.Route]]:
    """Operations that are alike under one id are shared. Unlike ones get their workplan's id too."""
    forms: dict[str, list[Mapping[str, object]]] = {}
    for workplan in alternatives:
        for operation in workplan.operations:
            forms.setdefault(operation.id, []).append(vars(operation) | _ORDER_OF_WORK)
    operations: dict[str, file.OperationSpec] = {}
    routes = []
    for workplan in alternatives:
        names = {
            it.id: it.id
            if all(form == forms[it.id][0] for form in forms[it.id])
            else f"{workplan.id}-{it.id}"
            for it in workplan.operations
        }
        own = [_renamed(operation, names) for operation in workplan.operations]
        operations |= {it.id: it.model_copy(update=_ORDER_OF_WORK | {"predecessors": ()}) for it in own}
        members, dependencies = tuple(names.values()), tuple(_dependencies(own))
        routes.append(
            file.Route.model_construct(id=workplan.id, operations=members, dependencies=dependencies)
        )
    return list(operations.values()), routes


def _dependencies(operations: Sequence[file.OperationSpec]) -> Iterator[Dependency]:
    for place, operation in enumerate(operations):
        default = [Predecessor.model_construct(id=operations[place - 1].id)] if place else []
        for it in default if operation.predecessors is None else operation.predecessors:
            lags = it if it.model_fields_set & {"min_lag", "max_lag"} else operation
            yield Dependency.model_construct(
                before=it.id, after=operation.id, min_lag=lags.min_lag, max_lag=lags.max_lag
            )


def _renamed(operation: file.OperationSpec, names: Mapping[str, str]) -> file.OperationSpec:
    predecessors = operation.predecessors and tuple(
        it.model_copy(update={"id": names.get(it.id, it.id)}) for it in operation.predecessors
    )
    return operation.model_copy(update={"id": names[operation.id], "predecessors": predecessors})


def _renamed_route(route: file.Route, names: Mapping[str, str]) -> file.Route:
    dependencies = (
        it.model_copy(
            update={"before": names.get(it.before, it.before), "after": names.get(it.after, it.after)}
        )
        for it in route.dependencies
    )
    operations = tuple(names.get(name, name) for name in route.operations)
    return route.model_copy(update={"operations": operations, "dependencies": tuple(dependencies)})
