"""The endless events of a steady shop, in which each order is created, reported on and finished."""

from collections import deque
from itertools import count

from tests.support.plants import job, op

STEPS = 5
_MACHINES, _OPEN_ORDERS = 10, 10


def shop_stream(**settings):
    """Pairs of type and data, the plant first. An order makes 22 of them."""
    resources = [{"id": f"M{it}", "capacity": _OPEN_ORDERS} for it in range(_MACHINES)]
    yield "plant.configured", {"resources": resources, "materials": [{"id": "steel"}], "replanning": settings}
    orders = map(_order, count())
    going = deque(next(orders) for _ in range(_OPEN_ORDERS))
    while True:
        if told := next(order := going.popleft(), None):
            yield told
        going.append(order if told else next(orders))


def _order(number):
    machines = {f"O{number}-{step}": f"M{(number + 3 * step) % _MACHINES}" for step in range(STEPS)}
    operations = [op(name, machine, 600) for name, machine in machines.items()]
    operations[0]["consumes"] = {"steel": 1}
    yield "material.received", {"material": "steel", "quantity": 1}
    yield "order.created", job(*operations, id=f"O{number}", quantity=3)
    for name, machine in machines.items():
        yield "operation.started", {"operation": name, "resource": machine}
        for done in (1, 2):
            yield "operation.progressed", {"operation": name, "quantity_done": done}
        yield "operation.completed", {"operation": name, "quantity_done": 3}
