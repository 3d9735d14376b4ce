"""A generated pump factory: it machines parts from bought metal, and assembles pumps from some of them.

It has two shifts, setters and fitters, changeovers between metals, inspection, two routes for flanges, and
housings and shafts as intermediate materials.
"""

from datetime import datetime
from random import Random

from core.model.plan import Document

#: A Monday, as the first shift begins.
ORIGIN = datetime.fromisoformat("2026-03-02T06:00:00+01:00")
SHIFT_DAY = 16 * 3_600

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_POOLS = {"Setters": 2, "Fitters": 2, "Inspection": 2}
#: For each step: its machines, and the range of its minutes for each piece.
_STEPS = {
    "saw": (("Saw",), (0.5, 1.2)),
    "turn": (("Lathe-A", "Lathe-B", "Lathe-C"), (2.0, 4.5)),
    "mill": (("Mill-A", "Mill-B", "Mill-C"), (2.0, 4.5)),
    "drill": (("Drill", "Mill-C"), (0.8, 1.6)),
    "cut": (("Waterjet",), (4.0, 6.0)),
    "grind": (("Grinder-A", "Grinder-B"), (1.5, 3.0)),
    "assemble": (("Bench-A", "Bench-B"), (3.0, 5.0)),
    "test": (("Test-Rig",), (1.0, 2.0)),
}
#: For each product: its metal, and its steps. The last one's work is inspected.
_PRODUCTS = {
    "shaft": ("steel", ("saw", "turn", "mill", "grind")),
    "flange": ("steel", ("saw", "turn", "cut", "drill")),
    "housing": ("aluminium", ("saw", "mill", "drill", "grind")),
    "bushing": ("bronze", ("turn", "mill", "grind")),
    "pump": (None, ("assemble", "test")),
}
_PUMP_PARTS = ("housing", "shaft")
_METALS = ("aluminium", "bronze", "steel")
_ORDERS_A_DAY = 24


def generate_plant(random: Random, orders: int) -> Document:
    """Stock covers the first hours; the rest of each metal comes in two deliveries."""
    products = [list(_PRODUCTS)[number % len(_PRODUCTS)] for number in range(orders)]
    jobs = [
        generate_order(
            random,
            f"O{100 + number}",
            due_after(0.7 + (number + random.uniform(0, 12)) / _ORDERS_A_DAY),
            product=product,
        )
        for number, product in enumerate(products)
    ]
    machines = dict.fromkeys(machine for machines, _ in _STEPS.values() for machine in machines)
    turning = _STEPS["turn"][0]
    milling = _STEPS["mill"][0]
    return {
        "origin": ORIGIN.isoformat(),
        "timezone": "Europe/Berlin",
        "calendars": [{"id": "two-shift", "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "22:00"}]}],
        "resources": [
            {"id": name, "calendar": "two-shift", "capacity": _POOLS.get(name, 1)}
            | ({"initial_family": random.choice(_METALS)} if name in turning + milling else {})
            for name in (*machines, *_POOLS)
        ],
        "transitions": [
            {
                "resources": [*turning, *milling],
                "needs": ["Setters"],
                # Steel chips must be cleaned out before a softer metal is cut.
                "matrix": {"steel": {"*": 1_200}, "*": {"*": 600}},
            }
        ],
        "materials": [
            *(_metal(random, name, jobs) for name in _METALS),
            *({"id": part, "stock": 10} for part in _PUMP_PARTS),
        ],
        "jobs": jobs,
        "objectives": [{"weighted_tardiness": 1}, {"makespan": 1}],
    }


def generate_order(
    random: Random, name: str, due: int, priority: int = 1, product: str = "flange"
) -> Document:
    """Draws the quantity and the standard times of one order."""
    metal, steps = _PRODUCTS[product]
    quantity = random.choice((10, 20, 20, 30)) if metal else 10
    operations = [_operation(random, f"{name}-{step}", step) for step in steps]
    order = {"id": name, "quantity": quantity, "due": due, "priority": priority, "operations": operations}
    if metal is None:
        operations[0]["consumes"] = dict.fromkeys(_PUMP_PARTS, quantity)
        return order
    operations[0]["consumes"] = {metal: quantity}
    operations[-1]["follow_up"] = [
        {"id": "inspect", "resource": "Inspection", "work_per_unit": 60, "holds_product": True}
    ]
    if product in _PUMP_PARTS:
        operations[-1]["produces"] = {product: quantity}
    if "cut" in steps:
        operations[2]["consumes"] = {metal: quantity}
        turned = [f"{name}-saw", f"{name}-turn"]
        cut = [f"{name}-cut"]
        order["routes"] = [{"id": "turned", "operations": turned}, {"id": "cut", "operations": cut}]
    return order | {"family": metal}


def _operation(random: Random, name: str, step: str) -> Document:
    machines, minutes = _STEPS[step]
    each = random.uniform(*minutes)
    crew = {"needs": ["Fitters"]} if step in ("assemble", "test") else {}
    modes = [
        {"resource": machine, "work": 300, "work_per_unit": 6 * round(10 * each * random.uniform(1, 1.25))}
        | crew
        for machine in machines
    ]
    return {"id": name, "modes": modes}


def _metal(random: Random, name: str, jobs: list[Document]) -> Document:
    need = sum(job["quantity"] for job in jobs if job.get("family") == name)
    receipts = [
        {"delivery": f"{name}-1", "quantity": need // 2, "at": 1_800 * random.randint(6, 14)},
        {"delivery": f"{name}-2", "quantity": need // 2, "at": 86_400 + 7_200},
    ]
    return {"id": name, "stock": need // 8 + 90, "receipts": receipts}


def due_after(working_days: float) -> int:
    """Returns the seconds from the origin until so many working days are over, to a quarter of an hour."""
    days, share = divmod(working_days, 1)
    return int(days + 2 * (days // 5)) * 86_400 + 900 * round(share * SHIFT_DAY / 900)
