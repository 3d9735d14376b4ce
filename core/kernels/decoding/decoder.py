"""From decisions to times (section 4.1 of the APEX paper)."""

from core.kernels.bundle import copy_into
from core.kernels.decoding.construction import construct
from core.kernels.decoding.measuring import measure
from core.kernels.decoding.mode_choice import place
from core.kernels.decoding.placement import append
from core.kernels.decoding.readiness import plain_readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model
from core.kernels.schedule import Schedule, Solution


@subroutine
def evaluate(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    """Places each operation, in order, as early as it can go, and scores the result."""
    decode(model, solution, schedule, len(solution.order), kept)
    measure(model, schedule.queue if model.intricate else solution.order, schedule)
    for span in range(len(solution.delays)):
        schedule.score[len(schedule.score) - 1] += solution.delays[span]


@subroutine
def decode(model: Model, solution: Solution, schedule: Schedule, count: int, kept: int) -> None:
    """The first `count` of the order. An earlier plan has decided the first `kept`."""
    _reopen(model, schedule)
    if model.intricate:
        construct(model, solution, schedule, count, kept)
        return
    for position in range(count):
        index = solution.order[position]
        mode = solution.modes[index]
        ready, cause = plain_readiness(model, schedule, model.operations[index])
        if mode != NONE:
            supplied = supplied_at(model, schedule.floor, model.modes[mode])
            if supplied > ready:
                ready, cause = supplied, NONE
            if append(model, schedule, index, mode, ready, cause):
                continue
        place(model, solution, schedule, index, mode, ready, cause)


@kernel
def _reopen(model: Model, schedule: Schedule) -> None:
    floor, opening = schedule.floor, schedule.opening
    copy_into(floor.stations, opening.stations)
    copy_into(floor.ends, opening.ends)
    for track in range(len(model.tracks)):
        for index in range(model.tracks[track].first_entry, opening.ends[track]):
            floor.entries[index] = opening.entries[index]
    copy_into(floor.stocks, opening.stocks)
    for number in range(len(model.materials)):
        material = model.materials[number]
        for index in range(
            material.first_step, opening.stocks[number].last_step if material.is_produced else 0
        ):
            floor.steps[index] = opening.steps[index]
    copy_into(floor.ranks, opening.ranks)
    copy_into(floor.ranking, opening.ranking)
    for place_in_list in range(len(model.pinned)):
        detail = schedule.details[model.pinned[place_in_list]]
        detail.walled = detail.walled_at_opening
