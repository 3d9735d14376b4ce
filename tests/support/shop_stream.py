"""Generates the endless events of a steady shop, in which each order is created, reported on and finished."""

from collections import deque
from itertools import count

from tests.support.plants import job, op

STEPS = 5
_MACHINES = 10
_OPEN_ORDERS = 10


def shop_stream(**settings):
    """Yields the type and data of each event, the plant first. The open orders take turns; each has 22."""
    resources = [{"id": f"M{number}", "capacity": _OPEN_ORDERS} for number in range(_MACHINES)]
    yield "plant.configured", {"resources": resources, "materials": [{"id": "steel"}], "replanning": settings}
    orders = map(_events_of_order, count())
    open_orders = deque(next(orders) for _ in range(_OPEN_ORDERS))
    while True:
        order = open_orders.popleft()
        if event := next(order, None):
            yield event
            open_orders.append(order)
        else:
            open_orders.append(next(orders))


def _events_of_order(number):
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
