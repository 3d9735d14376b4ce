"""Expands orders, lots and workplans into jobs that each list their own operations and routes."""

import math
from collections.abc import Iterator, Mapping, Sequence

from core.plant import JobSpec, OperationSpec, OrderSpec, Route, Workplan
from core.plant.work import LAG_KEYS, Dependency, Predecessor

Workplans = Mapping[str, Workplan]
#: A demand is an entry of the plant's `orders` or `jobs`, or an order that came as an event.
Demand = JobSpec | OrderSpec

#: The keys that order an operation among others, each with its default.
_NO_PRECEDENCE = {"predecessors": None, "min_lag": 0.0, "max_lag": None}


def is_group(demand: Demand) -> bool:
    """Tells whether a demand expands to jobs with ids of their own, rather than being one job."""
    return bool(demand.max_lot or (isinstance(demand, OrderSpec) and demand.jobs))


def jobs_of(demand: Demand, workplans: Workplans) -> list[Demand]:
    """Expands a demand into jobs, each with its `operations` and `routes` under their final ids.

    The dates of a group stay with the group. Its priority and family pass to the jobs that have none. An
    unknown workplan gives no operations.
    """
    if isinstance(demand, OrderSpec) and demand.jobs:
        return [_written_out(_inheriting(job, demand), workplans) for job in demand.jobs]
    if not demand.max_lot:
        return [_written_out(demand, workplans)]
    undated = demand.model_copy(update=dict.fromkeys(("release", "due", "deadline", "max_lot")))
    lots = []
    for number, size in enumerate(lot_sizes(demand.quantity, demand.max_lot), 1):
        lot = undated.model_copy(update={"id": f"{demand.id}-{number}", "quantity": size})
        lots.append(_written_out(lot, workplans, is_lot=True))
    return lots


def lot_sizes(quantity: float, max_lot: float) -> list[float]:
    """Splits a quantity into full lots and a last one. Floating-point error never adds a lot."""
    full_lots = max(0, math.ceil(round(quantity / max_lot, 9)) - 1)
    last_lot = round(quantity - full_lots * max_lot, 9) or quantity
    return [max_lot] * full_lots + [last_lot]


def count_operations(demand: Demand, workplans: Workplans) -> int:
    """Returns an upper bound on the operations that `jobs_of` would give, without making them."""
    if isinstance(demand, OrderSpec) and demand.jobs:
        return sum(count_operations(job, workplans) for job in demand.jobs)
    in_workplans = sum(len(workplans[name].operations) for name in workplans_of(demand) if name in workplans)
    lots = len(lot_sizes(demand.quantity, demand.max_lot)) if demand.max_lot else 1
    return lots * (len(demand.operations or ()) + in_workplans)


def workplans_of(demand: Demand) -> tuple[str, ...]:
    """Returns the names of the workplans that a demand or its jobs use."""
    if isinstance(demand, OrderSpec) and demand.jobs:
        return tuple(name for job in demand.jobs for name in workplans_of(job))
    if demand.workplans:
        return tuple(dict.fromkeys(demand.workplans))
    return (demand.workplan,) if demand.workplan else ()


def _inheriting(job: JobSpec, order: OrderSpec) -> JobSpec:
    inherited = {
        key: getattr(order, key) for key in ("priority", "family") if key not in job.model_fields_set
    }
    return job.model_copy(update=inherited)


def _written_out(job: Demand, workplans: Workplans, is_lot: bool = False) -> Demand:
    """Gives a job the operations of its workplans, named `<job>-<operation>`. A lot's are named so too."""
    if job.operations is not None and not is_lot:
        return job
    operations, routes = _operations_and_routes(job, workplans)
    new_ids = {operation.id: f"{job.id}-{operation.id}" for operation in operations}
    return job.model_copy(
        update={
            "operations": tuple(_renamed_operation(operation, new_ids) for operation in operations),
            "routes": tuple(_renamed_route(route, new_ids) for route in routes),
        }
    )


