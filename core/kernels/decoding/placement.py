"""Placing one operation in one mode: its changeover, preparation, main work and follow-up."""

import math

from core.kernels.decoding.stages import MAIN, Stage, add_task, begin_task, lift, next_task, place_stage
from core.kernels.decoding.stock import book
from core.kernels.decoding.tasks import fit_task, hold
from core.kernels.decoding.working_time import window_after
from core.kernels.hooks import ask
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Record
from core.kernels.schedule import Schedule, Solution

#: Changeovers that every model has.
NO_CHANGEOVER = 0
#: How an operation takes its machine: after the work that is there, in any gap, or as work that has begun.
IN_TURN, IN_GAP, RESUMING, RUNNING = range(4)
#: More work than this from an extension would not fit the integers of working time.
_MOST_ADDED = 3e9


@kernel
def fill(slot: Record, mode: int, start: int, end: int, cause: int) -> None:
    slot.mode, slot.start, slot.end, slot.ready, slot.cause, slot.previous = (
        mode,
        start,
        end,
        end,
        cause,
        NONE,
    )


@kernel
def append(model: Model, schedule: Schedule, index: int, mode: int, ready: int, cause: int) -> bool:
    """The common case: plain work follows the last on a private machine, with nothing in its way."""
    record = model.modes[mode]
    station = schedule.floor.stations[record.resource]
    start = max(ready, station.free)
    end = start + record.work
    if end > station.clear_until or not record.plain:
        return False
    slot = schedule.slots[index]
    fill(slot, mode, start, end, station.last if start > ready else cause)
    slot.previous, station.free, station.last = station.last, end, index
    book(model, schedule.floor, record, end, 1)
    return True


@subroutine
def lay_out(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, ready: int, how: int
) -> bool:
    """Fills its slot and holds its resources, or finds no room and holds none. `commit` or `lift` follows."""
    record, detail, slot = model.modes[mode], schedule.details[index], schedule.slots[index]
    resource, station = model.resources[record.resource], schedule.floor.stations[record.resource]
    takes_turn = (
        resource.single and record.work > 0 and how != RUNNING and (how != IN_GAP or resource.sequenced)
    )
    detail.tasks, detail.spans, detail.prepared, detail.charge = 0, 0, False, 0.0
    earliest = station.free if takes_turn else model.now
    schedule.cursor[0].blocker = station.last if earliest > ready else NONE
    if (takes_turn and resource.sequenced) or record.first_activity < record.first_follow_up:
        earliest = _prepare(model, solution, schedule, index, mode, earliest, takes_turn and how != RESUMING)
    has_activities = detail.tasks > 0 or record.first_follow_up < record.last_activity
    start = max(earliest, ready)
    end = start + record.work
    if not (record.simple and how == IN_TURN and end <= station.clear_until):
        main = schedule.tasks[next_task(model, schedule, index)]
        if start == NEVER or not _fit_main(model, solution, schedule, index, mode, start, how):
            lift(model, schedule, index, 0)
            return False
        add_task(model, schedule, index, main)
        start, end = main.start, main.end
    fill(slot, mode, start, end, schedule.cursor[0].blocker if start > ready else NONE)
    slot.previous = station.last if slot.cause == NONE and takes_turn else slot.cause
    if slot.cause == index:
        slot.cause = slot.previous = station.last
    detail.leaves = detail.over = end
    detail.setup, detail.cost = 0, 0.0
    return not has_activities or follow_up(model, solution, schedule, index, end)


@kernel
def _fit_main(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, earliest: int, how: int
) -> bool:
    record, task = model.modes[mode], schedule.tasks[next_task(model, schedule, index)]
    task.activity, task.work, task.floor = NONE, NONE, schedule.details[index].floor
    for activity in range(record.first_follow_up, record.last_activity):
        if model.activities[activity].holds_product:
            task.floor = -NEVER
    begin_task(model, solution, schedule, index, task, record.way, MAIN)
    return fit_task(model, schedule, task, earliest, facts_of(model, record.way) if how == RUNNING else 0)


