"""Simulates a shop without a plan, event by event.

Whenever something changes, the ready work of the lowest rank takes the resources that are free. Choices read
only standard times and the present state: a step's drawn end is only ever compared with the clock.
"""

from core.kernels.bundle import copy_into
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Record
from core.kernels.simulation.durations import begin_trajectory, draw_work, end_of, start_of
from core.kernels.simulation.layout import Queues, SimulatedShop


@subroutine
def dispatch_trajectory(shop: SimulatedShop, queues: Queues, seed: int) -> None:
    """Runs one trajectory. Work that the rule can never begin counts as ready just after the horizon."""
    begin_trajectory(shop, seed, False)
    _reset_queues(shop, queues)
    time = shop.now
    previous_time = shop.now - 1
    while time < NEVER:
        next_event = _receive_deliveries(shop, queues, previous_time, time)
        _end_due_steps(shop, queues, time)
        for position in range(queues.open_count[0]):
            index = queues.open_operations[position]
            next_event = min(next_event, _advance_operation(shop, queues, index, seed, time))
        previous_time = time
        time = next_event


@subroutine
def _reset_queues(shop: SimulatedShop, queues: Queues) -> None:
    copy_into(queues.stock, queues.initial_stock)
    queues.open_count[0] = 0
    for number in range(len(queues.resources)):
        resource = queues.resources[number]
        resource.family = resource.initial_family
        resource.free_units = shop.resources[number].capacity
        resource.owner = NONE
    for index in range(len(queues.operations)):
        operation = queues.operations[index]
        operation.pending_predecessors = operation.predecessor_count
        operation.ready = operation.release
        operation.mode = NONE
        operation.step_end = NEVER
        shop.ready_times[index] = shop.horizon + 1
        if not operation.pending_predecessors:
            _open_operation(queues, index)


@subroutine
def _open_operation(queues: Queues, index: int) -> None:
    """Inserts an operation among the open ones, behind those of its own rank and lower."""
    operation = queues.operations[index]
    position = queues.open_count[0]
    queues.open_count[0] += 1
    while position and queues.operations[queues.open_operations[position - 1]].rank > operation.rank:
        queues.open_operations[position] = queues.open_operations[position - 1]
        position -= 1
    queues.open_operations[position] = index


@kernel
def _close_operation(queues: Queues, index: int) -> None:
    """Removes an operation from the open ones."""
    kept_count = 0
    for position in range(queues.open_count[0]):
        other = queues.open_operations[position]
        queues.open_operations[kept_count] = other
        if other != index:
            kept_count += 1
    queues.open_count[0] = kept_count


@kernel
def _receive_deliveries(shop: SimulatedShop, queues: Queues, previous_time: int, time: int) -> int:
    """Adds what has come since the previous event to the stock. Returns when the next delivery comes."""
    next_delivery = NEVER
    for number in range(len(shop.receipts)):
        arrival = shop.ready_times[len(queues.operations) + number]
        if arrival > time:
            next_delivery = min(next_delivery, arrival)
        elif arrival > previous_time:
            receipt = shop.receipts[number]
            queues.stock[receipt.material] += receipt.quantity
    return next_delivery


@kernel
def _end_due_steps(shop: SimulatedShop, queues: Queues, time: int) -> None:
    """Ends each running step whose time is up. The scan starts over whenever the open operations change."""
    position = 0
    while position < queues.open_count[0]:
        index = queues.open_operations[position]
        is_due = queues.operations[index].step_end <= time
        open_operations_changed = is_due and _end_step(shop, queues, index, time)
        position = 0 if open_operations_changed else position + 1


@subroutine
def _end_step(shop: SimulatedShop, queues: Queues, index: int, time: int) -> bool:
    """Ends an operation's running step. Returns whether the open operations may have changed."""
    operation = queues.operations[index]
    mode = queues.modes[operation.mode]
    ended_step = operation.step
    _change_free_units(shop, queues, shop.steps[ended_step], 1)
    operation.step = ended_step + 1
    operation.step_end = NEVER
    if operation.step == operation.last_step and operation.after_changeover != NONE:
        operation.step = operation.after_changeover
        operation.last_step = mode.last_step
        operation.after_changeover = NONE
    if ended_step == mode.leaving_step and queues.resources[mode.resource].owner == index:
        queues.resources[mode.resource].owner = NONE
    is_finished = operation.step == operation.last_step
    if is_finished:
        _close_operation(queues, index)
    is_product_ready = ended_step == mode.product_step
    if is_product_ready:
        _pass_on_product(shop, queues, index, time)
    return bool(is_product_ready or is_finished)


