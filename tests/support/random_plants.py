"""Generates seeded plants that mix every feature of the plain model.

Stored goldens and chosen seeds depend on the order of the random draws, the unused ones too.
"""

from random import Random

ORIGIN = "2026-03-27T05:00:00+01:00"  # A Friday; the clocks change on the Sunday.
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
CALENDARS = [
    {
        "id": "days",
        "shifts": [{"days": WEEKDAYS, "from": "06:00", "to": "14:00"}],
        "holidays": ["2026-03-31"],
    },
    {"id": "nights", "shifts": [{"days": [*WEEKDAYS, "sat"], "from": "22:00", "to": "06:00"}]},
    {
        "id": "lunch",
        "shifts": [
            {"days": WEEKDAYS, "from": "05:00", "to": "09:00"},
            {"days": WEEKDAYS, "from": "09:30", "to": "24:00"},
        ],
    },
]
MEASURES = ["makespan", "flowtime", "weighted_tardiness", "mode_cost", "stability"]
#: Most random times are multiples of this many seconds, so that ties are common.
STEP = 600


def random_plant(seed, most_jobs=6):
    random = Random(seed)
    resources = [_resource(random, f"M{number}") for number in range(random.randint(1, 4))]
    materials = [_material(random, f"steel-{number}") for number in range(random.randint(0, 2))]
    jobs = [
        _job(random, f"J{number}", resources, materials) for number in range(random.randint(1, most_jobs))
    ]
    operations = [operation for job in jobs for operation in job["operations"]]
    return {
        "origin": ORIGIN,
        "timezone": "Europe/Berlin",
        "calendars": CALENDARS,
        "resources": resources,
        "materials": materials,
        "jobs": jobs,
        "commitments": [_pin(random, operation) for operation in operations if random.random() < 0.1],
        "objectives": [
            {measure: random.choice([1, 0.5, 3]) for measure in random.sample(MEASURES, random.randint(1, 2))}
            for _ in range(random.randint(1, 3))
        ],
    }


def sometimes(random, share, **fields):
    """Keeps each of the fields with the probability `share`."""
    return {key: value for key, value in fields.items() if random.random() < share}


def instant(random, steps=40):
    """Returns a random time or duration of up to so many steps, in seconds."""
    return random.randint(0, steps) * STEP


def _resource(random, name):
    start = instant(random) - 2 * STEP
    outage = {"from": start} | sometimes(random, 0.85, to=start + instant(random, 12))
    calendar = random.choice(CALENDARS)["id"]
    return {"id": name} | sometimes(random, 0.3, calendar=calendar, capacity=2, unavailable=[outage])


def _material(random, name):
    receipts = [
        {"at": instant(random), "quantity": random.randint(1, 4)} for _ in range(random.randint(0, 3))
    ]
    return {"id": name, "stock": random.randint(0, 8), "receipts": receipts}


def _job(random, name, resources, materials):
    names = [f"{name}-{number}" for number in range(random.randint(1, 4))]
    operations = [_operation(random, names, index, resources, materials) for index in range(len(names))]
    job = {"id": name, "quantity": random.randint(1, 5), "operations": operations}
    return job | sometimes(
        random, 0.4, release=instant(random, 10), due=instant(random), priority=random.randint(0, 3)
    )


def _operation(random, names, index, resources, materials):
    modes = [
        {"resource": random.choice(resources)["id"], "work": instant(random, 8)}
        | sometimes(random, 0.3, cost=random.randint(0, 5), work_per_unit=60)
        for _ in range(random.randint(1, 3))
    ]
    running = {"resource": random.choice(resources)["id"], "start": -instant(random, 3)}
    operation = {"id": names[index], "modes": modes}
    predecessors = random.sample(names[:index], index // 2)
    operation |= sometimes(random, 0.2, interruptible=False, predecessors=predecessors)
    operation |= sometimes(
        random, 0.1, release=instant(random, 10), due=instant(random), deadline=instant(random)
    )
    operation |= sometimes(random, 0.06, running=running)
    consumes = {material["id"]: random.choice([0.5, 1, 2]) for material in materials}
    return operation | sometimes(random, 0.4, consumes=consumes)


def _pin(random, operation):
    resource = random.choice(operation["modes"])["resource"]
    start = instant(random, 20)
    fixed = random.choice([{"resource": resource}, {"start": start}, {"resource": resource, "start": start}])
    return {"operation": operation["id"], **fixed}
