"""Turns the decisions of a solution into times, by placing each operation as early as it can go.

This is the decoder of section 4.1 in Grumbach and Görlitz, "APEX: An Extensible Model for Agent-Assisted
Production Scheduling" (2026).
"""

from core.kernels.bundle import copy_into
from core.kernels.decoding.full_decoder import decode_full
from core.kernels.decoding.measuring import measure
from core.kernels.decoding.mode_choice import place
from core.kernels.decoding.placement import try_append
from core.kernels.decoding.readiness import plain_readiness
from core.kernels.decoding.stock import supplied_at
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NONE, Model
from core.kernels.schedule import Schedule, Solution


@subroutine
def evaluate(model: Model, solution: Solution, schedule: Schedule, kept: int) -> None:
    """Decodes the whole solution, and scores the result."""
    decode(model, solution, schedule, len(solution.order), kept)
    placement_order = schedule.queue if model.is_full else solution.order
    measure(model, placement_order, schedule)
    # Delays count on the last level, so that the search keeps none that gains nothing.
    for span in range(len(solution.delays)):
        schedule.score[len(schedule.score) - 1] += solution.delays[span]


@subroutine
def decode(model: Model, solution: Solution, schedule: Schedule, count: int, kept: int) -> None:
    """Places the first `count` operations of the order. An earlier plan has decided the first `kept`."""
    _reset_shop(model, schedule)
    if model.is_full:
        decode_full(model, solution, schedule, count, kept)
        return
    for position in range(count):
        operation = solution.order[position]
        mode = solution.modes[operation]
        ready, cause = plain_readiness(model, schedule, model.operations[operation])
        if mode != NONE:
            supplied = supplied_at(model, schedule.shop, model.modes[mode])
            if supplied > ready:
                ready = supplied
                cause = NONE
            if try_append(model, schedule, operation, mode, ready, cause):
                continue
        place(model, solution, schedule, operation, mode, ready, cause)


@kernel
def _reset_shop(model: Model, schedule: Schedule) -> None:
    """Leaves only the fixed work in the shop. It copies no more than a decoding can have changed."""
    shop = schedule.shop
    initial = schedule.initial_shop
    copy_into(shop.resource_states, initial.resource_states)
    copy_into(shop.profile_ends, initial.profile_ends)
    for profile in range(len(model.profiles)):
        for index in range(model.profiles[profile].first_breakpoint, initial.profile_ends[profile]):
            shop.breakpoints[index] = initial.breakpoints[index]
    copy_into(shop.stocks, initial.stocks)
    for material in range(len(model.materials)):
        if model.materials[material].is_produced:
            for step in range(model.materials[material].first_step, initial.stocks[material].last_step):
                shop.steps[step] = initial.steps[step]
    copy_into(shop.ranks, initial.ranks)
    copy_into(shop.ranking, initial.ranking)
    for index in range(len(model.pinned)):
        detail = schedule.details[model.pinned[index]]
        detail.reserved = detail.reserved_initially