@kernel
def _pass_on_product(shop: SimulatedShop, queues: Queues, index: int, time: int) -> None:
    """Adds what an operation produces to the stock, and opens the successors that waited only for it."""
    operation = queues.operations[index]
    mode = queues.modes[operation.mode]
    shop.ready_times[index] = time
    for number in range(mode.first_product, mode.last_lot):
        lot = queues.lots[number]
        queues.stock[lot.material] += lot.quantity
    for number in range(operation.first_successor, operation.last_successor):
        link = queues.successors[number]
        successor = queues.operations[link.operation]
        successor.pending_predecessors -= 1
        successor.ready = max(successor.ready, time + link.lag)
        if not successor.pending_predecessors:
            _open_operation(queues, link.operation)


@kernel
def _advance_operation(shop: SimulatedShop, queues: Queues, index: int, seed: int, time: int) -> int:
    """Begins an operation's next step if it can.

    Returns when to look at the operation again, which is NEVER if other work has to move first.
    """
    operation = queues.operations[index]
    if operation.step_end != NEVER:
        return int(operation.step_end)
    if operation.ready > time:
        return int(operation.ready)
    if operation.mode == NONE:
        return _begin_operation(shop, queues, index, seed, time)
    start = _possible_start(shop, queues, index, operation.step, seed, time)
    return _begin_step(shop, queues, index, seed, time) if start == time else start


@kernel
def _begin_operation(shop: SimulatedShop, queues: Queues, index: int, seed: int, time: int) -> int:
    """Begins an operation in the first mode that can start now. Returns when to look at it again."""
    operation = queues.operations[index]
    next_start = NEVER
    for number in range(operation.first_mode, operation.last_mode):
        mode = queues.modes[number]
        resource = queues.resources[mode.resource]
        if resource.free_units <= 0 or not _has_material(queues, mode):
            continue
        changeover_first, changeover_last = _changeover_steps(queues, mode)
        if changeover_first == NONE:
            continue
        first_step = changeover_first if changeover_first < changeover_last else mode.first_step
        start = _possible_start(shop, queues, index, first_step, seed, time)
        if start == time and resource.owner == NONE:
            _choose_mode(shop, queues, index, number)
            return _begin_step(shop, queues, index, seed, time)
        if start > time:
            next_start = min(next_start, start)
    return next_start


@kernel
def _has_material(queues: Queues, mode: Record) -> bool:
    number = mode.first_lot
    while number < mode.first_product:
        lot = queues.lots[number]
        if queues.stock[lot.material] < lot.quantity:
            return False
        number += 1
    return True


@kernel
def _changeover_steps(queues: Queues, mode: Record) -> tuple[int, int]:
    """Returns the run of steps that sets a mode's machine up for it, which begins at NONE if none may."""
    machine = queues.resources[mode.resource]
    if mode.family == NONE or machine.family == NONE or not machine.family_count:
        return 0, 0
    row = machine.first_changeover + machine.family * machine.family_count
    changeover = queues.changeovers[row + mode.family]
    return changeover.first_step, changeover.last_step


@subroutine
def _possible_start(
    shop: SimulatedShop, queues: Queues, index: int, step_number: int, seed: int, time: int
) -> int:
    """Returns when an operation could begin a step, or NEVER while other work has the resources for it."""
    step = shop.steps[step_number]
    for number in range(step.first_use, step.last_use):
        use = shop.uses[number]
        resource = queues.resources[use.resource]
        if resource.free_units < use.units or resource.owner not in (NONE, index):
            return NEVER
    return start_of(shop, step, seed, time)


@subroutine
def _choose_mode(shop: SimulatedShop, queues: Queues, index: int, mode_number: int) -> None:
    """Commits an operation to a mode: it lines up the steps, and takes the machine and the material."""
    operation = queues.operations[index]
    mode = queues.modes[mode_number]
    resource = queues.resources[mode.resource]
    operation.mode = mode_number
    changeover_first, changeover_last = _changeover_steps(queues, mode)
    if changeover_first < changeover_last:
        operation.step = changeover_first
        operation.last_step = changeover_last
        operation.after_changeover = mode.first_step
    else:
        operation.step = mode.first_step
        operation.last_step = mode.last_step
        operation.after_changeover = NONE
    if mode.family != NONE:
        resource.family = mode.family
    resource.owner = index if shop.resources[mode.resource].capacity == 1 else NONE
    for number in range(mode.first_lot, mode.first_product):
        lot = queues.lots[number]
        queues.stock[lot.material] -= lot.quantity


@subroutine
def _begin_step(shop: SimulatedShop, queues: Queues, index: int, seed: int, time: int) -> int:
    """Begins an operation's next step. Returns when that ends."""
    operation = queues.operations[index]
    step = shop.steps[operation.step]
    _change_free_units(shop, queues, step, -1)
    work = draw_work(shop, step, seed, index)
    operation.step_end = end_of(shop, step, seed, time, work)
    return int(operation.step_end)


@kernel
def _change_free_units(shop: SimulatedShop, queues: Queues, step: Record, sign: int) -> None:
    """Takes the units that a step uses if `sign` is -1, and gives them back if it is 1."""
    for number in range(step.first_use, step.last_use):
        use = shop.uses[number]
        queues.resources[use.resource].free_units += sign * use.units
