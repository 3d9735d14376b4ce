"""Material. Supply goes to operations in the order in which they are placed, so stock is never short."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model, Record
from core.kernels.schedule import ShopState


@kernel
def supplied_at(model: Model, floor: ShopState, mode: Record) -> int:
    """When all that a mode consumes is there; NEVER if the work placed so far leaves too little."""
    ready = -NEVER
    for index in range(mode.first_lot, mode.first_product):
        ready = max(ready, lot_supplied_at(model, floor, model.lots[index]))
    return ready


@kernel
def lot_supplied_at(model: Model, floor: ShopState, lot: Record) -> int:
    stock = floor.stocks[lot.material]
    low, high, wanted = model.materials[lot.material].first_step, stock.last_step, stock.taken + lot.quantity
    while low < high:
        middle = (low + high) >> 1
        if floor.steps[middle].level < wanted:
            low = middle + 1
        else:
            high = middle
    return floor.steps[low].at if low < stock.last_step else NEVER


@kernel
def book(model: Model, floor: ShopState, mode: Record, ready: int, sign: int) -> None:
    """Takes what a mode consumes, and adds what it produces at `ready`. A `sign` of -1 undoes that."""
    for index in range(mode.first_lot, mode.first_product):
        floor.stocks[model.lots[index].material].taken += sign * model.lots[index].quantity
    for index in range(mode.first_product, mode.last_lot):
        _produce(floor, model.lots[index], max(ready, model.now), sign)


@subroutine
def _produce(floor: ShopState, lot: Record, at: int, sign: int) -> None:
    """Each product has a step of its own, after any others of that instant. The first step is now."""
    stock, steps = floor.stocks[lot.material], floor.steps
    index = stock.last_step - 1
    if sign > 0:
        while steps[index].at > at:
            steps[index + 1].at, steps[index + 1].level = steps[index].at, steps[index].level + lot.quantity
            index -= 1
        steps[index + 1].at, steps[index + 1].level = at, steps[index].level + lot.quantity
    else:
        while steps[index].at > at:
            index -= 1
        for later in range(index, stock.last_step - 1):
            steps[later].at, steps[later].level = steps[later + 1].at, steps[later + 1].level - lot.quantity
    stock.last_step += sign
