"""Random instances that nothing was tuned on: `auto` with one second against CP-SAT with ten."""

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

_EACH = 5


def measure() -> Iterator[Figure | str]:
    for kind in ("job shops", "flexible shops", "flow lines"):
        gaps = []
        for seed in range(_EACH):
            problem = problem_of(validate_plant(_generate(Random(f"{kind} {seed}"), kind)))
            peer, own = least_makespan(problem, 10, seed).plan, solve(problem, SearchBudget(seed, 1.0)).plan
            gaps += [gap(own.measures["makespan"], peer.measures["makespan"])] if peer else []
        yield Figure(f"Fresh {kind}, at or below CP-SAT", _EACH - sum(it > 0 for it in gaps), f"of {_EACH}")
        yield Figure(f"  makespan against CP-SAT's, on the {len(gaps)} that it plans", mean(gaps), "%")


def _generate(random: Random, kind: str) -> Document:
    """Times have a long tail and depend on the machine, which those of the public instances do not."""
    paces = {f"M{number}": random.uniform(0.7, 1.3) for number in range(random.randint(8, 20))}

    def step(name: str, machine: str) -> Document:
        others = random.sample(
            sorted(paces.keys() - {machine}), random.randint(0, 3) * (kind == "flexible shops")
        )
        work = random.lognormvariate(5, 0.7)
        return op(
            name,
            *(
                it
                for own in [machine, *others]
                for it in (own, round(work * paces[own] * random.uniform(1, 1.4)))
            ),
        )

    jobs = []
    for number in range(random.randint(15, 35)):
        route = (
            list(paces) if kind == "flow lines" else random.sample(list(paces), random.randint(6, len(paces)))
        )
        jobs.append(job(*(step(f"{number}-{machine}", machine) for machine in route)))
    return plant(*jobs, objectives=[{"makespan": 1}], common_job_order=kind == "flow lines")
