"""Placing what is left of started work."""

from core.kernels.decoding.capacity_profiles import load
from core.kernels.decoding.placement import RESUMING, RUNNING, commit, facts_of, fill, follow_up, lay_out
from core.kernels.decoding.stages import MAIN, begin_task, next_task
from core.kernels.decoding.tasks import fit_task, hold_phase
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers
from core.kernels.schedule import Schedule, Solution


@subroutine
def place_started(
    model: Model, solution: Solution, schedule: Schedule, running: Numbers, ended: Numbers, paused: Numbers
) -> None:
    """Running work goes on now, even beyond capacity. Paused work resumes as soon as there is room."""
    # What running work does next must wait for what all of it is doing now.
    for place in range(len(running)):
        _hold_facts(model, solution, schedule, running[place], 1)
    for place in range(len(running)):
        _hold_facts(model, solution, schedule, running[place], -1)
        _go_on(model, solution, schedule, running[place], RUNNING)
    for place in range(len(ended)):
        _follow_up(model, solution, schedule, ended[place])
    for place in range(len(paused)):
        if _go_on(model, solution, schedule, paused[place], RESUMING):
            _hold_until_resumed(model, schedule, paused[place])


@subroutine
def _hold_facts(model: Model, solution: Solution, schedule: Schedule, index: int, sign: int) -> None:
    mode, task = (
        model.modes[model.operations[index].first_mode],
        schedule.tasks[next_task(model, schedule, index)],
    )
    way, facts = model.ways[mode.way], facts_of(model, mode.way)
    if sign > 0:
        task.work, task.floor = NONE, -NEVER
        begin_task(model, solution, schedule, index, task, mode.way, MAIN)
        if not fit_task(model, schedule, task, model.now, facts):
            task.end = NEVER
    if task.end < NEVER:
        load(model, schedule.floor, way.track, sign * way.units, model.now, task.end, index)
        for phase in range(facts):
            span = schedule.spans[task.first_span + phase]
            hold_phase(model, schedule, model.phases[way.first_phase + phase], span, index, sign)


@subroutine
def _go_on(model: Model, solution: Solution, schedule: Schedule, index: int, how: int) -> bool:
    mode, slot = model.operations[index].first_mode, schedule.slots[index]
    schedule.details[index].done = True
    if not lay_out(model, solution, schedule, index, mode, model.operations[index].release, how):
        fill(slot, mode, NEVER, NEVER, NONE)
        return False
    commit(model, solution, schedule, index, how)
    slot.cause = slot.previous = NONE
    return True


@kernel
def _follow_up(model: Model, solution: Solution, schedule: Schedule, index: int) -> None:
    mode, end, detail = (
        model.operations[index].first_mode,
        model.particulars[index].ended,
        schedule.details[index],
    )
    fill(schedule.slots[index], mode, end, end, NONE)
    detail.done, detail.over = True, end
    if not follow_up(model, solution, schedule, index, model.now):
        fill(schedule.slots[index], mode, NEVER, NEVER, NONE)
        return
    commit(model, solution, schedule, index, RUNNING)
    station = schedule.floor.stations[detail.resource]
    if model.resources[detail.resource].single:
        station.free = max(station.free, detail.leaves)


@kernel
def _hold_until_resumed(model: Model, schedule: Schedule, index: int) -> None:
    """It keeps its primary resource meanwhile, but not a second time while its restart has that."""
    way, resumes = model.ways[model.modes[schedule.slots[index].mode].way], schedule.slots[index].start
    since = model.now
    while since < resumes:
        until, then = resumes, resumes
        for place in range(model.particulars[index].first_task, next_task(model, schedule, index)):
            task = schedule.tasks[place]
            if (
                model.ways[task.way].track == way.track
                and since < task.end
                and task.start < min(until, task.end)
            ):
                until, then = task.start, task.end
        if since < until:
            load(model, schedule.floor, way.track, way.units, since, until, index)
        since = then
