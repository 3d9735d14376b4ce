"""The plants that the tests of the methods and of the dispatch policies share."""

from random import Random

from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from tests.support.plants import job, op, plant


def resolve(document):
    """Returns the problem of a plant document."""
    return problem_of(validate_plant(document))


def prepare(document):
    """Returns the prepared problem of a plant document."""
    prepared, _ = ProblemPreparer(resolve(document)).prepare()
    return prepared


def job_shop(jobs=8, machines=4, seed=0, flow=False, flexible=False):
    """Returns a random job shop whose objective levels are the makespan and the flowtime.

    With `flow` it is a permutation flow shop. With `flexible`, every operation can also run on one spare.
    """
    random = Random(seed)
    names = [f"M{number}" for number in range(machines)]

    def operation(name, machine):
        spare_mode = ("Spare", random.randint(50, 150)) if flexible else ()
        return op(name, machine, random.randint(1, 99), *spare_mode)

    entries = []
    for number in range(jobs):
        route = names if flow else random.sample(names, machines)
        entries.append(job(*(operation(f"{number}-{machine}", machine) for machine in route)))
    return plant(*entries, objectives=[{"makespan": 1}, {"flowtime": 1}], common_job_order=flow)


def detour():
    """The short route shares M1 with 100 s of other work. It gives a makespan of 110, the long route 100."""
    routes = [{"id": name, "operations": [name]} for name in ("short", "long")]
    choice = job(op("short", "M1", 10), op("long", "M2", 50), id="J", routes=routes)
    return plant(choice, job(op("x", "M1", 100)), objectives=[{"makespan": 1}])


def scarce_steel():
    """If a takes the steel, b waits for more until 500. With a in brass, b ends at 20 + 10."""
    first = op("a", "M1", 10, "M2", 20, consumes={"steel": 1})
    first["modes"][1]["consumes"] = {"brass": 1}
    second = op("b", "M1", 10, consumes={"steel": 1})
    steel = {"id": "steel", "stock": 1, "receipts": [{"at": 500, "quantity": 1}]}
    brass = {"id": "brass", "stock": 1}
    return plant(job(first, second), materials=[steel, brass], objectives=[{"makespan": 1}])


def costly_follow_up():
    """Left to itself, the decoder takes the activity mode that ends first, which costs 9 and not 2."""
    follow_up = [{"id": "test", "modes": _quick_or_cheap()}]
    resources = [{"id": name} for name in ("M1", "Lab", "Bench")]
    return plant(
        job(op("a", "M1", 10, follow_up=follow_up)), resources=resources, objectives=[{"mode_cost": 1}]
    )


def costly_changeover():
    """The same choice comes in a changeover and again in the cleanup, so the least cost is 2 + 2."""
    changeover = {"preparation": [{"id": "mix", "modes": _quick_or_cheap()}]}
    cleanup = {"follow_up": [{"id": "rinse", "modes": _quick_or_cheap()}]}
    transitions = {"resources": ["M1"], "matrix": {"blue": {"red": changeover}}, "cleanup": {"red": cleanup}}
    return plant(
        job(op("a", "M1", 10, family="red")),
        resources=[{"id": "M1", "initial_family": "blue"}, {"id": "Lab"}, {"id": "Bench"}],
        transitions=[transitions],
        objectives=[{"mode_cost": 1}],
    )


def _quick_or_cheap():
    return [{"resource": "Lab", "work": 10, "cost": 9}, {"resource": "Bench", "work": 20, "cost": 2}]
