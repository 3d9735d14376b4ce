"""Times a Monte Carlo forecast against the decoder: 1,000 trajectories of a plan with 1,000 operations."""

from collections.abc import Iterator
from functools import partial
from random import Random

from benchmarks.decoder import decode, decoder_arguments, job_shop
from benchmarks.figures import Figure
from benchmarks.timing import median_seconds
from core.plant.uncertainty import Assumptions
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.search.budget import SearchBudget
from core.simulation.sampling import SimulationCandidate, sample
from core.simulation.uncertainty import Uncertainty
from core.solve import solve
from tests.support.plain_factory import generate_plant

_TRAJECTORIES = 1_000
_OPERATIONS = 1_000


def measure() -> Iterator[Figure]:
    """Times a whole call of `sample`, with its tables. Each resource fails a few times during a plan."""
    shop = job_shop(50)
    plain_decodes = partial(decode, _TRAJECTORIES, *decoder_arguments(shop))
    cases = (
        ("a job shop", shop, None, 1_500, 5_000),
        ("a shop with shifts and materials", _factory(), None, 86_400, 5_000),
        ("that shop under earliest due date", _factory(), "edd", 86_400, None),
    )
    for name, plant, rule, uptime, target in cases:
        problem = problem_of(validate_plant(plant))
        candidate = SimulationCandidate(solve(problem, SearchBudget(evaluations=0)).plan, rule)
        assert len(candidate.plan.operations) == _OPERATIONS
        assumptions = Assumptions(breakdown_every=uptime, repair=uptime / 20, delivery_delay=3_600)
        forecast = partial(sample, problem, candidate, Uncertainty(assumptions), _TRAJECTORIES, 0)
        seconds, decode_seconds = median_seconds([forecast, plain_decodes], rounds=8, warm_up_rounds=1)
        yield Figure(f"1,000 trajectories of {name}", 1_000 * seconds, "ms")
        decodes = _TRAJECTORIES * seconds / decode_seconds
        yield Figure("  in plain decodes", decodes, "decodes", at_most=target)


def _factory() -> dict:
    """Returns a generated shop with shifts and materials, cut down to the wanted number of operations."""
    plant = generate_plant(Random(0), orders=_OPERATIONS // 3)
    missing = _OPERATIONS
    for job in plant["jobs"]:
        job["operations"] = job["operations"][:missing]
        missing -= len(job["operations"])
    return plant | {"jobs": [job for job in plant["jobs"] if job["operations"]]}