@kernel
def facts_of(model: Model, way: int) -> int:
    """How many phases of running work cannot wait: the one that it is in, and those continuous with it."""
    first = model.ways[way].first_phase
    count = 1
    while first + count < model.ways[way].last_phase and model.phases[first + count].continuous:
        count += 1
    return count


@kernel
def changeover_of(model: Model, schedule: Schedule, index: int, mode: int) -> int:
    """What its machine must do before it, as the machine stands; NONE if it may not follow."""
    machine = model.modes[mode].resource
    resource, station, family = (
        model.resources[machine],
        schedule.floor.stations[machine],
        model.particulars[index].family,
    )
    if resource.first_turn == NONE or family == NONE or not model.modes[mode].work:
        return NO_CHANGEOVER
    return int(model.turns[resource.first_turn + station.state + family].changeover)


@kernel
def _prepare(
    model: Model, solution: Solution, schedule: Schedule, index: int, mode: int, free: int, changes_over: bool
) -> int:
    """Places all that comes before the main work, and returns when that may start."""
    record, detail = model.modes[mode], schedule.details[index]
    machine, opens, first = record.resource, model.particulars[index].opens, record.first_activity
    resource, station, earliest = model.resources[machine], schedule.floor.stations[machine], free
    if changes_over and resource.sequenced:
        number = changeover_of(model, schedule, index, mode)
        if number == NONE:
            return NEVER
        detail.charge = model.changeovers[number].cost
        detail.prepared = mode == resource.head_start_mode and station.last == NONE
        change = model.changeovers[resource.head_start if detail.prepared else number]
        if change.first_activity < change.first_preparation:
            stage = Stage(change.first_activity, change.first_preparation, free, machine, free, -NEVER, NONE)
            if place_stage(model, solution, schedule, index, stage) == NEVER:
                return NEVER
            earliest = free = _leaves(model, schedule, index, machine, free)
        if change.first_preparation < change.last_activity:
            stage = Stage(
                change.first_preparation, change.last_activity, max(free, opens), machine, free, -NEVER, NONE
            )
            earliest = place_stage(model, solution, schedule, index, stage)
        if len(model.additions) and not detail.prepared and earliest < NEVER:
            earliest = max(earliest, _add_for_extensions(model, solution, schedule, index, machine, free))
    last = record.first_follow_up
    if detail.prepared:
        rest = model.changeovers[resource.head_start + 1]
        first, last = rest.first_activity, rest.last_activity
    if first < last and earliest < NEVER:
        stage = Stage(first, last, opens, machine, free, -NEVER, NONE)
        earliest = max(earliest, place_stage(model, solution, schedule, index, stage))
    return earliest


@subroutine
def _add_for_extensions(
    model: Model, solution: Solution, schedule: Schedule, index: int, machine: int, free: int
) -> int:
    end, earliest = free, max(free, model.particulars[index].opens)
    for number in range(len(model.additions)):
        hook = model.additions[number]
        activity = model.added[hook.target + machine]
        work = (
            0.0
            if activity == NONE
            else ask(schedule, hook, machine, schedule.floor.stations[machine].last, index)
        )
        if work > 0:
            stage = Stage(
                activity, activity + 1, earliest, machine, free, -NEVER, math.ceil(min(work, _MOST_ADDED))
            )
            end = max(end, place_stage(model, solution, schedule, index, stage))
    return end


@kernel
def _leaves(model: Model, schedule: Schedule, index: int, machine: int, free: int) -> int:
    for place in range(model.particulars[index].first_task, next_task(model, schedule, index)):
        if model.ways[schedule.tasks[place].way].resource == machine:
            free = max(free, schedule.tasks[place].end)
    return free


