"""The order of work on a sequenced machine: blocks, the common job order, pins ahead, and the cleanup."""

from core.kernels.decoding.placement import set_wall, sum_up
from core.kernels.decoding.stages import Stage, place_stage
from core.kernels.decoding.working_time import worked_by
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model
from core.kernels.schedule import Schedule, Solution
from core.model.units import FULL_RATE


@kernel
def join_sequence(model: Model, schedule: Schedule, index: int, machine: int) -> None:
    """For an operation that is laid out. Pinned starts that it has gone past can no longer be kept."""
    floor, station, job = schedule.floor, schedule.floor.stations[machine], model.operations[index].job
    station.expects, pinned = model.particulars[index].follower, station.first_wall
    while pinned != NONE and model.operations[pinned].pin < schedule.details[index].leaves:
        set_wall(model, schedule, pinned, False)
        station.first_wall = pinned = schedule.details[pinned].next_wall
    if model.resources[machine].shares_job_order:
        if floor.ranks[job] == NONE:
            schedule.details[index].ranked = True
            floor.ranks[job] = floor.ranking[len(floor.ranks)]
            floor.ranking[floor.ranks[job]] = job
            floor.ranking[len(floor.ranks)] += 1
        station.rank = floor.ranks[job]


@kernel
def leave_sequence(model: Model, schedule: Schedule, index: int) -> None:
    """Undoes what `join_sequence` did beyond the machine itself, and holds its pinned time again."""
    floor = schedule.floor
    if schedule.details[index].ranked:
        floor.ranks[model.operations[index].job] = NONE
        floor.ranking[len(floor.ranks)] -= 1
    set_wall(model, schedule, index, schedule.details[index].had_wall != 0)


@kernel
def pin_in_the_way(model: Model, schedule: Schedule, index: int) -> int:
    """The pinned operation for which one that is laid out would leave its machine too late, if any."""
    record = model.modes[schedule.slots[index].mode]
    pinned: int = schedule.floor.stations[record.resource].first_wall if record.work else NONE
    while pinned != NONE and not schedule.details[pinned].walled:
        pinned = schedule.details[pinned].next_wall
    return NONE if pinned == NONE or _leaves_time(model, schedule, index, pinned) else pinned


@subroutine
def _leaves_time(model: Model, schedule: Schedule, index: int, pinned: int) -> bool:
    """An estimate: it adds up the work on the machine, and takes the other resources to be there."""
    record = model.modes[schedule.details[pinned].wall_mode]
    resource, state = model.resources[record.resource], schedule.floor.stations[record.resource].state
    work = _work_on(model, record.first_activity, record.first_follow_up, record.resource)
    if resource.first_turn != NONE and model.particulars[pinned].family != NONE:
        if model.particulars[index].family != NONE:
            state = model.turns[resource.first_turn + state + model.particulars[index].family].state
        number = model.turns[resource.first_turn + state + model.particulars[pinned].family].changeover
        if number == NONE:
            return False
        change = model.changeovers[number]
        work += _work_on(model, change.first_activity, change.last_activity, record.resource)
    leaves, pin = schedule.details[index].leaves, model.operations[pinned].pin
    first, last = resource.first_window, resource.last_window
    between = worked_by(model, first, last, pin) - worked_by(model, first, last, leaves)
    return bool(leaves <= pin and between >= work * FULL_RATE)


@kernel
def _work_on(model: Model, first: int, last: int, machine: int) -> int:
    total = 0
    for activity in range(first, last):
        least = NEVER
        for way in range(model.activities[activity].first_way, model.activities[activity].last_way):
            least = min(least, model.ways[way].work if model.ways[way].resource == machine else 0)
        total += least if least < NEVER else 0
    return total


@subroutine
def clean_up(model: Model, solution: Solution, schedule: Schedule) -> None:
    """Gives each machine that has worked its cleanup. One that finds no room is `neglected`."""
    for machine in range(len(model.resources)):
        resource, station, index = (
            model.resources[machine],
            schedule.floor.stations[machine],
            len(model.operations) + machine,
        )
        detail = schedule.details[index]
        detail.tasks = detail.spans = detail.setup = detail.neglected = 0
        detail.over, detail.cost, detail.charge = -NEVER, 0.0, 0.0
        if resource.first_turn == NONE or station.last == NONE:
            continue
        cleanup = model.changeovers[
            model.turns[resource.first_turn + station.state + model.families].changeover
        ]
        stage = Stage(
            cleanup.first_activity, cleanup.last_activity, station.free, machine, station.free, -NEVER, NONE
        )
        if place_stage(model, solution, schedule, index, stage) == NEVER:
            detail.neglected = True
        else:
            detail.charge = cleanup.cost
            sum_up(model, schedule, index)
