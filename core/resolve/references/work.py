"""Finds the faults within an order, a job or a workplan, and in the names that it takes from the plant."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from core.errors import Fault, FieldPath
from core.plant import ActivitySpec, ModeSpec, OperationSpec, OrderSpec, Route, Running, Workplan
from core.plant.work import MATERIAL_KEYS, PLAIN_MODE_KEYS, STAGES, AnyModeSpec, NeedSpec, PhaseSpec
from core.resolve.expansion import Demand
from core.resolve.modes import activities_in
from core.resolve.precedence import choice_of, links_in, predecessors_in
from core.resolve.references.names import cycle_faults, repeated_ids, unknown_name

#: An owner is whatever lists operations, or lists jobs that do.
Owner = Demand | Workplan


def routings_in(owner: Owner, path: FieldPath) -> Iterator[tuple[Owner, FieldPath]]:
    """Yields the jobs that an order lists, or else the owner itself, each with its path."""
    if isinstance(owner, OrderSpec) and owner.jobs:
        for index, job in enumerate(owner.jobs):
            yield job, (*path, "jobs", index)
    else:
        yield owner, path


def modes_in(activities: Sequence[ActivitySpec], path: FieldPath) -> Iterator[tuple[AnyModeSpec, FieldPath]]:
    """Yields the modes of a stage's activities with their paths. An activity without any is its own."""
    for index, activity in enumerate(activities):
        for number, mode in enumerate(activity.modes):
            yield mode, (*path, index, "modes", number)
        if not activity.modes:
            yield activity, (*path, index)


# Faults that need no plant to be found.


def standalone_faults(owner: Owner, path: FieldPath = ()) -> Iterator[Fault]:
    """Finds what is wrong with an order, a job or a workplan in any plant."""
    if isinstance(owner, OrderSpec) and owner.jobs:
        yield from repeated_ids((job.id for job in owner.jobs), (*path, "jobs"))
    for routing, routing_path in routings_in(owner, path):
        yield from routing_faults(routing.operations or (), routing.routes, routing_path)


def routing_faults(
    operations: Sequence[OperationSpec], routes: Sequence[Route], path: FieldPath
) -> Iterator[Fault]:
    """Checks a routing, which is the operations and routes of one job or workplan."""
    operations_path = (*path, "operations")
    faults = list(repeated_ids((operation.id for operation in operations), operations_path))
    faults += _route_faults(operations, routes, path)
    if faults:
        yield from faults
    elif routes or any(operation.predecessors for operation in operations):
        yield from _first_cycle(operations, routes, operations_path)
    for index, operation in enumerate(operations):
        if not _is_plain(operation):
            yield from _operation_faults(operation, (*operations_path, index))


def stage_faults(
    activities: Sequence[ActivitySpec], path: FieldPath, may_hold_product: bool
) -> Iterator[Fault]:
    """Checks one list of activities: their ids, their modes and the order among them."""
    names = [activity.id for activity in activities]
    yield from repeated_ids(names, path)
    for index, activity in enumerate(activities):
        if activity.holds_product and not may_hold_product:
            yield Fault((*path, index, "holds_product"), "is only for an operation's own follow-up")
        for predecessor in activity.predecessors or ():
            yield from unknown_name(predecessor.id, names, "activity", (*path, index, "predecessors"))
        yield from repeated_ids((mode.id for mode in activity.modes), (*path, index, "modes"))
    for mode, mode_path in modes_in(activities, path):
        yield from _mode_faults(mode, mode_path)
    yield from cycle_faults(predecessors_in(links_in(activities)), path)


