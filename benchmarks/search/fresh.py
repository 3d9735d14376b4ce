"""Compares one second of `auto` with ten of CP-SAT, on random instances that nothing was tuned on."""

from collections.abc import Iterator
from random import Random
from statistics import mean

from benchmarks.figures import Figure
from benchmarks.search.cp_sat import least_makespan
from benchmarks.search.report import gap
from core.model.plan import Document
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.solve import solve
from tests.support.plants import job, op, plant

_PER_KIND = 5


def measure() -> Iterator[Figure | str]:
    for kind in ("job shops", "flexible shops", "flow lines"):
        gaps = []
        for seed in range(_PER_KIND):
            problem = problem_of(validate_plant(_generate(Random(f"{kind} {seed}"), kind)))
            cp_sat_plan = least_makespan(problem, 10, seed).plan
            auto_plan = solve(problem, SearchBudget(seed, 1.0)).plan
            if cp_sat_plan:
                gaps.append(gap(auto_plan.measures["makespan"], cp_sat_plan.measures["makespan"]))
        losses = sum(percent > 0 for percent in gaps)
        yield Figure(f"Fresh {kind}, at or below CP-SAT", _PER_KIND - losses, f"of {_PER_KIND}")
        yield Figure(f"  makespan against CP-SAT's, on the {len(gaps)} that it plans", mean(gaps), "%")


def _generate(random: Random, kind: str) -> Document:
    """Returns a plant whose times have a long tail and depend on the machine, unlike the public instances."""
    is_flow_line = kind == "flow lines"
    slowness = {f"M{number}": random.uniform(0.7, 1.3) for number in range(random.randint(8, 20))}
    machines = list(slowness)

    def operation(name: str, machine: str) -> Document:
        alternative_count = random.randint(0, 3)
        alternatives = []
        if kind == "flexible shops":
            alternatives = random.sample(sorted(slowness.keys() - {machine}), alternative_count)
        work = random.lognormvariate(5, 0.7)
        modes = []
        for resource in [machine, *alternatives]:
            modes += [resource, round(work * slowness[resource] * random.uniform(1, 1.4))]
        return op(name, *modes)

    jobs = []
    for number in range(random.randint(15, 35)):
        route = machines if is_flow_line else random.sample(machines, random.randint(6, len(machines)))
        jobs.append(job(*(operation(f"{number}-{machine}", machine) for machine in route)))
    return plant(*jobs, objectives=[{"makespan": 1}], common_job_order=is_flow_line)
