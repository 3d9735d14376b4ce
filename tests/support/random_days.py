"""Generates seeded days on random plants, in which anything may be reported at any time.

Stored goldens and chosen seeds depend on the order of the random draws, the unused ones too.
"""

from contextlib import suppress
from random import Random

from tests.support.plants import job, op
from tests.support.random_plants import random_plant
from tests.support.story import Story, event, in_seconds, iso, retraction
from twin_state.errors import Stale

#: An entry that is repeated is drawn more often.
_FREEZE_DIMENSIONS = [
    *[["resource", "order", "start"]] * 4,
    ["resource"],
    ["order"],
    ["start"],
    ["resource", "order"],
]
_FULL_MODEL_DIMENSIONS = [[], [], ["mode"], ["activity_mode", "route"]]


def random_day(seed, length=40, make_plant=random_plant):
    """Returns the events of a day in order of time, the plant first."""
    random = Random(seed)
    plant = make_plant(seed, most_jobs=8)
    settings = {
        "freeze": random.choice([1_800, 14_400]),
        "freeze_dimensions": random.choice(_FREEZE_DIMENSIONS),
    }
    if make_plant is not random_plant:
        settings["freeze_dimensions"] = settings["freeze_dimensions"] + random.choice(_FULL_MODEL_DIMENSIONS)
        settings["freeze_by_resource"] = {"M0": {"dimensions": random.choice(_FREEZE_DIMENSIONS)}}
    plant |= {"origin": iso(0), "replanning": settings | {"evaluations": 100}}
    events = [event(0, "plant.configured", **plant)]
    for at in sorted(300 * random.randint(0, 60) for _ in range(length)):
        if random.random() < 0.05:
            events.append(retraction(at, random.choice(events)))
        else:
            events.append(_random_event(random, at, plant))
    return events


def random_story(seed, make_plant=random_plant):
    """Returns the story of a random day, whose planner approves, rejects or ignores each proposal."""
    story = Story()
    random = Random(seed)
    for message in random_day(seed, make_plant=make_plant):
        at = in_seconds(message["time"])
        story.until(at).receive(message)
        story.until(at + 2)
        if story.proposal:
            draw = random.random()
            with suppress(Stale):
                if draw < 0.6:
                    story.approve(acknowledge=True)
                elif draw < 0.7:
                    story.site.reject(story.proposal["id"], "ada")
    return story


def _random_event(random, at, plant):
    """Returns a random event, which need not fit the state of the shop. It may name unknown operations."""
    order = random.choice(plant["jobs"])
    operation = random.choice([*order["operations"], op("N0", "M0", 1), op("N1", "M0", 1)])
    resource = random.choice(plant["resources"])["id"]
    later = at + 600 * random.randint(0, 12)
    work = {"operation": operation["id"]}
    supply = {"material": "steel-0", "quantity": random.randint(0, 4)}
    new_order = job(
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
        ("order.created", new_order | {"due": later}),
        ("order.changed", {"id": order["id"], "quantity": random.randint(1, 5), "due": later}),
        ("order.cancelled", {"id": random.choice([order["id"], "new0"])}),
    ]
    if "policies" in plant:
        activity = work | {"activity": random.choice(["before0", "after0", "changeover"])}
        choices += [("activity.started", activity), ("activity.completed", activity)]
    name, data = random.choice(choices)
    return event(at, name, **data)
