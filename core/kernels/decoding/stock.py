"""Books material. Supply goes to operations in the order of placing, so stock is never short."""

from core.kernels.jit import kernel, subroutine
from core.kernels.layout import NEVER, Model, Record
from core.kernels.schedule import ShopState


@kernel
def supplied_at(model: Model, shop: ShopState, mode_row: Record) -> int:
    """Returns when all that a mode consumes is there, or NEVER if the placed work leaves too little."""
    supplied = -NEVER
    for index in range(mode_row.first_lot, mode_row.first_product):
        supplied = max(supplied, _lot_supplied_at(model, shop, model.lots[index]))
    return supplied


@kernel
def _lot_supplied_at(model: Model, shop: ShopState, lot: Record) -> int:
    """Finds the first step of the supply that covers this lot, on top of what has been taken."""
    stock = shop.stocks[lot.material]
    needed = stock.taken + lot.quantity
    low = model.materials[lot.material].first_step
    high = stock.last_step
    while low < high:
        middle = (low + high) >> 1
        if shop.steps[middle].level < needed:
            low = middle + 1
        else:
            high = middle
    return shop.steps[low].at if low < stock.last_step else NEVER


@kernel
def book_material(model: Model, shop: ShopState, mode_row: Record, ready: int, sign: int) -> None:
    """Takes what a mode consumes, and adds what it produces at `ready`. A `sign` of -1 undoes that."""
    for index in range(mode_row.first_lot, mode_row.first_product):
        shop.stocks[model.lots[index].material].taken += sign * model.lots[index].quantity
    for index in range(mode_row.first_product, mode_row.last_lot):
        _book_product(shop, model.lots[index], max(ready, model.now), sign)


@subroutine
def _book_product(shop: ShopState, lot: Record, instant: int, sign: int) -> None:
    """Inserts a step for a product, after any others of that instant; or removes it again.

    The first step of a supply is now, so the searches here stop there at the latest.
    """
    stock = shop.stocks[lot.material]
    steps = shop.steps
    index = stock.last_step - 1
    if sign > 0:
        while steps[index].at > instant:
            steps[index + 1].at = steps[index].at
            steps[index + 1].level = steps[index].level + lot.quantity
            index -= 1
        steps[index + 1].at = instant
        steps[index + 1].level = steps[index].level + lot.quantity
    else:
        while steps[index].at > instant:
            index -= 1
        for later in range(index, stock.last_step - 1):
            steps[later].at = steps[later + 1].at
            steps[later].level = steps[later + 1].level - lot.quantity
    stock.last_step += sign
