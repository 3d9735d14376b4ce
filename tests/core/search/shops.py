"""Seeded shops for the tests of the search."""

from random import Random

from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from tests.support.plants import job, op, plant

MEASURES = (
    *("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "transition_cost"),
    *("late_jobs", "late_operations", "max_tardiness", "operation_flowtime", "order_tardiness"),
)
_MACHINES = ["M0", "M1", "M2", "M3"]
_FAMILIES = "ABC"
_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def problem_from(document):
    return problem_of(validate_plant(document))


def varied_shop(seed, job_count=8):
    """Returns a plant that a graph model shows exactly.

    It has calendars, an outage, changeovers, material, lags, branching jobs and three weighted measures.
    """
    random = Random(seed)
    jobs = [_varied_job(random, f"J{number}") for number in range(job_count)]
    matrix = {
        before: {after: random.randint(1, 3_000) for after in _FAMILIES if after != before}
        for before in _FAMILIES
    }
    weights = {measure: random.randint(1, 9) for measure in random.sample(MEASURES, 2)}
    return plant(
        *jobs,
        origin="2026-01-05T06:00:00Z",
        calendars=[
            {"id": "one", "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "14:00"}]},
            {"id": "two", "shifts": [{"days": _WEEKDAYS, "from": "06:00", "to": "22:00"}]},
        ],
        resources=[
            {"id": "M0", "calendar": "one", "initial_family": "A"},
            {"id": "M1", "calendar": "two"},
            {"id": "M2", "calendar": "two", "unavailable": [{"from": 9_000, "to": 30_000}]},
            {"id": "M3"},
        ],
        transitions=[{"resources": ["M0", "M1", "M3"], "matrix": matrix}],
        materials=[
            {
                "id": "steel",
                "stock": 3,
                "receipts": [{"at": 30_000, "quantity": 5}, {"at": 90_000, "quantity": 99}],
            }
        ],
        objectives=[{"flowtime": 0.1} | weights],
    )


def _varied_job(random, name):
    step_count = random.randint(1, 4)
    fields = {
        "family": random.choice(_FAMILIES),
        "release": random.choice([0, random.randint(0, 40_000)]),
        "due": random.randint(0, 120_000),
        "priority": random.randint(1, 4),
    }
    operations = [_varied_operation(random, name, step) for step in range(step_count)]
    return job(*operations, **fields)


def _varied_operation(random, job_name, step):
    modes = [
        {"resource": machine, "work": random.randint(600, 9_000), "cost": random.randint(1, 9)}
        for machine in random.sample(_MACHINES, random.randint(1, 3))
    ]
    operation = {"id": f"{job_name}-{step}", "modes": modes, "interruptible": random.random() < 0.7}
    if step:
        operation["predecessors"] = [
            f"{job_name}-{earlier}" for earlier in range(step) if random.random() < 0.6
        ]
    if operation.get("predecessors") and random.random() < 0.2:
        operation["min_lag"] = random.randint(1, 20_000)
    if random.random() < 0.3:
        operation["consumes"] = {"steel": random.randint(1, 3)}
    if random.random() < 0.3:
        operation["due"] = random.randint(0, 90_000)
    return operation


def job_shop(seed, job_count, machine_count, **fields):
    """Returns a job shop with the makespan as its objective. With `common_job_order` it is a flow line."""
    random = Random(seed)
    machines = [f"M{number}" for number in range(machine_count)]
    jobs = []
    for number in range(job_count):
        route = machines if fields.get("common_job_order") else random.sample(machines, machine_count)
        operations = [op(f"{number}-{machine}", machine, random.randint(1, 99)) for machine in route]
        jobs.append(job(*operations))
    fields.setdefault("objectives", [{"makespan": 1}])
    return plant(*jobs, **fields)


def flexible_shop(seed):
    """Returns a flexible job shop whose jobs branch and join, and in which some operations take no time."""
    random = Random(seed)
    jobs = []
    for number in range(7):
        release = random.randint(0, 30)
        operations = [_flexible_operation(random, f"J{number}", step) for step in range(4)]
        jobs.append(job(*operations, release=release))
    return plant(*jobs, objectives=[{"makespan": 1}])


def _flexible_operation(random, job_name, step):
    machines_and_work = []
    for number in random.sample(range(5), 2):
        machines_and_work += [f"M{number}", random.randint(5, 60)]
    predecessors = [f"{job_name}-{earlier}" for earlier in range(step) if random.random() < 0.7]
    if random.random() >= 0.9:
        machines_and_work = ["M0", 0]
    return op(f"{job_name}-{step}", *machines_and_work, predecessors=predecessors)
