"""Modes and activities for a given quantity."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import TopologicalSorter

from core import plant as file
from core.limits import MAX_SECONDS
from core.model.work import Activity, Amounts, Mode, Need, Phase, to_units
from core.plant import work as parts
from core.plant.work import Way
from core.resolve.precedence import links_in, predecessors_in
from core.times import whole_seconds

#: In millionths, more than this would not fit the kernels' integers.
_MOST_NEEDED = 1e12


def modes_of(operation: file.OperationSpec, quantity: float) -> tuple[Mode, ...]:
    is_bare = not (operation.preparation or operation.follow_up or operation.restart)
    return tuple(
        Mode(mode.resource, work_of(mode, quantity), mode.cost)
        if is_bare and mode.model_fields_set <= parts.PLAIN_MODE
        else _detailed(operation, mode, quantity)
        for mode in operation.modes
    )


def work_of(part: Way | parts.PhaseSpec, quantity: float) -> int:
    return min(whole_seconds(part.work + part.work_per_unit * quantity), MAX_SECONDS)


def amounts_of(
    total: Mapping[str, float] | None, per_unit: Mapping[str, float] | None, quantity: float
) -> Amounts:
    if not (total or per_unit):
        return ()
    total, per_unit = total or {}, per_unit or {}
    amounts = (
        (name, to_units(min(total.get(name, 0) + per_unit.get(name, 0) * quantity, _MOST_NEEDED)))
        for name in {**total, **per_unit}
    )
    return tuple(amount for amount in amounts if amount[1])


def amounts_in(operation: file.OperationSpec, mode: file.ModeSpec, key: str, quantity: float) -> Amounts:
    """What it `consumes` or `produces` in a mode."""
    keys = key, f"{key}_per_unit"
    part = operation if mode.model_fields_set.isdisjoint(keys) else mode
    return amounts_of(getattr(part, keys[0]), getattr(part, keys[1]), quantity)


def stage_of(activities: Sequence[file.ActivitySpec], machine: str, quantity: float) -> tuple[Activity, ...]:
    """`machine` is the resource of those that name none."""
    links, listed = links_in(activities), {activity.id: activity for activity in activities}
    is_serial = all(activity.predecessors is None for activity in activities)
    names = listed if is_serial else TopologicalSorter(predecessors_in(links)).static_order()
    return tuple(
        Activity(
            it.id,
            tuple(_way(way, machine, quantity, it.interruptible) for way in it.modes or [it]),
            tuple(links[it.id]),
            it.holds_product,
        )
        for it in map(listed.__getitem__, names)
    )


def needs_of(needs: Iterable[parts.NeedSpec]) -> tuple[Need, ...]:
    """Of two that name one resource the later holds, so that a phase can differ from its mode."""
    return tuple({need.resource: Need(need.resource, need.units, need.retained) for need in needs}.values())


def with_work(mode: Mode, work: Sequence[int]) -> Mode:
    """With this much work in each of its phases."""
    if not mode.phases:
        return mode._replace(work=sum(work))
    phases = _with_work([phase._replace(work=it) for phase, it in zip(mode.phases, work, strict=True)])
    return mode._replace(work=sum(phase.work for phase in phases), phases=phases)


def _detailed(operation: file.OperationSpec, mode: file.ModeSpec, quantity: float) -> Mode:
    def stage(key: str) -> tuple[Activity, ...]:
        activities = getattr(operation if getattr(mode, key) is None else mode, key)
        return stage_of(activities, mode.resource, quantity) if activities else ()

    def amounts(total: parts.Amounts | None, per_unit: parts.Amounts | None) -> Amounts | None:
        return None if total is None and per_unit is None else amounts_of(total, per_unit, quantity)

    way = _way(mode, mode.resource, quantity, operation.interruptible)
    return way._replace(
        phases=way.phases if mode.phases or mode.needs else (),
        preparation=stage("preparation"),
        follow_up=stage("follow_up"),
        restart=stage("restart"),
        consumes=amounts(mode.consumes, mode.consumes_per_unit),
        produces=amounts(mode.produces, mode.produces_per_unit),
    )


def _way(way: Way, machine: str, quantity: float, interruptible: bool) -> Mode:
    resource = way.resource or machine
    phases = _with_work(list(_phases(way, resource, quantity, interruptible)))
    name = None if isinstance(way, file.ActivitySpec) else way.id
    return Mode(resource, sum(phase.work for phase in phases), way.cost, name, way.units, phases)


def _phases(way: Way, resource: str, quantity: float, interruptible: bool) -> Iterator[Phase]:
    def phase(work: int, needs: Iterable[parts.NeedSpec], rate_resource: str | None) -> Phase:
        others = tuple(need for need in needs_of(needs) if need.resource != resource)
        # The mode's rate resource sets the pace only of the phases that it works in.
        is_there = any(need.resource == rate_resource for need in others)
        return Phase(work, others, interruptible, rate_resource=rate_resource if is_there else None)

    if not way.phases:
        yield phase(work_of(way, quantity), way.needs, way.rate_resource)
    for it in way.phases:
        yield phase(
            work_of(it, quantity), way.needs + it.needs, it.rate_resource or way.rate_resource
        )._replace(
            interruptible=interruptible if it.interruptible is None else it.interruptible,
            continuous=it.continuous,
            id=it.id,
        )


def _with_work(phases: Sequence[Phase]) -> tuple[Phase, ...]:
    """Leaves out the phases without work. Continuity holds across them only where each link asks for it."""
    kept: list[Phase] = []
    continuous = False
    for phase in phases:
        continuous = continuous and phase.continuous
        if phase.work:
            kept.append(phase if continuous == phase.continuous else phase._replace(continuous=False))
            continuous = True
    return tuple(kept) or (phases[-1]._replace(continuous=False),)
