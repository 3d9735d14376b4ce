"""Generates a plain shop: two shifts, alternative machines, a pool, bought materials and dated orders.

Seeded tests and benchmarks depend on the order of the random draws.
"""

from random import Random

from core.model.plan import Document
from replay.simulator.factory import ORIGIN, due_after

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
#: For each step: its machines, and the range of its minutes for each piece.
_STEPS = {
    "saw": (("Saw",), (0.5, 1.2)),
    "turn": (("Lathe-A", "Lathe-B", "Lathe-C"), (2.0, 4.5)),
    "mill": (("Mill-A", "Mill-B", "Mill-C"), (2.0, 4.5)),
    "drill": (("Drill", "Mill-C"), (0.8, 1.6)),
    "grind": (("Grinder-A", "Grinder-B"), (1.5, 3.0)),
    "inspect": (("Inspection",), (0.8, 1.6)),
}
#: For each part: its material, and its steps in order.
_PARTS = {
    "shaft": ("steel", ("saw", "turn", "mill", "grind", "inspect")),
    "flange": ("steel", ("saw", "turn", "drill", "inspect")),
    "housing": ("aluminium", ("saw", "mill", "drill", "grind", "inspect")),
    "bushing": ("bronze", ("turn", "mill", "grind", "inspect")),
}
_ORDERS_A_DAY = 24


def generate_plant(random: Random, orders: int) -> Document:
    """Returns a plant. Stock covers the first hours; the rest of each material comes in two deliveries."""
    jobs = []
    for number in range(orders):
        days = random.uniform(0.7, orders / _ORDERS_A_DAY + 0.6)
        jobs.append(generate_order(random, f"O{100 + number}", due_after(days)))
    materials = sorted({material for material, _ in _PARTS.values()})
    machines = dict.fromkeys(machine for machines, _ in _STEPS.values() for machine in machines)
    return {
        "origin": ORIGIN.isoformat(),
        "timezone": "Europe/Berlin",
        "calendars": [{"id": "two-shift", "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "22:00"}]}],
        "resources": [
            {"id": name, "calendar": "two-shift", "capacity": 2 if name == "Inspection" else 1}
            for name in machines
        ],
        "materials": [_material(random, name, jobs) for name in materials],
        "jobs": jobs,
        "objectives": [{"weighted_tardiness": 1}, {"makespan": 1}],
    }


def generate_order(random: Random, name: str, due: int, priority: int = 1) -> Document:
    """Returns a job for a random part and quantity."""
    material, steps = _PARTS[random.choice(list(_PARTS))]
    quantity = random.choice((10, 20, 20, 30))
    operations = [_operation(random, f"{name}-{step}", step) for step in steps]
    operations[0]["consumes"] = {material: quantity}
    return {"id": name, "quantity": quantity, "due": due, "priority": priority, "operations": operations}


def _operation(random: Random, name: str, step: str) -> Document:
    machines, minutes = _STEPS[step]
    setup = 300 * random.randint(1, 3)
    minutes_per_piece = random.uniform(*minutes)
    modes = []
    for machine in machines:
        tenths_of_minutes = round(10 * minutes_per_piece * random.uniform(1, 1.25))
        modes.append({"resource": machine, "work": setup, "work_per_unit": 6 * tenths_of_minutes})
    return {"id": name, "modes": modes}


def _material(random: Random, name: str, jobs: list[Document]) -> Document:
    need = sum(job["operations"][0]["consumes"].get(name, 0) for job in jobs)
    receipts = [
        {"delivery": f"{name}-1", "quantity": need // 2, "at": 1_800 * random.randint(6, 14)},
        {"delivery": f"{name}-2", "quantity": need // 2, "at": 86_400 + 7_200},
    ]
    return {"id": name, "stock": need // 8 + 30, "receipts": receipts}
