"""The demo's day: the generated factory, with its disruptions and a duration drawn for every operation."""

from dataclasses import replace
from random import Random

from core.model.plan import Document
from replay.simulator.disruptions import STEP, DisruptionRates, draw_agenda
from replay.simulator.factory import ORIGIN, SHIFT_DAY, generate_plant
from replay.simulator.world import World, generated_world

_ORDERS = 60
# The simulated MES reports once a minute, so a burst is measured in minutes.
_REPLANNING: Document = {
    "execution": "sequence",
    "freeze": 1_800,
    "tolerance": 900,
    "debounce": STEP,
    "max_wait": 3 * STEP,
    "time_limit": 0.3,
}


def demo_day(seed: int, rates: DisruptionRates, replanning: Document | None = None) -> World:
    """Returns the day of `plantwin demo --seed`. `replanning` is laid over the demo's own settings."""
    random = Random(seed)
    return day_in(
        generate_plant(random, _ORDERS) | {"replanning": _REPLANNING | (replanning or {})}, random, rates
    )


def day_in(plant: Document, random: Random, rates: DisruptionRates) -> World:
    """Draws one working day in a generated factory."""
    agenda = draw_agenda(plant, random, rates)
    world = generated_world(ORIGIN, agenda)
    orders = [report.data for at in sorted(agenda) for report in agenda[at] if report.type == "order.created"]
    operations = [operation["id"] for job in plant["jobs"] + orders for operation in job["operations"]]
    paces = {name: random.lognormvariate(0, rates.noise) for name in operations}
    return replace(world, end=world.start + SHIFT_DAY, paces=paces)