def _operations_and_routes(
    job: Demand, workplans: Workplans
) -> tuple[Sequence[OperationSpec], Sequence[Route]]:
    """Returns those of the job's workplans; or the job's own, if it names no workplan or an unknown one."""
    names = workplans_of(job)
    alternatives = [_with_family(workplans[name], job) for name in names if name in workplans]
    if not names or len(alternatives) < len(names):
        return job.operations or (), job.routes
    if len(alternatives) == 1:
        return alternatives[0].operations, alternatives[0].routes
    return _as_routes(alternatives)


def _with_family(workplan: Workplan, job: Demand) -> Workplan:
    """Passes a workplan's family to its operations that have none, unless the job has a family."""
    if job.family or not workplan.family:
        return workplan
    operations = (
        operation.model_copy(update={"family": operation.family or workplan.family})
        for operation in workplan.operations
    )
    return workplan.model_copy(update={"operations": tuple(operations)})


def _as_routes(alternatives: Sequence[Workplan]) -> tuple[list[OperationSpec], list[Route]]:
    """Merges alternative workplans into one list of operations, with a route for each workplan.

    Operations that have the same id and are alike are shared. Those that differ get their workplan's id as a
    prefix. The order of operations may differ between workplans, so it moves into the routes' dependencies.
    """
    shared = _shared_ids(alternatives)
    merged: dict[str, OperationSpec] = {}
    routes = []
    for workplan in alternatives:
        new_ids = {
            operation.id: operation.id if operation.id in shared else f"{workplan.id}-{operation.id}"
            for operation in workplan.operations
        }
        renamed = [_renamed_operation(operation, new_ids) for operation in workplan.operations]
        for operation in renamed:
            merged[operation.id] = operation.model_copy(update=_NO_PRECEDENCE | {"predecessors": ()})
        route = Route.model_construct(
            id=workplan.id, operations=tuple(new_ids.values()), dependencies=tuple(_dependencies(renamed))
        )
        routes.append(route)
    return list(merged.values()), routes


def _shared_ids(alternatives: Sequence[Workplan]) -> set[str]:
    """Returns the ids whose operations are alike in all the workplans that have them, precedence aside."""
    forms_by_id: dict[str, list[Mapping[str, object]]] = {}
    for workplan in alternatives:
        for operation in workplan.operations:
            forms_by_id.setdefault(operation.id, []).append(vars(operation) | _NO_PRECEDENCE)
    return {name for name, forms in forms_by_id.items() if all(form == forms[0] for form in forms)}


def _dependencies(operations: Sequence[OperationSpec]) -> Iterator[Dependency]:
    """Yields the precedence among a workplan's operations as the dependencies of a route."""
    for index, operation in enumerate(operations):
        predecessors = operation.predecessors
        if predecessors is None and index > 0:
            predecessors = (Predecessor.model_construct(id=operations[index - 1].id),)
        for predecessor in predecessors or ():
            has_own_lags = predecessor.model_fields_set & LAG_KEYS
            lags = predecessor if has_own_lags else operation
            yield Dependency.model_construct(
                before=predecessor.id, after=operation.id, min_lag=lags.min_lag, max_lag=lags.max_lag
            )


def _renamed_operation(operation: OperationSpec, new_ids: Mapping[str, str]) -> OperationSpec:
    predecessors = operation.predecessors
    if predecessors:
        predecessors = tuple(
            predecessor.model_copy(update={"id": new_ids.get(predecessor.id, predecessor.id)})
            for predecessor in predecessors
        )
    return operation.model_copy(update={"id": new_ids[operation.id], "predecessors": predecessors})


def _renamed_route(route: Route, new_ids: Mapping[str, str]) -> Route:
    dependencies = []
    for dependency in route.dependencies:
        before = new_ids.get(dependency.before, dependency.before)
        after = new_ids.get(dependency.after, dependency.after)
        dependencies.append(dependency.model_copy(update={"before": before, "after": after}))
    operations = tuple(new_ids.get(name, name) for name in route.operations)
    return route.model_copy(update={"operations": operations, "dependencies": tuple(dependencies)})
