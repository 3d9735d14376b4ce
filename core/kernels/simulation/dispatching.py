"""A shop without a plan: whenever something changes, the ready work of the lowest rank takes what is free.

Choices read standard times and the present state alone. A step's drawn end is only ever compared with the
clock.
"""

from core.kernels.bundle import copy_into
from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, NONE, Record
from core.kernels.simulation.durations import actual_work, begin, end_of, start_of
from core.kernels.simulation.layout import Queues, SimulatedShop


@subroutine
def dispatch(floor: SimulatedShop, queues: Queues, luck: int) -> None:
    """Work that the rule can never begin counts as ready just after the horizon."""
    begin(floor, luck, False)
    _open_the_shop(floor, queues)
    time, before = floor.now, floor.now - 1
    while time < NEVER:
        wake = _receive(floor, queues, before, time)
        place = 0
        while place < queues.open[len(queues.tasks)]:
            index = queues.open[place]
            is_changed = queues.tasks[index].until <= time and _end_step(floor, queues, index, time)
            place = 0 if is_changed else place + 1
        for place in range(queues.open[len(queues.tasks)]):
            wake = min(wake, _go_on(floor, queues, queues.open[place], luck, time))
        time, before = wake, time


@subroutine
def _open_the_shop(floor: SimulatedShop, queues: Queues) -> None:
    copy_into(queues.stock, queues.opening_stock)
    queues.open[len(queues.tasks)] = 0
    for resource in range(len(queues.machines)):
        machine = queues.machines[resource]
        machine.family, machine.free, machine.owner = (
            machine.first_family,
            floor.assets[resource].capacity,
            NONE,
        )
    for index in range(len(queues.tasks)):
        task = queues.tasks[index]
        task.awaited, task.ready, task.option, task.until = task.predecessors, task.release, NONE, NEVER
        floor.times[index] = floor.horizon + 1
        if not task.awaited:
            _enter(queues, index)


@subroutine
def _enter(queues: Queues, index: int) -> None:
    task, place = queues.tasks[index], queues.open[len(queues.tasks)]
    queues.open[len(queues.tasks)] += 1
    while place and queues.tasks[queues.open[place - 1]].rank > task.rank:
        queues.open[place] = queues.open[place - 1]
        place -= 1
    queues.open[place] = index


@kernel
def _leave(queues: Queues, index: int) -> None:
    kept = 0
    for place in range(queues.open[len(queues.tasks)]):
        queues.open[kept] = queues.open[place]
        kept += queues.open[place] != index
    queues.open[len(queues.tasks)] = kept


@kernel
def _receive(floor: SimulatedShop, queues: Queues, before: int, time: int) -> int:
    """Returns when the next delivery comes."""
    wake = NEVER
    for number in range(len(floor.receipts)):
        at = floor.times[len(queues.tasks) + number]
        if at > time:
            wake = min(wake, at)
        elif at > before:
            queues.stock[floor.receipts[number].material] += floor.receipts[number].quantity
    return wake


@subroutine
def _end_step(floor: SimulatedShop, queues: Queues, index: int, time: int) -> bool:
    """Whether the list of open work has changed."""
    task = queues.tasks[index]
    option, ended = queues.options[task.option], task.step
    _take_units(floor, queues, floor.steps[ended], -1)
    task.step, task.until = ended + 1, NEVER
    if task.step == task.last_step and task.after_changeover != NONE:
        task.step, task.last_step, task.after_changeover = task.after_changeover, option.last_step, NONE
    if ended == option.leaves and queues.machines[option.resource].owner == index:
        queues.machines[option.resource].owner = NONE
    if task.step == task.last_step:
        _leave(queues, index)
    if ended == option.yields:
        _pass_on(floor, queues, index, time)
    return bool(ended == option.yields or task.step == task.last_step)