def _route_faults(
    operations: Sequence[OperationSpec], routes: Sequence[Route], path: FieldPath
) -> Iterator[Fault]:
    if not routes:
        return
    names = dict.fromkeys(operation.id for operation in operations)
    route_ids = (f"{route.choice}/{route.id}" if route.choice else route.id for route in routes)
    yield from repeated_ids(route_ids, (*path, "routes"))
    choice_by_operation: dict[str, str | None] = {}
    for index, route in enumerate(routes):
        route_path = (*path, "routes", index)
        for name in route.operations:
            yield from unknown_name(name, names, "operation", (*route_path, "operations"))
            if choice_by_operation.setdefault(name, route.choice) != route.choice:
                yield Fault((*route_path, "operations"), f"{name} is also in a route of another choice")
        for position, dependency in enumerate(route.dependencies):
            for key, name in (("from", dependency.before), ("to", dependency.after)):
                yield from unknown_name(
                    name, names, "operation", (*route_path, "dependencies", position, key)
                )


def _first_cycle(
    operations: Sequence[OperationSpec], routes: Sequence[Route], path: FieldPath
) -> list[Fault]:
    """Looks for a cycle among the links that always hold, and then with those of each route in turn."""
    links = links_in(operations, routes)
    conditions = [(choice_of("", route), route.id) for route in routes if route.dependencies]
    for condition in (None, *conditions):
        graph = {
            name: [link.before for link in operation_links if link.route in (None, condition)]
            for name, operation_links in links.items()
        }
        if faults := list(cycle_faults(graph, path)):
            return faults
    return []


def _is_plain(operation: OperationSpec) -> bool:
    """Tells whether an operation has none of the keys that `_operation_faults` checks."""
    has_detail = operation.running or not operation.model_fields_set.isdisjoint(STAGES)
    return not has_detail and all(mode.model_fields_set <= PLAIN_MODE_KEYS for mode in operation.modes)


def _operation_and_detailed_modes(
    operation: OperationSpec, path: FieldPath
) -> Iterator[tuple[OperationSpec | ModeSpec, FieldPath]]:
    """Yields the parts of an operation that can list activities and materials, each with its path."""
    yield operation, path
    for index, mode in enumerate(operation.modes):
        if not mode.model_fields_set <= PLAIN_MODE_KEYS:
            yield mode, (*path, "modes", index)


def _operation_faults(operation: OperationSpec, path: FieldPath) -> Iterator[Fault]:
    yield from repeated_ids((mode.id for mode in operation.modes), (*path, "modes"))
    for part, part_path in _operation_and_detailed_modes(operation, path):
        for stage in STAGES:
            activities = getattr(part, stage) or ()
            yield from stage_faults(activities, (*part_path, stage), may_hold_product=stage == "follow_up")
    for index, mode in enumerate(operation.modes):
        yield from _mode_faults(mode, (*path, "modes", index))
        if repeated := _ids_in_several_stages(operation, mode):
            yield Fault(path, f"has two activities with the id {min(repeated)!r}; each needs its own")
            break
    if operation.running:
        yield from _running_faults(operation, operation.running, (*path, "running"))


def _ids_in_several_stages(operation: OperationSpec, mode: ModeSpec) -> set[str]:
    seen: set[str] = set()
    repeated: set[str] = set()
    for stage in STAGES:
        ids = {activity.id for activity in activities_in(operation, mode, stage)}
        repeated |= ids & seen
        seen |= ids
    return repeated


def _mode_faults(mode: AnyModeSpec, path: FieldPath) -> Iterator[Fault]:
    yield from repeated_ids((phase.id for phase in mode.phases), (*path, "phases"))
    phase_needs = [need for phase in mode.phases for need in phase.needs]
    yield from _crew_faults(mode, mode.resource, phase_needs, path)
    for index, phase in enumerate(mode.phases):
        yield from _crew_faults(phase, mode.resource, mode.needs, (*path, "phases", index))
    if mode.phases and mode.phases[0].continuous:
        message = "joins a phase to the one before it, and this has none"
        yield Fault((*path, "phases", 0, "continuous"), message)