@kernel
def follow_up(model: Model, solution: Solution, schedule: Schedule, index: int, earliest: int) -> bool:
    """Places what comes after the main work, and sums up all its activities."""
    slot, detail = schedule.slots[index], schedule.details[index]
    record = model.modes[slot.mode]
    stage = Stage(record.first_follow_up, record.last_activity, earliest, NONE, earliest, detail.floor, NONE)
    if stage.first < stage.last and place_stage(model, solution, schedule, index, stage) == NEVER:
        lift(model, schedule, index, 0)
        return False
    slot.ready = max(slot.end, sum_up(model, schedule, index))
    detail.leaves = _leaves(model, schedule, index, record.resource, slot.end)
    return True


@kernel
def sum_up(model: Model, schedule: Schedule, index: int) -> int:
    """Notes what its activities cost and when they are over. Returns until when they hold its product."""
    detail, held = schedule.details[index], -NEVER
    detail.setup, detail.cost = 0, 0.0
    for place in range(model.particulars[index].first_task, next_task(model, schedule, index)):
        task = schedule.tasks[place]
        if task.activity != NONE:
            activity, way = model.activities[task.activity], model.ways[task.way]
            detail.over, detail.cost = max(detail.over, task.end), detail.cost + way.cost
            if activity.gene < 0:
                detail.setup += way.work if task.work == NONE else task.work
            if activity.holds_product:
                held = max(held, task.end)
    return held


@kernel
def commit(model: Model, solution: Solution, schedule: Schedule, index: int, how: int) -> None:
    """Books the material of an operation that is laid out, and moves its machine on."""
    slot, floor = schedule.slots[index], schedule.floor
    record = model.modes[slot.mode]
    resource, station = model.resources[record.resource], floor.stations[record.resource]
    book(model, floor, record, slot.ready, 1)
    schedule.details[index].resource = record.resource
    if not (resource.single and record.work) or (how == IN_GAP and not resource.sequenced):
        return
    station.free, station.last = max(station.free, schedule.details[index].leaves), index
    note_family(model, schedule, index, record)
    if resource.private and how == IN_TURN and station.clear_until < station.free:
        _look_ahead(model, schedule, record)


@kernel
def note_family(model: Model, schedule: Schedule, index: int, record: Record) -> None:
    family, station = model.particulars[index].family, schedule.floor.stations[record.resource]
    if family != NONE:
        station.campaign = record.work + (station.campaign if family == station.family else 0)
        station.family, first_turn = family, model.resources[record.resource].first_turn
        if first_turn != NONE:
            station.state = model.turns[first_turn + station.state + family].state


@kernel
def _look_ahead(model: Model, schedule: Schedule, record: Record) -> None:
    """Notes how far the way is clear for `append`, which does not write to the machine's track."""
    resource, floor = model.resources[record.resource], schedule.floor
    station = floor.stations[record.resource]
    if floor.entries[floor.ends[record.resource] - 1].at <= station.free:
        window = model.windows[
            window_after(model, resource.first_window, resource.last_window, station.free - 1)
        ]
        station.clear_until = window.end


@kernel
def set_wall(model: Model, schedule: Schedule, index: int, stands: bool) -> None:
    """Holds the time of a pinned start free, or lets it go."""
    if schedule.details[index].walled != stands:
        schedule.details[index].walled = stands
        hold(model, schedule, schedule.tasks[model.operations[index].wall], index, 1 if stands else -1)


@subroutine
def lay_out_at_pin(model: Model, solution: Solution, schedule: Schedule, index: int, ready: int) -> bool:
    """In the time that was held free for it, which it gives up either way."""
    set_wall(model, schedule, index, False)
    pin, mode = model.operations[index].pin, schedule.details[index].wall_mode
    if ready > pin or not lay_out(model, solution, schedule, index, mode, pin, IN_GAP):
        return False
    if schedule.slots[index].start > pin:
        lift(model, schedule, index, 0)
    return bool(schedule.slots[index].start == pin)