@kernel
def _pass_on(floor: SimulatedShop, queues: Queues, index: int, time: int) -> None:
    task = queues.tasks[index]
    floor.times[index] = time
    for lot in range(queues.options[task.option].first_product, queues.options[task.option].last_lot):
        queues.stock[queues.lots[lot].material] += queues.lots[lot].quantity
    for number in range(task.first_arc, task.last_arc):
        arc = queues.arcs[number]
        successor = queues.tasks[arc.before]
        successor.awaited, successor.ready = successor.awaited - 1, max(successor.ready, time + arc.lag)
        if not successor.awaited:
            _enter(queues, arc.before)


@kernel
def _go_on(floor: SimulatedShop, queues: Queues, index: int, luck: int, time: int) -> int:
    """Begins its next step if it can. Returns when to look again; NEVER if others have to move first."""
    task = queues.tasks[index]
    if task.until != NEVER:
        return int(task.until)
    if task.ready > time:
        return int(task.ready)
    if task.option != NONE:
        start = _chance(floor, queues, index, task.step, luck, time)
        return _begin_step(floor, queues, index, luck, time) if start == time else start
    wake = NEVER
    for number in range(task.first_option, task.last_option):
        option = queues.options[number]
        machine = queues.machines[option.resource]
        if machine.free <= 0 or not _is_supplied(queues, option):
            continue
        first, last = _changeover(queues, option)
        if first != NONE:
            start = _chance(floor, queues, index, first if first < last else option.first_step, luck, time)
            if start == time and machine.owner == NONE:
                _choose(floor, queues, index, number)
                return _begin_step(floor, queues, index, luck, time)
            wake = min(wake, start if start > time else NEVER)
    return wake


@kernel
def _is_supplied(queues: Queues, option: Record) -> bool:
    lot = option.first_lot
    while lot < option.first_product and queues.stock[queues.lots[lot].material] >= queues.lots[lot].quantity:
        lot += 1
    return bool(lot == option.first_product)


@kernel
def _changeover(queues: Queues, option: Record) -> tuple[int, int]:
    machine = queues.machines[option.resource]
    if option.family == NONE or machine.family == NONE or not machine.families:
        return 0, 0
    turn = queues.turns[machine.first_turn + machine.family * machine.families + option.family]
    return turn.first_step, turn.last_step


@subroutine
def _chance(floor: SimulatedShop, queues: Queues, index: int, number: int, luck: int, time: int) -> int:
    step = floor.steps[number]
    for place in range(step.first_use, step.last_use):
        use = floor.uses[place]
        machine = queues.machines[use.resource]
        if machine.free < use.units or machine.owner not in (NONE, index):
            return NEVER
    return start_of(floor, step, luck, time)


@subroutine
def _choose(floor: SimulatedShop, queues: Queues, index: int, number: int) -> None:
    task, option = queues.tasks[index], queues.options[number]
    machine = queues.machines[option.resource]
    first, last = _changeover(queues, option)
    task.option, task.after_changeover = number, option.first_step if first < last else NONE
    task.step, task.last_step = (first, last) if first < last else (option.first_step, option.last_step)
    machine.family = machine.family if option.family == NONE else option.family
    machine.owner = index if floor.assets[option.resource].capacity == 1 else NONE
    for lot in range(option.first_lot, option.first_product):
        queues.stock[queues.lots[lot].material] -= queues.lots[lot].quantity


@subroutine
def _begin_step(floor: SimulatedShop, queues: Queues, index: int, luck: int, time: int) -> int:
    task = queues.tasks[index]
    step = floor.steps[task.step]
    _take_units(floor, queues, step, 1)
    task.until = end_of(floor, step, luck, time, actual_work(floor, step, luck, index))
    return int(task.until)


@kernel
def _take_units(floor: SimulatedShop, queues: Queues, step: Record, sign: int) -> None:
    for place in range(step.first_use, step.last_use):
        queues.machines[floor.uses[place].resource].free -= sign * floor.uses[place].units