def _crew_faults(
    part: AnyModeSpec | PhaseSpec, primary: str | None, other_needs: Sequence[NeedSpec], path: FieldPath
) -> Iterator[Fault]:
    """Checks the needs and the rate resource of a mode or a phase.

    The rate resource may also be one of `other_needs`: those of a mode's phases, or of a phase's mode.
    """
    names = [need.resource for need in part.needs]
    for name in {name for name in names if name == primary or names.count(name) > 1}:
        complaint = "is its primary resource" if name == primary else "is named twice"
        yield Fault((*path, "needs"), f'{name} {complaint}; ask for several of a resource with "units"')
    crew = {primary, *names, *(need.resource for need in other_needs)}
    if part.rate_resource is not None and part.rate_resource not in crew:
        yield Fault((*path, "rate_resource"), 'should be its "resource" or one of its "needs"')


def _running_faults(operation: OperationSpec, running: Running, path: FieldPath) -> Iterator[Fault]:
    """Checks that running work names a mode on its resource, and that its remaining work fits that mode."""
    all_by_name = {mode.id or str(number): mode for number, mode in enumerate(operation.modes)}
    by_name = {name: mode for name, mode in all_by_name.items() if mode.resource == running.resource}
    by_number = {
        str(number): mode for number, mode in enumerate(operation.modes) if mode.resource == running.resource
    }
    if running.mode is not None and running.mode not in by_number:
        yield from unknown_name(running.mode, by_name, "mode", (*path, "mode"))
    default_mode = next(iter(by_name.values()), operation.modes[0])
    mode = (by_number | by_name).get(running.mode or "", default_mode)
    phase_count = max(1, len(mode.phases))
    if isinstance(running.remaining_work, tuple) and len(running.remaining_work) != phase_count:
        message = f"should be one total, or have as many entries as its mode has phases: {phase_count}"
        yield Fault((*path, "remaining_work"), message)


# Faults in the names that are taken from the plant.


def name_faults(
    operation: OperationSpec, capacities: Mapping[str, int], materials: Collection[str], path: FieldPath
) -> Iterator[Fault]:
    """Finds the resources, units and materials that an operation asks for and the plant lacks."""
    for index, mode in enumerate(operation.modes):
        if mode.resource not in capacities or not mode.model_fields_set <= PLAIN_MODE_KEYS:
            yield from resource_faults(mode, capacities, (*path, "modes", index))
    for part, part_path in _operation_and_detailed_modes(operation, path):
        for key in part.model_fields_set.intersection(MATERIAL_KEYS):
            for name in getattr(part, key):
                yield from unknown_name(name, materials, "material", (*part_path, key, name))
        for stage in part.model_fields_set.intersection(STAGES):
            for activity_mode, mode_path in modes_in(getattr(part, stage), (*part_path, stage)):
                yield from resource_faults(activity_mode, capacities, mode_path)
    if operation.running:
        field = (*path, "running", "resource")
        yield from unknown_name(operation.running.resource, capacities, "resource", field)


def resource_faults(mode: AnyModeSpec, capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    """Checks that the plant has each resource of a mode and its phases, with enough units."""
    if mode.resource:
        yield from _capacity_faults(mode.resource, mode.units, capacities, path)
    yield from need_faults(mode.needs, capacities, path)
    for index, phase in enumerate(mode.phases):
        yield from need_faults(phase.needs, capacities, (*path, "phases", index))


def need_faults(needs: Sequence[NeedSpec], capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    """Checks that the plant has each needed resource, with enough units."""
    for index, need in enumerate(needs):
        yield from _capacity_faults(need.resource, need.units, capacities, (*path, "needs", index))


def _capacity_faults(
    name: str, units: int, capacities: Mapping[str, int], path: FieldPath
) -> Iterator[Fault]:
    yield from unknown_name(name, capacities, "resource", (*path, "resource"))
    if name in capacities and units > capacities[name]:
        message = f"should be at most the capacity of {name}, which is {capacities[name]}"
        yield Fault((*path, "units"), message)
