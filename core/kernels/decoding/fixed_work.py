"""Places what is fixed before any search: started work, pinned starts, and the frozen part of the plan."""

from core.kernels.bundle import Bundle, copy_into
from core.kernels.decoding.frozen_work import place_frozen_work, reserve_material
from core.kernels.decoding.placement import set_reservation
from core.kernels.decoding.stages import MAIN_WORK, apply_hints
from core.kernels.decoding.started_work import place_started_work
from core.kernels.decoding.tasks import fit_task
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records, record
from core.kernels.schedule import Schedule, Solution

#: An operation that is to be fixed where the released plan has it, or as near to that as it can be.
FROZEN_OPERATION = record(
    "operation",
    "start",  # Its pinned start, or else its released one.
    "freeze_end",  # It keeps its place in the order if it is ready by the end of the freeze window.
    "keeps_order",  # Whether the freeze protects the order on its resource.
    "may_leave",  # Whether it may go to another resource.
)


class FixedWork(Bundle):
    """The operations that no search may move. Each list is in order of start."""

    running: Numbers
    #: Their main work has ended, and only follow-ups are left.
    ended: Numbers
    paused: Numbers
    frozen: Records


@subroutine
def place_fixed_work(model: Model, solution: Solution, schedule: Schedule, fixed: FixedWork) -> None:
    """Places started work, reserves the pinned starts, places frozen work, and saves the initial shop.

    `solution` has the modes and routes to keep where possible. What is fixed is marked as `done`. Frozen
    work that cannot be fixed is left to the decoder.
    """
    place_started_work(model, solution, schedule, fixed.running, fixed.ended, fixed.paused)
    _reserve_pins(model, solution, schedule)
    place_frozen_work(model, solution, schedule, fixed.frozen)
    reserve_material(model, schedule, fixed.frozen)
    _save_initial_shop(model, schedule)


@kernel
def _reserve_pins(model: Model, solution: Solution, schedule: Schedule) -> None:
    """Reserves the time of each pinned start. The operations that have only one mode go first."""
    for has_choice in range(2):
        for index in range(len(model.pinned)):
            operation = model.pinned[index]
            operation_row = model.operations[operation]
            mode_count = operation_row.last_mode - operation_row.first_mode
            if operation_row.pin < NEVER and has_choice == (mode_count > 1):
                _reserve_pin(model, schedule, operation, solution.modes[operation])


@kernel
def _reserve_pin(model: Model, schedule: Schedule, operation: int, preferred_mode: int) -> None:
    """Reserves the preferred mode if that can start at the pin, or else the one that can and ends first."""
    best_mode = NONE
    best_end = NEVER
    for mode in range(model.operations[operation].first_mode, model.operations[operation].last_mode):
        end = _fit_reservation(model, schedule, operation, mode)
        if end < NEVER and (mode == preferred_mode or end < best_end):
            best_mode = mode
            best_end = -NEVER if mode == preferred_mode else end
    if best_mode == NONE:
        return
    _fit_reservation(model, schedule, operation, best_mode)
    schedule.details[operation].reserved_mode = best_mode
    set_reservation(model, schedule, operation, True)
    machine = model.modes[best_mode].resource
    if model.resources[machine].sequenced and model.modes[best_mode].work:
        _link_reservation(model, schedule, operation, machine)


@kernel
def _link_reservation(model: Model, schedule: Schedule, operation: int, machine: int) -> None:
    """Inserts an operation into its machine's linked list of reservations, which is in order of start."""
    state = schedule.shop.resource_states[machine]
    before = NONE
    after = state.first_reservation
    while after != NONE and model.operations[after].pin <= model.operations[operation].pin:
        before = after
        after = schedule.details[after].next_reservation
    schedule.details[operation].next_reservation = after
    if before == NONE:
        state.first_reservation = operation
    else:
        schedule.details[before].next_reservation = operation


@subroutine
def _fit_reservation(model: Model, schedule: Schedule, operation: int, mode: int) -> int:
    """Returns when the main work would end if it began at its pin, or NEVER if it cannot begin then."""
    operation_row = model.operations[operation]
    task = schedule.tasks[operation_row.reservation]
    task.task_mode = model.modes[mode].task_mode
    task.work = NONE
    task.min_end = -NEVER
    task_mode_row = model.task_modes[task.task_mode]
    for phase in range(task_mode_row.last_phase - task_mode_row.first_phase):
        schedule.spans[task.first_span + phase].min_start = -NEVER
    apply_hints(model, schedule, operation, task, MAIN_WORK)
    fits = fit_task(model, schedule, task, operation_row.release, 0) and task.start == operation_row.pin
    return task.end if fits else NEVER


@kernel
def _save_initial_shop(model: Model, schedule: Schedule) -> None:
    for index in range(len(model.pinned)):
        detail = schedule.details[model.pinned[index]]
        detail.reserved_initially = detail.reserved
    shop = schedule.shop
    initial = schedule.initial_shop
    copy_into(initial.resource_states, shop.resource_states)
    copy_into(initial.profile_ends, shop.profile_ends)
    copy_into(initial.breakpoints, shop.breakpoints)
    copy_into(initial.stocks, shop.stocks)
    copy_into(initial.steps, shop.steps)
    copy_into(initial.ranks, shop.ranks)
    copy_into(initial.ranking, shop.ranking)
