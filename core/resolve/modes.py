"""Resolves the modes and activities of the plant file for a given quantity."""

from collections.abc import Iterable, Mapping, Sequence
from graphlib import TopologicalSorter

from core.limits import MAX_SECONDS
from core.model.work import Activity, Amounts, Mode, Need, Phase, to_units
from core.plant import ActivitySpec, ModeSpec, OperationSpec
from core.plant.work import PLAIN_MODE_KEYS, AnyModeSpec, NeedSpec, PhaseSpec
from core.resolve.precedence import links_in, predecessors_in
from core.times import whole_seconds

#: The largest quantity of material. In millionths, more than this would not fit the kernels' integers.
_MAX_AMOUNT = 1e12


def modes_of(operation: OperationSpec, quantity: float) -> tuple[Mode, ...]:
    """Resolves an operation's modes. Plain work on one resource, which is most work, takes a short path."""
    has_activities = operation.preparation or operation.follow_up or operation.restart
    modes = []
    for spec in operation.modes:
        if not has_activities and spec.model_fields_set <= PLAIN_MODE_KEYS:
            modes.append(Mode(spec.resource, work_of(spec, quantity), spec.cost))
        else:
            modes.append(_detailed_mode(operation, spec, quantity))
    return tuple(modes)


def work_of(spec: AnyModeSpec | PhaseSpec, quantity: float) -> int:
    """Returns the whole seconds of work that a mode or a phase has for a quantity."""
    return min(whole_seconds(spec.work + spec.work_per_unit * quantity), MAX_SECONDS)


def amounts_of(
    fixed: Mapping[str, float] | None, per_unit: Mapping[str, float] | None, quantity: float
) -> Amounts:
    """Adds up the fixed amount of each material and its amount per unit, in millionths."""
    if not (fixed or per_unit):
        return ()
    fixed = fixed or {}
    per_unit = per_unit or {}
    amounts = []
    for material in {**fixed, **per_unit}:
        total = fixed.get(material, 0) + per_unit.get(material, 0) * quantity
        units = to_units(min(total, _MAX_AMOUNT))
        if units:
            amounts.append((material, units))
    return tuple(amounts)


def amounts_in(operation: OperationSpec, mode: ModeSpec, key: str, quantity: float) -> Amounts:
    """Returns what an operation consumes or produces in a mode. `key` is "consumes" or "produces"."""
    per_unit_key = f"{key}_per_unit"
    source = operation if mode.model_fields_set.isdisjoint((key, per_unit_key)) else mode
    return amounts_of(getattr(source, key), getattr(source, per_unit_key), quantity)


def activities_in(operation: OperationSpec, mode: ModeSpec, stage: str) -> Sequence[ActivitySpec]:
    """Returns the activities of one stage in a mode: the mode's own list, or else the operation's."""
    source = operation if getattr(mode, stage) is None else mode
    return getattr(source, stage) or ()


def stage_of(specs: Sequence[ActivitySpec], machine: str, quantity: float) -> tuple[Activity, ...]:
    """Resolves a list of activities, each after its predecessors. Those without a resource use `machine`."""
    links = links_in(specs)
    specs_by_id = {spec.id: spec for spec in specs}
    is_serial = all(spec.predecessors is None for spec in specs)
    names = specs_by_id if is_serial else TopologicalSorter(predecessors_in(links)).static_order()
    activities = []
    for name in names:
        spec = specs_by_id[name]
        mode_specs: Sequence[AnyModeSpec] = spec.modes or [spec]
        modes = tuple(_mode_with_phases(mode, machine, quantity, spec.interruptible) for mode in mode_specs)
        activities.append(Activity(name, modes, tuple(links[name]), spec.holds_product))
    return tuple(activities)


def needs_of(needs: Iterable[NeedSpec]) -> tuple[Need, ...]:
    """Resolves needs. Of two that name one resource the later holds, so a phase can differ from its mode."""
    by_resource = {need.resource: Need(need.resource, need.units, need.retained) for need in needs}
    return tuple(by_resource.values())


def with_work(mode: Mode, work: Sequence[int]) -> Mode:
    """Returns the mode with this much work in each of its phases."""
    if not mode.phases:
        return mode._replace(work=sum(work))
    changed = [phase._replace(work=share) for phase, share in zip(mode.phases, work, strict=True)]
    phases = _without_empty_phases(changed)
    return mode._replace(work=sum(phase.work for phase in phases), phases=phases)


def _detailed_mode(operation: OperationSpec, spec: ModeSpec, quantity: float) -> Mode:
    """Resolves a mode of an operation with its phases, activities and materials."""

    def stage(key: str) -> tuple[Activity, ...]:
        activities = activities_in(operation, spec, key)
        return stage_of(activities, spec.resource, quantity) if activities else ()

    def amounts(fixed: Mapping[str, float] | None, per_unit: Mapping[str, float] | None) -> Amounts | None:
        return None if fixed is None and per_unit is None else amounts_of(fixed, per_unit, quantity)

    mode = _mode_with_phases(spec, spec.resource, quantity, operation.interruptible)
    return mode._replace(
        phases=mode.phases if spec.phases or spec.needs else (),
        preparation=stage("preparation"),
        follow_up=stage("follow_up"),
        restart=stage("restart"),
        consumes=amounts(spec.consumes, spec.consumes_per_unit),
        produces=amounts(spec.produces, spec.produces_per_unit),
    )


def _mode_with_phases(spec: AnyModeSpec, machine: str, quantity: float, interruptible: bool) -> Mode:
    """Resolves the work of a mode, which gets one phase if it lists none."""
    resource = spec.resource or machine
    phases = _without_empty_phases(_phases(spec, resource, quantity, interruptible))
    # The id of an activity that is its own single mode names the activity, not the mode.
    name = None if isinstance(spec, ActivitySpec) else spec.id
    return Mode(resource, sum(phase.work for phase in phases), spec.cost, name, spec.units, phases)


def _phases(mode: AnyModeSpec, resource: str, quantity: float, interruptible: bool) -> list[Phase]:
    if not mode.phases:
        needs, rate_resource = _other_resources(resource, mode.needs, mode.rate_resource)
        return [Phase(work_of(mode, quantity), needs, interruptible, rate_resource=rate_resource)]
    phases = []
    for spec in mode.phases:
        needs, rate_resource = _other_resources(
            resource, mode.needs + spec.needs, spec.rate_resource or mode.rate_resource
        )
        may_pause = interruptible if spec.interruptible is None else spec.interruptible
        phases.append(
            Phase(work_of(spec, quantity), needs, may_pause, spec.continuous, rate_resource, spec.id)
        )
    return phases


def _other_resources(
    primary: str, needs: Iterable[NeedSpec], rate_resource: str | None
) -> tuple[tuple[Need, ...], str | None]:
    """Returns a phase's needs without the primary resource, and its rate resource if that is among them.

    A mode's rate resource sets the speed only of the phases that it works in.
    """
    others = tuple(need for need in needs_of(needs) if need.resource != primary)
    is_needed = any(need.resource == rate_resource for need in others)
    return others, rate_resource if is_needed else None


def _without_empty_phases(phases: Sequence[Phase]) -> tuple[Phase, ...]:
    """Drops the phases without work, but keeps the last if none has any.

    A phase stays continuous only if the empty phases between it and the previous one were continuous too.
    """
    kept: list[Phase] = []
    continuous = False
    for phase in phases:
        continuous = continuous and phase.continuous
        if phase.work:
            kept.append(phase if continuous == phase.continuous else phase._replace(continuous=False))
            continuous = True
    return tuple(kept) or (phases[-1]._replace(continuous=False),)
