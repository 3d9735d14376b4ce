"""Generated shops at which orders keep arriving. They are the yardstick of the planning loop.

The job shop is the textbook one, as in Vepsalainen and Morton (1987). The other two add what that leaves out.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import takewhile
from random import Random

from core.model.calendars import DAY
from core.model.plan import Document
from replay.simulator.factory import ORIGIN
from replay.simulator.world import Happening, World, generated_world

#: What happens at so many seconds after the origin.
Agenda = defaultdict[int, list[Happening]]

_MINUTE = 60
_HOUR = 3_600
#: Orders arrive during so many seconds of working time.
ARRIVAL_PERIOD = 48 * _HOUR
#: The planner stays at work for this long after the last order has come, which is enough to finish them all.
_RUN_OUT = 5 * DAY

_MACHINES = [f"M{number}" for number in range(1, 9)]
_STEPS = (3, 6)
_STEP_MINUTES = (10, 70)
_MEAN_STEP = _MINUTE * sum(_STEP_MINUTES) / 2
_MEAN_ORDER = _MEAN_STEP * sum(_STEPS) / 2
_PRIORITIES = (1, 2, 4)
#: An order is due this many times its work after it comes.
_ALLOWANCE = 3
#: The spread of the logarithm of actual work around the standard.
_NOISE = 0.2

_SHIFT_DAY = 16 * _HOUR
_FAMILIES = ("A", "B", "C", "D")
_METALS = ("steel", "brass")


def job_shop(load: float, seed: int, replanning: Document) -> World:
    """Eight machines work round the clock, and each order visits three to six of them in its own order."""
    random = Random(seed)
    agenda = _agenda({"resources": [{"id": name} for name in _MACHINES], "replanning": replanning})
    for number, at in enumerate(_arrivals(random, load)):
        agenda[at].append(Happening("order.created", _order(random, f"O{number}", at)))
    return _world(agenda, random, lambda worked: worked)


def staffed_shop(seed: int, replanning: Document) -> World:
    """Four pairs of machines work two shifts. Six operators run them, and two setters change them over."""
    random = Random(seed)
    shifts = [{"days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"], "from": "06:00", "to": "22:00"}]
    units = dict.fromkeys(_MACHINES, 1) | {"Operators": 6, "Setters": 2}
    agenda = _agenda(
        {
            "calendars": [{"id": "two-shift", "shifts": shifts}],
            "resources": [{"id": name, "calendar": "two-shift", "capacity": units[name]} for name in units],
            "transitions": [
                {"resources": _MACHINES, "needs": ["Setters"], "matrix": {"*": {"*": 15 * _MINUTE}}}
            ],
            "replanning": replanning,
        }
    )
    for number, worked in enumerate(_arrivals(random, 0.68)):
        order = _order(random, f"O{number}", worked)
        order |= {"family": random.choice(_FAMILIES), "due": _on_two_shifts(order["due"])}
        for operation in order["operations"]:
            operation["modes"] = _on_either_of_a_pair(random, operation["modes"][0])
        agenda[_on_two_shifts(worked)].append(Happening("order.created", order))
    return _world(agenda, random, _on_two_shifts)


def scarce_shop(seed: int, replanning: Document) -> World:
    """The job shop at 80% load, where each order begins with one of two metals that come every eight hours.

    The deliveries just cover the mean demand, and one in three is late. One order in seven is a rush order.
    """
    random = Random(seed)
    load = 0.8
    interval = 8 * _HOUR
    each = round(load * len(_MACHINES) * interval / _MEAN_ORDER / len(_METALS))
    times = range(interval, ARRIVAL_PERIOD + 2 * DAY, interval)
    receipts = [{"delivery": f"D{number}", "quantity": each, "at": at} for number, at in enumerate(times)]
    agenda = _agenda(
        {
            "resources": [{"id": name} for name in _MACHINES],
            "materials": [{"id": metal, "stock": each, "receipts": receipts} for metal in _METALS],
            "replanning": replanning,
        }
    )
    for metal in _METALS:
        for receipt in receipts:
            _deliver(random, agenda, metal, receipt)
    for number, at in enumerate(_arrivals(random, load)):
        order = _order(random, f"O{number}", at)
        order["operations"][0]["consumes"] = {random.choice(_METALS): 1}
        if random.random() < 1 / 7:
            order |= {"priority": 8, "due": at + (order["due"] - at) // 2}
        agenda[at].append(Happening("order.created", order))
    return _world(agenda, random, lambda worked: worked)


def backlogged_shop(seed: int, operations: int, replanning: Document) -> World:
    """Ten hours of the job shop at 90% load, which begins with about so many open operations."""
    random = Random(seed)
    period = 10 * _HOUR
    interval = _MEAN_ORDER / (0.9 * len(_MACHINES))
    # Each order of the backlog is dated as if it came in its turn, so that the dates can be met.
    count = round(operations * _MEAN_STEP / _MEAN_ORDER)
    backlog = [_order(random, f"B{number}", round(number * interval)) for number in range(count)]
    agenda = _agenda({"resources": [{"id": name} for name in _MACHINES], "replanning": replanning})
    agenda[0] += [Happening("order.created", order) for order in backlog]
    for number, at in enumerate(takewhile(lambda at: at < period, _arrivals(random, 0.9))):
        agenda[at].append(Happening("order.created", _order(random, f"O{number}", at)))
    world = _world(agenda, random, lambda worked: worked, noise=0.15)
    return replace(world, end=world.start + period)


#: Each family makes a world from a seed and the plant's `replanning`.
FAMILIES: dict[str, Callable[[int, Document], World]] = {
    "load-80": partial(job_shop, 0.80),
    "load-90": partial(job_shop, 0.90),
    "load-95": partial(job_shop, 0.95),
    "staffed": staffed_shop,
    "scarce": scarce_shop,
}


def _agenda(plant: Document) -> Agenda:
    common = {
        "origin": ORIGIN.isoformat(),
        "timezone": "Europe/Berlin",
        "objectives": [{"weighted_tardiness": 1}],
    }
    return defaultdict(list, {0: [Happening("plant.configured", common | plant)]})


def _arrivals(random: Random, load: float) -> Iterator[int]:
    """Yields the instants of a Poisson process that gives the machines this load."""
    rate = load * len(_MACHINES) / _MEAN_ORDER
    at = random.expovariate(rate)
    while at < ARRIVAL_PERIOD:
        yield math.ceil(at)
        at += random.expovariate(rate)


def _order(random: Random, name: str, at: int) -> Document:
    machines = random.sample(_MACHINES, random.randint(*_STEPS))
    work = {machine: _MINUTE * random.randint(*_STEP_MINUTES) for machine in machines}
    modes = [{"resource": machine, "work": seconds} for machine, seconds in work.items()]
    return {
        "id": name,
        "priority": random.choice(_PRIORITIES),
        "due": at + _ALLOWANCE * sum(work.values()),
        "operations": [{"id": f"{name}-{step}", "modes": [mode]} for step, mode in enumerate(modes, 1)],
    }


def _on_either_of_a_pair(random: Random, mode: Document) -> list[Document]:
    """The other machine of the pair takes up to a quarter longer."""
    other = _MACHINES[_MACHINES.index(mode["resource"]) ^ 1]
    slower = {"resource": other, "work": _MINUTE * round(mode["work"] * random.uniform(1, 1.25) / _MINUTE)}
    return [alternative | {"needs": ["Operators"]} for alternative in (mode, slower)]


def _on_two_shifts(worked: int) -> int:
    """Turns seconds of working time into seconds since the origin."""
    days, rest = divmod(worked, _SHIFT_DAY)
    return days * DAY + rest


def _deliver(random: Random, agenda: Agenda, metal: str, receipt: Document) -> None:
    """A late delivery is announced an hour before it was due."""
    delivery = {"material": metal, "delivery": receipt["delivery"], "quantity": receipt["quantity"]}
    at = receipt["at"]
    if random.random() < 1 / 3:
        at += _MINUTE * random.randint(60, 180)
        agenda[receipt["at"] - _HOUR].append(Happening("material.expected", delivery | {"at": at}))
    agenda[at].append(Happening("material.received", delivery))


def _world(
    agenda: Agenda, random: Random, on_the_clock: Callable[[int], int], noise: float = _NOISE
) -> World:
    """Adds one breakdown of one to three hours for each machine, and draws the actual work."""
    orders = [
        happening.data
        for at in sorted(agenda)
        for happening in agenda[at]
        if happening.type == "order.created"
    ]
    for machine in _MACHINES:
        down = on_the_clock(random.randrange(1, ARRIVAL_PERIOD))
        up = down + _MINUTE * random.randint(60, 180)
        agenda[down].append(Happening("resource.down", {"resource": machine, "until": up}))
        agenda[up].append(Happening("resource.up", {"resource": machine}))
    operations = [operation["id"] for order in orders for operation in order["operations"]]
    paces = {name: random.lognormvariate(-(noise**2) / 2, noise) for name in operations}
    world = generated_world(ORIGIN, agenda)
    return replace(world, end=world.start + on_the_clock(ARRIVAL_PERIOD) + _RUN_OUT, paces=paces)
