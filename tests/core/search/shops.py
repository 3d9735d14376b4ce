"""Seeded shops that a sketch shows exactly, and the parts of the search laid open."""

from random import Random

from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from core.search.graph import GraphMapping
from core.search.graph.weights import levels_of
from tests.support.plants import job, op, plant

MEASURES = (
    *("makespan", "flowtime", "weighted_tardiness", "mode_cost", "setup_time", "transition_cost"),
    *("late_jobs", "late_operations", "max_tardiness", "operation_flowtime", "order_tardiness"),
)
_WEEK = ["mon", "tue", "wed", "thu", "fri"]


def problem(document):
    return problem_of(validate_plant(document))


def sketched(planned):
    """The workbench, the plan that changes nothing, and its sketch for the first objective."""
    bench, projection = ProblemPreparer(planned).prepare()
    start, levels = bench.evaluated(projection.solution), levels_of(bench.model)
    return bench, start, GraphMapping(bench.model, start, levels[min(levels)])


def shop(seed, jobs=8):
    """With calendars, an outage, changeovers, material, lags, branching jobs and three weighted measures."""
    random, machines = Random(seed), ["M0", "M1", "M2", "M3"]

    def operation(name, place):
        modes = [
            {"resource": it, "work": random.randint(600, 9_000), "cost": random.randint(1, 9)}
            for it in random.sample(machines, random.randint(1, 3))
        ]
        fields = {"id": f"{name}-{place}", "modes": modes, "interruptible": random.random() < 0.7}
        if place:
            fields["predecessors"] = [f"{name}-{it}" for it in range(place) if random.random() < 0.6]
        if fields.get("predecessors") and random.random() < 0.2:
            fields["min_lag"] = random.randint(1, 20_000)
        fields |= {"consumes": {"steel": random.randint(1, 3)}} if random.random() < 0.3 else {}
        return fields | ({"due": random.randint(0, 90_000)} if random.random() < 0.3 else {})

    work = [
        job(
            *(operation(f"J{number}", place) for place in range(random.randint(1, 4))),
            family=random.choice("ABC"),
            release=random.choice([0, random.randint(0, 40_000)]),
            due=random.randint(0, 120_000),
            priority=random.randint(1, 4),
        )
        for number in range(jobs)
    ]
    matrix = {a: {b: random.randint(1, 3_000) for b in "ABC" if a != b} for a in "ABC"}
    return plant(
        *work,
        origin="2026-01-05T06:00:00Z",
        calendars=[
            {"id": name, "shifts": [{"days": _WEEK, "from": "06:00", "to": end}]}
            for name, end in (("one", "14:00"), ("two", "22:00"))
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
        objectives=[{"flowtime": 0.1} | {name: random.randint(1, 9) for name in random.sample(MEASURES, 2)}],
    )


def job_shop(seed, jobs, machines, **fields):
    random, names = Random(seed), [f"M{number}" for number in range(machines)]
    routes = (
        names if fields.get("common_job_order") else random.sample(names, machines) for _ in range(jobs)
    )
    work = (
        job(*(op(f"{n}-{it}", it, random.randint(1, 99)) for it in route)) for n, route in enumerate(routes)
    )
    return plant(*work, **{"objectives": [{"makespan": 1}]} | fields)
