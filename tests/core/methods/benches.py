"""Plants and workbenches that the tests of the methods share."""

from random import Random

from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from tests.support.plants import job, op, plant

BOTH = [{"makespan": 1}, {"flowtime": 1}]


def problem(document):
    return problem_of(validate_plant(document))


def bench(document):
    return ProblemPreparer(problem(document)).prepare()[0]


def job_shop(jobs=8, machines=4, seed=0, flow=False, flexible=False):
    random, names = Random(seed), [f"M{number}" for number in range(machines)]

    def step(name, machine):
        spare = ("Spare", random.randint(50, 150)) if flexible else ()
        return op(name, machine, random.randint(1, 99), *spare)

    routes = (names if flow else random.sample(names, machines) for _ in range(jobs))
    work = (job(*(step(f"{number}-{it}", it) for it in route)) for number, route in enumerate(routes))
    return plant(*work, objectives=BOTH, common_job_order=flow)


def sequence(plan, resource="M1"):
    return "".join(it["id"] for it in plan["operations"] if it["resource"] == resource)


def detour():
    """The short route is behind 100 s of other work: 110 that way, and 100 by the long one."""
    routes = [{"id": it, "operations": [it]} for it in ("short", "long")]
    choice = job(op("short", "M1", 10), op("long", "M2", 50), id="J", routes=routes)
    return plant(choice, job(op("x", "M1", 100)), objectives=[{"makespan": 1}])


def scarce_steel():
    """If a takes the steel, b waits for more until 500. With a in brass, b ends at 20 + 10."""
    first = op("a", "M1", 10, "M2", 20, consumes={"steel": 1})
    first["modes"][1]["consumes"] = {"brass": 1}
    steel = {"id": "steel", "stock": 1, "receipts": [{"at": 500, "quantity": 1}]}
    work = job(first, op("b", "M1", 10, consumes={"steel": 1}))
    return plant(work, materials=[steel, {"id": "brass", "stock": 1}], objectives=[{"makespan": 1}])


def dear_test():
    """Left to itself the decoder takes the way that ends first, which costs 9 and not 2."""
    ways = [{"resource": "Lab", "work": 10, "cost": 9}, {"resource": "Bench", "work": 20, "cost": 2}]
    resources = [{"id": it} for it in ("M1", "Lab", "Bench")]
    work = job(op("a", "M1", 10, follow_up=[{"id": "test", "modes": ways}]))
    return plant(work, resources=resources, objectives=[{"mode_cost": 1}])


def dear_changeover():
    """The same choice in a changeover, and again in the cleanup: 2 + 2 at best."""
    ways = [{"resource": "Lab", "work": 10, "cost": 9}, {"resource": "Bench", "work": 20, "cost": 2}]
    change, cleanup = (
        {"preparation": [{"id": "mix", "modes": ways}]},
        {"follow_up": [{"id": "rinse", "modes": ways}]},
    )
    return plant(
        job(op("a", "M1", 10, family="red")),
        resources=[{"id": "M1", "initial_family": "blue"}, {"id": "Lab"}, {"id": "Bench"}],
        transitions=[{"resources": ["M1"], "matrix": {"blue": {"red": change}}, "cleanup": {"red": cleanup}}],
        objectives=[{"mode_cost": 1}],
    )
