"""Resolves resources with their working hours and changeover rules."""

from collections.abc import Iterable

from core.model.calendars import Availability, Shift, to_rate
from core.model.changeovers import Changeover, ChangeoverRules
from core.model.problem import Resource
from core.model.work import MACHINE_PLACEHOLDER, Activity, Mode, Need, Phase
from core.plant import Calendar, Plant, ResourceSpec, TransitionsSpec
from core.plant.hours import OutageSpec
from core.plant.transitions import ChangeoverSpec, Cleanup
from core.resolve.modes import needs_of, stage_of
from core.times import TimeBase, whole_seconds


def resources_of(plant: Plant, time: TimeBase) -> dict[str, Resource]:
    """Resolves a plant's resources, in the state in which the plant file has them."""
    calendars = {calendar.id: calendar for calendar in plant.calendars}
    rules_by_machine: dict[str, ChangeoverRules] = {}
    for table in plant.transitions:
        rules_by_machine |= dict.fromkeys(table.resources, _changeover_rules(table))

    resources = {}
    for spec in plant.resources:
        availability = _availability(calendars.get(spec.calendar or ""), spec.unavailable, spec.rate, time)
        vacated = [outage for outage in spec.unavailable if outage.vacate]
        retention = None
        if spec.retention_calendar or vacated:
            retention = _availability(calendars.get(spec.retention_calendar or ""), vacated, 1.0, time)
        rules = rules_by_machine.get(spec.id)
        resources[spec.id] = Resource(
            spec.id, spec.capacity, availability, retention, rules, _initial_families(spec)
        )
    return resources


def hours_of(calendar: Calendar | None, time: TimeBase) -> Availability:
    """Resolves a calendar by itself. Without one, all hours count."""
    return _availability(calendar, (), 1.0, time)


def _availability(
    calendar: Calendar | None, outages: Iterable[OutageSpec], rate: float, time: TimeBase
) -> Availability:
    downtimes = tuple((time.resolve(outage.start), time.resolve_optional(outage.end)) for outage in outages)
    period_specs = calendar.periods if calendar else ()
    periods = tuple(
        Shift(
            time.resolve(period.start), time.resolve(period.end), to_rate(rate, period.rate), period.capacity
        )
        for period in period_specs
    )
    return Availability(calendar, time.zone, downtimes, periods, rate)


def _initial_families(resource: ResourceSpec) -> tuple[str, ...]:
    if isinstance(resource.initial_family, str):
        return (resource.initial_family,)
    return resource.initial_family or ()


def _changeover_rules(table: TransitionsSpec) -> ChangeoverRules:
    needs = needs_of(table.needs)
    pairs = {}
    for before, row in table.matrix.items():
        for after, spec in row.items():
            pairs[before, after] = _changeover(spec, "changeover", needs)
    patterns = {
        pattern.families: _changeover(pattern, "changeover " + ">".join(pattern.families), needs)
        for pattern in table.patterns
    }
    cleanups = {family: _cleanup(cleanup, needs) for family, cleanup in table.cleanup.items()}
    return ChangeoverRules(pairs, patterns, cleanups)


def _changeover(spec: ChangeoverSpec, name: str, needs: tuple[Need, ...]) -> Changeover:
    """Resolves a changeover. `name` is the id of the activity that its `work` stands for."""
    clearing = stage_of(spec.follow_up, MACHINE_PLACEHOLDER, 1)
    preparation = stage_of(spec.preparation, MACHINE_PLACEHOLDER, 1) + _stage_of_work(name, spec.work, needs)
    return Changeover(clearing, preparation, spec.cost)


def _cleanup(spec: Cleanup, needs: tuple[Need, ...]) -> Changeover:
    clearing = stage_of(spec.follow_up, MACHINE_PLACEHOLDER, 1) + _stage_of_work("cleanup", spec.work, needs)
    return Changeover(clearing, (), spec.cost)


def _stage_of_work(name: str, work: float, needs: tuple[Need, ...]) -> tuple[Activity, ...]:
    """Writes out the short form `work` as one activity on the machine, or as none if it is zero."""
    seconds = whole_seconds(work)
    if not seconds:
        return ()
    mode = Mode(MACHINE_PLACEHOLDER, seconds, phases=(Phase(seconds, needs),))
    return (Activity(name, (mode,)),)
