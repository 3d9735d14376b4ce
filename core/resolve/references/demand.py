"""Finds the faults that show only when all of a plant's orders and jobs are expanded and seen together."""

from collections import ChainMap
from collections.abc import Collection, Iterator, Sequence

from core.errors import Fault, FieldPath
from core.limits import MAX_OPERATIONS
from core.plant import OperationSpec, Plant, Workplan
from core.resolve.expansion import Demand, Workplans, count_operations, is_group, jobs_of
from core.resolve.precedence import links_in, predecessors_in
from core.resolve.references.names import cycle_faults, unknown_name
from core.resolve.references.work import Owner, routings_in

#: The predecessors of each operation.
Graph = dict[str, tuple[str, ...]]


def demand_faults(plant: Plant) -> Iterator[Fault]:
    """Checks the number of operations, ids, workplans and predecessors, and looks for cycles across jobs."""
    workplans = {workplan.id: workplan for workplan in plant.workplans}
    demands = [
        (demand, (section, index))
        for section in ("orders", "jobs")
        for index, demand in enumerate(getattr(plant, section))
    ]
    count = sum(count_operations(demand, workplans) for demand, _ in demands)
    if count > MAX_OPERATIONS:
        yield Fault(("jobs",), f"have {count:,} operations; the limit is {MAX_OPERATIONS:,}")
        return
    graph: Graph = {}
    first_paths: dict[str, FieldPath] = {}
    has_links_across_jobs = False
    for demand, path in demands:
        jobs = jobs_of(demand, workplans)
        yield from _job_id_faults(demand, jobs, path, first_paths)
        for job in jobs:
            job_graph = predecessors_in(links_in(job.operations or (), job.routes))
            for name in job_graph:
                if name in graph:
                    yield Fault(path, f"operation id {name!r} is also in an earlier job; each needs its own")
            has_links_across_jobs = has_links_across_jobs or _waits_for_other_jobs(job_graph)
            graph |= job_graph
    for demand, path in demands:
        yield from _reference_faults(demand, workplans, graph, path)
    # Cycles within one job are found when that job is checked by itself.
    if has_links_across_jobs:
        yield from cycle_faults(graph, ("jobs",))


def predecessor_faults(
    operations: Sequence[OperationSpec], known: Collection[str], path: FieldPath
) -> Iterator[Fault]:
    """Finds the predecessors that are not among the known operations."""
    for index, operation in enumerate(operations):
        for predecessor in operation.predecessors or ():
            field = (*path, "operations", index, "predecessors")
            yield from unknown_name(predecessor.id, known, "operation", field)


def _job_id_faults(
    demand: Demand, jobs: Sequence[Demand], path: FieldPath, first_paths: dict[str, FieldPath]
) -> Iterator[Fault]:
    """Finds the ids of a demand and its jobs that are taken, and notes the others in `first_paths`."""
    ids = [job.id for job in jobs]
    if is_group(demand):
        ids.insert(0, demand.id)
    for name in ids:
        first_path = first_paths.setdefault(name, path)
        if first_path == path:
            continue
        # An id that is repeated within `orders` or within `jobs` is left to the check of that list.
        is_repeat_in_list = first_path[0] == path[0] and name == demand.id
        if not is_repeat_in_list:
            yield Fault(path, f"the id {name!r} is also that of another order or job; each needs its own")


def _waits_for_other_jobs(job_graph: Graph) -> bool:
    return any(name not in job_graph for predecessors in job_graph.values() for name in predecessors)


def _reference_faults(demand: Demand, workplans: Workplans, graph: Graph, path: FieldPath) -> Iterator[Fault]:
    """Checks the workplans and predecessors that a demand names."""
    for job, job_path in routings_in(demand, path):
        yield from _workplan_faults(job, workplans, job_path)
        operations = job.operations or ()
        known: Collection[str] = graph
        if demand.max_lot:
            # The graph has these operations under the ids of the lots, but they name each other as written.
            known = ChainMap[str, tuple[str, ...]](graph, {operation.id: () for operation in operations})
        yield from predecessor_faults(operations, known, job_path)


def _workplan_faults(job: Owner, workplans: Workplans, path: FieldPath) -> Iterator[Fault]:
    if isinstance(job, Workplan):
        return
    yield from unknown_name(job.workplan, workplans, "workplan", (*path, "workplan"))
    alternatives = job.workplans or ()
    for name in alternatives:
        yield from unknown_name(name, workplans, "workplan", (*path, "workplans"))
        if name in workplans and workplans[name].routes and len(set(alternatives)) > 1:
            yield Fault((*path, "workplans"), f"{name} has routes of its own, so it cannot be one of several")
