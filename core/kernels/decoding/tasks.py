"""Placing one task: the phases of a way, in the first time that all their resources have room for."""

from core.kernels.decoding.capacity_profiles import load, next_chance
from core.kernels.decoding.working_time import fit_hours, start_to_end_at, window_after
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule


@kernel
def fit_task(model: Model, schedule: Schedule, task: Record, earliest: int, facts: int) -> bool:
    """Sets the task's start, end and spans, and takes nothing. Its spans have their floors.

    Running work has `facts` phases that go on whatever else does, and has its primary resource already.
    """
    way, span = model.ways[task.way], schedule.spans[task.first_span]
    if way.last_phase - way.first_phase > 1 or facts or task.floor > earliest:
        return _fit_phases(model, schedule, task, earliest, facts)
    phase, earliest = model.phases[way.first_phase], max(earliest + span.delay, span.floor)
    while _fit_phase(model, schedule, task, phase, span, earliest, False):
        task.start, task.end = span.start, span.end
        if span.start == span.end:
            return True
        earliest = next_chance(model, schedule, way.track, way.units, span.start, span.end)
        if earliest == span.start:
            return True
    return False


@subroutine
def _fit_phases(model: Model, schedule: Schedule, task: Record, earliest: int, facts: int) -> bool:
    """Goes back a phase where continuity asks for it, and to the first if the primary resource is full."""
    way, spans = model.ways[task.way], schedule.spans
    first, last = task.first_span, task.first_span + way.last_phase - way.first_phase - 1
    spans[first].floor = max(spans[first].floor, earliest)
    if task.floor > earliest:
        _delay(model, task, spans[last], model.phases[way.last_phase - 1], task.floor)
    index = first
    while True:
        phase, span = model.phases[way.first_phase + index - first], spans[index]
        follows = spans[index - 1].end if index > first else earliest
        is_fact = index - first < facts
        if not _fit_phase(
            model,
            schedule,
            task,
            phase,
            span,
            max(follows + (0 if phase.continuous else span.delay), span.floor),
            is_fact,
        ):
            return False
        if phase.continuous and span.start > follows and not is_fact:
            index -= 1
            _delay(model, task, spans[index], model.phases[way.first_phase + index - first], span.start)
            continue
        start = spans[first].start
        if start < span.end and not facts:
            chance = next_chance(model, schedule, way.track, way.units, start, span.end)
            if chance > start:
                index, spans[first].floor = first, chance
                continue
        if index == last:
            task.start = spans[first].start = earliest if facts else start
            task.end = span.end
            return True
        index += 1


@kernel
def _work_of(task: Record, phase: Record) -> int:
    return int(phase.work if task.work == NONE else task.work)


@kernel
def _delay(model: Model, task: Record, span: Record, phase: Record, end: int) -> None:
    span.floor = max(span.floor, start_to_end_at(model, phase, _work_of(task, phase), end))


@kernel
def _fit_phase(
    model: Model, schedule: Schedule, task: Record, phase: Record, span: Record, earliest: int, is_fact: bool
) -> bool:
    while True:
        start, end = fit_hours(model, phase, earliest, _work_of(task, phase))
        if end == NEVER:
            return False
        earliest = start
        for index in range(phase.first_use, phase.last_use if start < end and not is_fact else 0):
            use = model.uses[index]
            if use.retained or end - start == phase.unpaused:
                earliest = next_chance(model, schedule, use.track, use.units, start, end)
            else:
                earliest = _chance_while_working(model, schedule, phase, use, start, end)
            if earliest > start:
                break
        if earliest == start:
            span.start, span.end = start, end
            return True


@subroutine
def _chance_while_working(
    model: Model, schedule: Schedule, phase: Record, use: Record, start: int, end: int
) -> int:
    for index in range(window_after(model, phase.first_window, phase.last_window, start), phase.last_window):
        since, until = max(start, model.windows[index].start), min(end, model.windows[index].end)
        if since >= end:
            break
        chance = next_chance(model, schedule, use.track, use.units, since, until)
        if chance > since:
            return chance
    return start


@kernel
def hold(model: Model, schedule: Schedule, task: Record, holder: int, sign: int) -> None:
    """Takes the resources of a fitted task, or with a `sign` of -1 gives them back."""
    if task.start == task.end:
        return
    way = model.ways[task.way]
    load(model, schedule.floor, way.track, sign * way.units, task.start, task.end, holder)
    for index in range(way.first_phase, way.last_phase):
        hold_phase(
            model,
            schedule,
            model.phases[index],
            schedule.spans[task.first_span + index - way.first_phase],
            holder,
            sign,
        )


@kernel
def hold_phase(model: Model, schedule: Schedule, phase: Record, span: Record, holder: int, sign: int) -> None:
    for index in range(phase.first_use, phase.last_use):
        use = model.uses[index]
        if use.retained or span.end - span.start == phase.unpaused:
            load(model, schedule.floor, use.track, sign * use.units, span.start, span.end, holder)
        else:
            _hold_while_working(model, schedule, phase, use, span, holder, sign)


@subroutine
def _hold_while_working(
    model: Model, schedule: Schedule, phase: Record, use: Record, span: Record, holder: int, sign: int
) -> None:
    for index in range(
        window_after(model, phase.first_window, phase.last_window, span.start), phase.last_window
    ):
        since, until = max(span.start, model.windows[index].start), min(span.end, model.windows[index].end)
        if since >= span.end:
            break
        load(model, schedule.floor, use.track, sign * use.units, since, until, holder)
