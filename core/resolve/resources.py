"""Resources with their hours and changeovers."""

from core import plant as file
from core.model.calendars import Availability, Shift, to_rate
from core.model.changeovers import Changeover, ChangeoverRules
from core.model.problem import Resource
from core.model.work import THE_MACHINE, Activity, Mode, Need, Phase
from core.plant import transitions as tables
from core.resolve.modes import needs_of, stage_of
from core.times import TimeBase, whole_seconds


def resources_of(plant: file.Plant, time: TimeBase) -> dict[str, Resource]:
    calendars = {calendar.id: calendar for calendar in plant.calendars}
    transitions: dict[str, ChangeoverRules] = {}
    for table in plant.transitions:
        transitions |= dict.fromkeys(table.resources, _transitions(table))

    def hours(calendar: str | None, outages: list[tuple[int, int | None]], rate: float) -> Availability:
        known = calendars.get(calendar or "")
        periods = (
            Shift(time.resolve(it.start), time.resolve(it.end), to_rate(rate, it.rate), it.capacity)
            for it in (known.periods if known else ())
        )
        return Availability(known, time.zone, tuple(outages), tuple(periods), rate)

    resources = {}
    for it in plant.resources:
        outages = [(time.resolve(out.start), time.optional(out.end)) for out in it.unavailable]
        vacated = [span for span, out in zip(outages, it.unavailable, strict=True) if out.vacate]
        resources[it.id] = Resource(
            it.id,
            it.capacity,
            hours(it.calendar, outages, it.rate),
            hours(it.retention_calendar, vacated, 1.0) if it.retention_calendar or vacated else None,
            transitions.get(it.id),
            (it.initial_family,) if isinstance(it.initial_family, str) else it.initial_family or (),
        )
    return resources


def pattern_name(pattern: tables.Pattern) -> str:
    """The id of the activity that a pattern's `work` stands for."""
    return "changeover " + ">".join(pattern.families)


def _transitions(table: file.TransitionsSpec) -> ChangeoverRules:
    needs = needs_of(table.needs)

    def changeover(listed: tables.ChangeoverSpec, name: str) -> Changeover:
        return Changeover(
            stage_of(listed.follow_up, THE_MACHINE, 1),
            stage_of(listed.preparation, THE_MACHINE, 1) + _short(name, listed.work, needs),
            listed.cost,
        )

    return ChangeoverRules(
        {(a, b): changeover(it, "changeover") for a, row in table.matrix.items() for b, it in row.items()},
        {it.families: changeover(it, pattern_name(it)) for it in table.patterns},
        {
            family: Changeover(
                stage_of(it.follow_up, THE_MACHINE, 1) + _short("cleanup", it.work, needs), (), it.cost
            )
            for family, it in table.cleanup.items()
        },
    )


def _short(name: str, work: float, needs: tuple[Need, ...]) -> tuple[Activity, ...]:
    if not (seconds := whole_seconds(work)):
        return ()
    return (Activity(name, (Mode(THE_MACHINE, seconds, phases=(Phase(seconds, needs),)),)),)
