"""Seeded days on random plants, in which anything may be reported at any time."""

from contextlib import suppress
from random import Random

from tests.support.plants import job, op
from tests.support.random_plants import random_plant
from tests.support.story import Story, event, in_seconds, iso, retraction
from twin_state.errors import Stale

DIMENSIONS = [["resource", "order", "start"]] * 4 + [
    ["resource"],
    ["order"],
    ["start"],
    ["resource", "order"],
]
FINER = [[], [], ["mode"], ["activity_mode", "route"]]


def random_day(seed, length=40, make_plant=random_plant):
    """Its events in order of time, the plant first."""
    random, plant = Random(seed), make_plant(seed, most_jobs=8)
    settings = {"freeze": random.choice([1_800, 14_400]), "freeze_dimensions": random.choice(DIMENSIONS)}
    if make_plant is not random_plant:
        settings["freeze_dimensions"] = settings["freeze_dimensions"] + random.choice(FINER)
        settings["freeze_by_resource"] = {"M0": {"dimensions": random.choice(DIMENSIONS)}}
    plant |= {"origin": iso(0), "replanning": settings | {"evaluations": 100}}
    events = [event(0, "plant.configured", **plant)]
    for at in sorted(300 * random.randint(0, 60) for _ in range(length)):
        events.append(
            retraction(at, random.choice(events)) if random.random() < 0.05 else _report(random, at, plant)
        )
    return events


def lived(seed, make_plant=random_plant):
    """A day with a planner who approves, rejects or looks away."""
    story, random = Story(), Random(seed)
    for told in random_day(seed, make_plant=make_plant):
        story.until(in_seconds(told["time"])).receive(told)
        story.until(in_seconds(told["time"]) + 2)
        if story.proposal and (mood := random.random()) < 0.7:
            with suppress(Stale):
                story.approve(True) if mood < 0.6 else story.site.reject(story.proposal["id"], "ada")
    return story


def _report(random, at, plant):
    order = random.choice(plant["jobs"])
    operation = random.choice([*order["operations"], op("N0", "M0", 1), op("N1", "M0", 1)])
    resource, later = random.choice(plant["resources"])["id"], at + 600 * random.randint(0, 12)
    work = {"operation": operation["id"]}
    supply = {"material": "steel-0", "quantity": random.randint(0, 4)}
    new = job(
        op(f"N{random.randint(0, 2)}", resource, 1_200, consumes={"steel-0": 1}),
        id=f"new{random.randint(0, 2)}",
    )
    choices = [
        *[("operation.started", work | {"resource": operation["modes"][0]["resource"]})] * 3,
        *[("operation.completed", work | {"quantity_scrapped": random.choice([0, 0, 1])})] * 2,
        ("operation.progressed", work | random.choice([{"quantity_done": 1}, {"remaining_work": 900}])),
        ("operation.paused", work),
        ("operation.resumed", work | {"resource": random.choice([None, resource])}),
        ("resource.down", {"resource": resource, "until": random.choice([None, later, later])}),
        ("resource.up", {"resource": resource}),
        ("resource.maintenance", {"resource": resource, "from": later, "to": later + 1_800}),
        ("material.expected", supply | {"delivery": "D", "at": later}),
        ("material.received", supply | {"delivery": random.choice([None, "D"])}),
        ("material.counted", supply),
        ("order.created", new | {"due": later}),
        ("order.changed", {"id": order["id"], "quantity": random.randint(1, 5), "due": later}),
        ("order.cancelled", {"id": random.choice([order["id"], "new0"])}),
    ]
    if "policies" in plant:
        errand = work | {"activity": random.choice(["before0", "after0", "changeover"])}
        choices += [("activity.started", errand), ("activity.completed", errand)]
    name, data = random.choice(choices)
    return event(at, name, **data)
