"""Monte Carlo against the decoder: a thousand trajectories of a plan with a thousand operations."""

from collections.abc import Iterator
from functools import partial
from random import Random
from statistics import median

from benchmarks.decoder import decode, job_shop, prepared, timed
from benchmarks.figures import Figure
from core.plant.uncertainty import Assumptions
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.simulation.sampling import SimulationCandidate, sample
from core.simulation.uncertainty import Uncertainty
from core.solve import solve
from tests.support.plain_factory import generate_plant

_COUNT = 1_000


def measure() -> Iterator[Figure]:
    """A whole `sample` is timed, with its tables. Each resource fails a few times in the course of a plan."""
    shop = job_shop(50)
    plain = partial(decode, _COUNT, *prepared(shop))
    cases = (
        ("a job shop", shop, None, 1_500, 5_000),
        ("a shop with shifts and materials", _factory(), None, 86_400, 5_000),
        ("that shop under earliest due date", _factory(), "edd", 86_400, None),
    )
    for name, plant, rule, uptime, target in cases:
        problem = problem_of(validate_plant(plant))
        candidate = SimulationCandidate(solve(problem, SearchBudget(evaluations=0)).plan, rule)
        assert len(candidate.plan.operations) == _COUNT
        chance = Uncertainty(Assumptions(breakdown_every=uptime, repair=uptime / 20, delivery_delay=3_600))
        run = partial(sample, problem, candidate, chance, _COUNT, 0)
        rounds = [(timed(run), timed(plain)) for _ in range(9)][1:]
        seconds, decodes = (median(it) for it in zip(*rounds, strict=True))
        yield Figure(f"1,000 trajectories of {name}", 1_000 * seconds, "ms")
        yield Figure("  in plain decodes", _COUNT * seconds / decodes, "decodes", at_most=target)


def _factory() -> dict:
    plant, left = generate_plant(Random(0), orders=_COUNT // 3), _COUNT
    for job in plant["jobs"]:
        job["operations"] = job["operations"][:left]
        left -= len(job["operations"])
    return plant | {"jobs": [job for job in plant["jobs"] if job["operations"]]}
