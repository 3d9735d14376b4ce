"""What can be wrong within an order, a job or a workplan, and in the names that it takes from the plant."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from core import plant as file
from core.errors import Fault, FieldPath
from core.plant.work import MATERIAL_KEYS, PLAIN_MODE, STAGES, NeedSpec, Way
from core.resolve.expansion import Demand
from core.resolve.precedence import choice_of, links_in, predecessors_in
from core.resolve.references.names import cycle, repeats, unknown

Owner = Demand | file.Workplan


def routings_in(owner: Owner, path: FieldPath) -> Iterator[tuple[Owner, FieldPath]]:
    """Itself, or the jobs that it lists."""
    if isinstance(owner, file.OrderSpec) and owner.jobs:
        yield from ((job, (*path, "jobs", index)) for index, job in enumerate(owner.jobs))
    else:
        yield owner, path


def own_faults(owner: Owner, path: FieldPath = ()) -> Iterator[Fault]:
    """What is wrong with it whatever the plant."""
    if isinstance(owner, file.OrderSpec) and owner.jobs:
        yield from repeats((job.id for job in owner.jobs), (*path, "jobs"))
    for it, where in routings_in(owner, path):
        yield from routing_faults(it.operations or (), it.routes, where)


def routing_faults(
    operations: Sequence[file.OperationSpec], routes: Sequence[file.Route], path: FieldPath
) -> Iterator[Fault]:
    listed = (*path, "operations")
    if faults := [*repeats((it.id for it in operations), listed), *_route_faults(operations, routes, path)]:
        yield from faults
    elif routes or any(operation.predecessors for operation in operations):
        links = links_in(operations, routes)
        for route in (None, *(route for route in routes if route.dependencies)):
            taken = route and (choice_of("", route), route.id)
            held = {
                name: [it.before for it in own if it.route in (None, taken)] for name, own in links.items()
            }
            if faults := list(cycle(held, listed)):
                yield from faults
                break
    for index, operation in enumerate(operations):
        if not _is_plain(operation):
            yield from _operation_faults(operation, (*listed, index))


def stage_faults(activities: Sequence[file.ActivitySpec], path: FieldPath, may_hold: bool) -> Iterator[Fault]:
    names = [activity.id for activity in activities]
    yield from repeats(names, path)
    for index, activity in enumerate(activities):
        if activity.holds_product and not may_hold:
            yield Fault((*path, index, "holds_product"), "is only for an operation's own follow-up")
        for predecessor in activity.predecessors or ():
            yield from unknown(predecessor.id, names, "activity", (*path, index, "predecessors"))
        yield from repeats((mode.id for mode in activity.modes), (*path, index, "modes"))
    for way, where in ways_in(activities, path):
        yield from _way_faults(way, where)
    yield from cycle(predecessors_in(links_in(activities)), path)


def ways_in(activities: Sequence[file.ActivitySpec], path: FieldPath) -> Iterator[tuple[Way, FieldPath]]:
    for index, activity in enumerate(activities):
        yield from ((mode, (*path, index, "modes", place)) for place, mode in enumerate(activity.modes))
        if not activity.modes:
            yield activity, (*path, index)


def name_faults(
    operation: file.OperationSpec, capacities: Mapping[str, int], materials: Collection[str], path: FieldPath
) -> Iterator[Fault]:
    """The resources and materials that it names and the plant lacks."""
    for index, mode in enumerate(operation.modes):
        if mode.resource not in capacities or not mode.model_fields_set <= PLAIN_MODE:
            yield from resource_faults(mode, capacities, (*path, "modes", index))
    for part, where in _surroundings(operation, path):
        for key in part.model_fields_set.intersection(MATERIAL_KEYS):
            for name in getattr(part, key):
                yield from unknown(name, materials, "material", (*where, key, name))
        for key in part.model_fields_set.intersection(STAGES):
            for way, place in ways_in(getattr(part, key), (*where, key)):
                yield from resource_faults(way, capacities, place)
    if operation.running:
        yield from unknown(operation.running.resource, capacities, "resource", (*path, "running", "resource"))


def resource_faults(way: Way, capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    if way.resource:
        yield from _asks_too_much(way.resource, way.units, capacities, path)
    yield from need_faults(way.needs, capacities, path)
    for index, phase in enumerate(way.phases):
        yield from need_faults(phase.needs, capacities, (*path, "phases", index))


def need_faults(needs: Sequence[NeedSpec], capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    for index, need in enumerate(needs):
        yield from _asks_too_much(need.resource, need.units, capacities, (*path, "needs", index))


def _asks_too_much(name: str, units: int, capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    yield from unknown(name, capacities, "resource", (*path, "resource"))
    if units > capacities.get(name, units):
        yield Fault(
            (*path, "units"), f"should be at most the capacity of {name}, which is {capacities[name]}"
        )


def _is_plain(operation: file.OperationSpec) -> bool:
    has_detail = operation.running or not operation.model_fields_set.isdisjoint(STAGES)
    return not has_detail and all(mode.model_fields_set <= PLAIN_MODE for mode in operation.modes)


def _surroundings(
    operation: file.OperationSpec, path: FieldPath
) -> Iterator[tuple[file.OperationSpec | file.ModeSpec, FieldPath]]:
    yield operation, path
    for index, mode in enumerate(operation.modes):
        if not mode.model_fields_set <= PLAIN_MODE:
            yield mode, (*path, "modes", index)


def _operation_faults(operation: file.OperationSpec, path: FieldPath) -> Iterator[Fault]:
    yield from repeats((mode.id for mode in operation.modes), (*path, "modes"))
    for part, where in _surroundings(operation, path):
        for key in STAGES:
            yield from stage_faults(getattr(part, key) or (), (*where, key), key == "follow_up")
    for index, mode in enumerate(operation.modes):
        yield from _way_faults(mode, (*path, "modes", index))
        stages = (getattr(operation if getattr(mode, key) is None else mode, key) or () for key in STAGES)
        names = [name for stage in stages for name in {activity.id for activity in stage}]
        if twice := sorted(name for name in set(names) if names.count(name) > 1):
            yield Fault(path, f"has two activities with the id {twice[0]!r}; each needs its own")
            break
    if operation.running:
        yield from _running_faults(operation, operation.running, (*path, "running"))


def _way_faults(way: Way, path: FieldPath) -> Iterator[Fault]:
    yield from repeats((phase.id for phase in way.phases), (*path, "phases"))
    parts = [(way, path), *((phase, (*path, "phases", index)) for index, phase in enumerate(way.phases))]
    for part, where in parts:
        names = [need.resource for need in part.needs]
        for name in {it for it in names if it == way.resource or names.count(it) > 1}:
            what = "is its primary resource" if name == way.resource else "is named twice"
            yield Fault((*where, "needs"), f'{name} {what}; ask for several of a resource with "units"')
        others = (it for each, _ in parts if part is way or each in (way, part) for it in each.needs)
        crew = {need.resource for need in others} | {way.resource, None}
        if part.rate_resource not in crew:
            yield Fault((*where, "rate_resource"), 'should be its "resource" or one of its "needs"')
    if way.phases and way.phases[0].continuous:
        yield Fault(
            (*path, "phases", 0, "continuous"), "joins a phase to the one before it, and this has none"
        )


def _running_faults(operation: file.OperationSpec, running: file.Running, path: FieldPath) -> Iterator[Fault]:
    modes = {it.id or str(number): it for number, it in enumerate(operation.modes)}
    here = {name: mode for name, mode in modes.items() if mode.resource == running.resource}
    numbers = {
        str(number): it for number, it in enumerate(operation.modes) if it.resource == running.resource
    }
    if running.mode is not None and running.mode not in numbers:
        yield from unknown(running.mode, here, "mode", (*path, "mode"))
    mode = (numbers | here).get(running.mode or "") or next(iter(here.values()), operation.modes[0])
    if isinstance(running.remaining_work, tuple) and len(running.remaining_work) != max(1, len(mode.phases)):
        message = (
            f"should be one total, or have as many entries as its mode has phases: {max(1, len(mode.phases))}"
        )
        yield Fault((*path, "remaining_work"), message)


def _route_faults(
    operations: Sequence[file.OperationSpec], routes: Sequence[file.Route], path: FieldPath
) -> Iterator[Fault]:
    names = dict.fromkeys(operation.id for operation in operations) if routes else {}
    choices: dict[str, str | None] = {}
    yield from repeats((f"{it.choice}/{it.id}" if it.choice else it.id for it in routes), (*path, "routes"))
    for index, route in enumerate(routes):
        where = (*path, "routes", index)
        for name in route.operations:
            yield from unknown(name, names, "operation", (*where, "operations"))
            if choices.setdefault(name, route.choice) != route.choice:
                yield Fault((*where, "operations"), f"{name} is also in a route of another choice")
        for place, dependency in enumerate(route.dependencies):
            for key, name in (("from", dependency.before), ("to", dependency.after)):
                yield from unknown(name, names, "operation", (*where, "dependencies", place, key))
