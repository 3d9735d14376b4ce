"""Generates replanning problems: plants that have run to plan for some hours when a disruption comes."""

from collections.abc import Iterator
from random import Random

from core.model.plan import Document
from core.model.problem import Problem
from replay.simulator.factory import SHIFT_DAY, due_after
from tests.support.story import Story, event, iso
from twin_state.review.context import ReviewContext

DISRUPTIONS = ("breakdown", "late delivery", "rush order")

#: For each number of operations, the number of work centres and the number of machines in each.
_LAYOUTS = {500: (6, 2), 5_000: (10, 4)}
SIZES = tuple(_LAYOUTS)
_FAMILIES = tuple("ABCDEF")
_MATERIALS = ("steel", "aluminium", "bronze", "resin")
#: The number of operations in an order.
_STEPS = 5
#: The least and the most seconds of work in an operation.
_WORK = (900, 4_500)
#: The seconds of a machine's time that due dates allow for an operation with its setup. A busy plant can keep
#: all its dates until the disruption. An overloaded one has late orders even before it.
LOADS = {"busy": 3_700, "overloaded": 3_200}
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
#: The search for the released plan, in evaluations times operations. It takes about ten seconds.
_RELEASE_WORK = 80_000_000


def disrupted(operations: int, load: str, seed: int = 0) -> Iterator[tuple[str, Problem]]:
    """Yields each disruption with the problem that the twin then sees. All start from one released plan."""
    random = Random(f"{operations}/{load}/{seed}")
    plant = generate_plant(random, operations, LOADS[load])
    story = Story(plant, evaluations=_RELEASE_WORK // operations, freeze=3_600).approve()
    now = 60 * random.randint(150, 240)
    story.site.tick(story.twin.clock + now)
    for report in _progress(story.released, now):
        story.receive(report)
    for name, disrupt in zip(DISRUPTIONS, (_breakdown, _late_delivery, _rush_order), strict=True):
        kind, data = disrupt(random, plant, now)
        disruption = event(now, kind, **data)
        story.receive(disruption)
        yield name, ReviewContext.of(story.twin).problem
        story.receive(event(now, "event.retracted", source=disruption["source"], id=disruption["id"]))


def generate_plant(random: Random, operations: int, seconds_per_operation: int) -> Document:
    """Returns a plant with two shifts, changeovers between six families, and deliveries every other day."""
    centre_count, centre_size = _LAYOUTS[operations]
    machines = [f"C{centre}-{number}" for centre in range(centre_count) for number in range(centre_size)]
    days = operations * seconds_per_operation / (len(machines) * SHIFT_DAY)
    order_count = operations // _STEPS
    jobs = []
    for number in range(order_count):
        due = due_after(0.4 + days * number / order_count + random.uniform(0, 0.6))
        jobs.append(_order(random, f"O{number}", machines, due))
    matrix = {
        before: {after: 300 * random.randint(1, 6) for after in _FAMILIES if after != before}
        for before in _FAMILIES
    }
    return {
        "timezone": "UTC",
        "calendars": [{"id": "two-shift", "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "22:00"}]}],
        "resources": [
            {"id": name, "calendar": "two-shift", "initial_family": random.choice(_FAMILIES)}
            for name in machines
        ],
        "transitions": [{"resources": machines, "matrix": matrix}],
        "materials": [_material(name, jobs) for name in _MATERIALS],
        "jobs": jobs,
        "objectives": [{"weighted_tardiness": 1}],
    }


def _order(random: Random, name: str, machines: list[str], due: int) -> Document:
    centres = sorted({machine.partition("-")[0] for machine in machines})
    operations = []
    for step, centre in enumerate(random.sample(centres, _STEPS), 1):
        eligible = [machine for machine in machines if machine.startswith(f"{centre}-")]
        work = random.randint(*_WORK)
        modes = [
            {"resource": machine, "work": 60 * round(work * random.uniform(1, 1.25) / 60)}
            for machine in random.sample(eligible, random.randint(2, min(3, len(eligible))))
        ]
        operations.append({"id": f"{name}-{step}", "modes": modes})
    operations[0]["consumes"] = {random.choice(_MATERIALS): random.choice((10, 20, 30))}
    priority = random.choice((1, 1, 1, 2, 2, 4))
    return {
        "id": name,
        "family": random.choice(_FAMILIES),
        "due": due,
        "priority": priority,
        "operations": operations,
    }


def _material(name: str, jobs: list[Document]) -> Document:
    """Returns a material whose every delivery covers the orders that are due one to three days after it."""
    arrivals = [0, *(due_after(day + 0.5) for day in range(0, 100, 2))]
    covered_until = [due_after(day + 1.5) for day in range(0, 102, 2)]
    lots = [0] * len(arrivals)
    for job in jobs:
        delivery = sum(job["due"] > limit for limit in covered_until)
        lots[delivery] += job["operations"][0]["consumes"].get(name, 0)
    receipts = [
        {"delivery": f"{name}-{number}", "quantity": quantity, "at": at}
        for number, (at, quantity) in enumerate(zip(arrivals, lots, strict=True))
        if number and quantity
    ]
    return {"id": name, "stock": lots[0], "receipts": receipts}


def _progress(released: Document, now: int) -> Iterator[Document]:
    """Yields the events of a floor that has followed the released plan exactly until now."""
    for operation in released["operations"]:
        name = operation["id"]
        if operation["start"] < now:
            yield event(
                operation["start"], "operation.started", operation=name, resource=operation["resource"]
            )
        if operation["end"] <= now:
            yield event(operation["end"], "operation.completed", operation=name)


def _breakdown(random: Random, plant: Document, now: int) -> tuple[str, Document]:
    until = now + 3_600 * random.randint(6, 10)
    return "resource.down", {"resource": random.choice(plant["resources"])["id"], "until": iso(until)}


def _late_delivery(random: Random, plant: Document, now: int) -> tuple[str, Document]:
    material = random.choice(plant["materials"])
    receipt = material["receipts"][0]
    return "material.expected", receipt | {"material": material["id"], "at": iso(receipt["at"] + 86_400)}


def _rush_order(random: Random, plant: Document, now: int) -> tuple[str, Document]:
    machines = [resource["id"] for resource in plant["resources"]]
    order = _order(random, "RUSH", machines, due=now + 5 * 3_600)
    del order["operations"][0]["consumes"]
    return "order.created", order | {"priority": 10}
