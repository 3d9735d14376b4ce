"""Times the decoder against the least that any job-shop decoder must do, on the same arrays."""

from collections.abc import Iterator
from functools import partial
from random import Random

import numba
import numpy as np

from benchmarks.figures import Figure
from benchmarks.timing import Run, median_seconds
from core.kernels.decoding.decoder import evaluate
from core.kernels.jit import entry
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from core.search.renumbering import renumber_by_start
from replay.simulator.factory import generate_plant

_MACHINES = 20
#: How many operations one timed run places.
_PLACEMENTS = 4_000_000
_ROUNDS = 15


@numba.njit(nogil=True)
def _bare_decode(repeats, order, job, machine, work, job_free, machine_free):
    """Starts each operation as soon as its job and its machine are free. Returns the makespan."""
    for _ in range(repeats):
        job_free[:] = 0
        machine_free[:] = 0
        for index in order:
            end = max(job_free[job[index]], machine_free[machine[index]]) + work[index]
            job_free[job[index]] = machine_free[machine[index]] = end
    return job_free.max()


@entry
def decode(repeats, model, solution, schedule):
    """Runs the real decoder repeatedly, without returning to Python in between."""
    for _ in range(repeats):
        evaluate(model, solution, schedule, 0)


def measure() -> Iterator[Figure]:
    runs = [*_bare_and_full_runs(jobs=50), *_bare_and_full_runs(jobs=500)]
    bare, full, _, tenfold = (seconds / _PLACEMENTS * 1e9 for seconds in median_seconds(runs, _ROUNDS))
    yield Figure("Bare job-shop recurrence, 1,000 operations", bare, "ns/op")
    yield Figure("Decoder with all measures, the same operations", full, "ns/op")
    yield Figure("  ratio", full / bare, "times", at_most=10)
    yield Figure(
        "Decoder, time for 10,000 against 1,000 operations", 10 * tenfold / full, "times", at_most=12
    )
    count, demo_time, job_shop_time = _demo_against_job_shop()
    yield Figure(f"Decoder on the demo's factory, {count} operations", demo_time, "ns/op")
    yield Figure("  against a job shop of as many", demo_time / job_shop_time, "times", at_most=10)


def decoder_arguments(plant: dict) -> tuple:
    """Returns a plant's model, and the solution and schedule of a greedy plan, as the search has them."""
    prepared, projection = ProblemPreparer(problem_of(validate_plant(plant))).prepare()
    model, candidate, *_ = renumber_by_start(prepared.model, projection)
    return model, *candidate


def job_shop(jobs: int) -> dict[str, object]:
    """Returns a plant in which each job visits each machine once, in a random order, for 1 to 99 seconds."""
    random = Random(jobs)
    machines = [f"M{number}" for number in range(_MACHINES)]

    def operations(job: int) -> list[dict[str, object]]:
        route = random.sample(machines, _MACHINES)
        return [
            {"id": f"{job}-{machine}", "modes": [{"resource": machine, "work": random.randint(1, 99)}]}
            for machine in route
        ]

    return {
        "resources": [{"id": name} for name in machines],
        "jobs": [{"id": str(job), "operations": operations(job)} for job in range(jobs)],
        "objectives": [{"makespan": 1}],
    }


def _bare_and_full_runs(jobs: int) -> tuple[Run, Run]:
    """Returns a run of the bare decoder and one of the real decoder, which place the same operations."""
    model, solution, schedule = decoder_arguments(job_shop(jobs))
    columns = (model.operations["job"], model.modes["resource"], model.modes["work"])
    job_free = np.zeros(jobs, np.int64)
    machine_free = np.zeros(_MACHINES, np.int64)
    arrays = (solution.order, *map(np.ascontiguousarray, columns), job_free, machine_free)

    decode(1, model, solution, schedule)
    if _bare_decode(1, *arrays) != schedule.slots["end"].max():
        raise AssertionError("the two decoders disagree on the makespan")
    repeats = _PLACEMENTS // len(solution.order)
    return partial(_bare_decode, repeats, *arrays), partial(decode, repeats, model, solution, schedule)


def _demo_against_job_shop() -> tuple[int, float, float]:
    """Returns the demo's number of operations, and the nanoseconds for each there and in a job shop as large.

    Operations that the plan's routes leave out are not counted.
    """
    demo = decoder_arguments(generate_plant(Random(0), orders=60))
    _, _, schedule = demo
    count = int((schedule.slots["mode"] >= 0).sum())

    shop = job_shop(count // _MACHINES + 1)
    del shop["jobs"][-1]["operations"][count % _MACHINES :]
    shop["jobs"] = [job for job in shop["jobs"] if job["operations"]]

    repeats = _PLACEMENTS // count // 8
    runs = [partial(decode, repeats, *demo), partial(decode, repeats, *decoder_arguments(shop))]
    decode(1, *demo)
    demo_time, job_shop_time = (seconds / repeats / count * 1e9 for seconds in median_seconds(runs, _ROUNDS))
    return count, demo_time, job_shop_time
