"""The decoder against the least that any job-shop decoder must do, on the same arrays."""

import time
from collections.abc import Callable, Iterator
from random import Random
from statistics import median

import numba
import numpy as np

from benchmarks.figures import Figure
from core.kernels.decoding.decoder import evaluate
from core.kernels.jit import entry
from core.resolve.problem import problem_of
from core.resolve.references import validate_plant
from core.retiming.prepare import ProblemPreparer
from core.search.renumbering import by_start
from replay.simulator.factory import generate_plant

_MACHINES = 20
_PLACEMENTS = 4_000_000

Run = Callable[[], object]


@numba.njit(nogil=True)
def _bare(repeats, order, job, machine, work, job_free, machine_free):
    for _ in range(repeats):
        job_free[:] = 0
        machine_free[:] = 0
        for index in order:
            end = max(job_free[job[index]], machine_free[machine[index]]) + work[index]
            job_free[job[index]] = machine_free[machine[index]] = end
    return job_free.max()


@entry
def decode(repeats, model, solution, schedule):
    for _ in range(repeats):
        evaluate(model, solution, schedule, 0)


def measure() -> Iterator[Figure]:
    bare, full, _, tenfold = _nanoseconds(*_decoders(jobs=50), *_decoders(jobs=500))
    yield Figure("Bare job-shop recurrence, 1,000 operations", bare, "ns/op")
    yield Figure("Decoder with all measures, the same operations", full, "ns/op")
    yield Figure("  ratio", full / bare, "times", at_most=10)
    yield Figure(
        "Decoder, time for 10,000 against 1,000 operations", 10 * tenfold / full, "times", at_most=12
    )
    count, rich, plain = _demo_against_plain()
    yield Figure(f"Decoder on the demo's factory, {count} operations", rich, "ns/op")
    yield Figure("  against a job shop of as many", rich / plain, "times", at_most=10)


def _demo_against_plain() -> tuple[int, float, float]:
    """Per operation of the plan; those that its routes leave out are not counted."""
    demo = prepared(generate_plant(Random(0), orders=60))
    count = int((demo[2].slots["mode"] >= 0).sum())
    shop = job_shop(count // _MACHINES + 1)
    del shop["jobs"][-1]["operations"][count % _MACHINES :]
    plain, repeats = (
        prepared(shop | {"jobs": [it for it in shop["jobs"] if it["operations"]]}),
        _PLACEMENTS // count // 8,
    )
    decode(1, *demo)
    rounds = [
        (timed(lambda: decode(repeats, *demo)), timed(lambda: decode(repeats, *plain))) for _ in range(15)
    ]
    return count, *(median(times) / repeats / count * 1e9 for times in zip(*rounds, strict=True))


def prepared(plant: dict) -> tuple:
    """Its model, and the solution and schedule of a greedy plan, as the search has them."""
    bench, projection = ProblemPreparer(problem_of(validate_plant(plant))).prepare()
    model, candidate, *_ = by_start(bench.model, projection)
    return model, *candidate


def _decoders(jobs: int) -> tuple[Run, Run]:
    """The bare one and the whole one, each placing as many operations."""
    model, solution, schedule = prepared(job_shop(jobs))
    columns = [
        np.ascontiguousarray(it)
        for it in (model.operations["job"], model.modes["resource"], model.modes["work"])
    ]
    free = np.zeros(jobs, np.int64), np.zeros(_MACHINES, np.int64)
    repeats = _PLACEMENTS // len(solution.order)

    decode(1, model, solution, schedule)
    if _bare(1, solution.order, *columns, *free) != schedule.slots["end"].max():
        raise AssertionError("the two decoders disagree on the makespan")
    return lambda: _bare(repeats, solution.order, *columns, *free), lambda: decode(
        repeats, model, solution, schedule
    )


def _nanoseconds(*runs: Run) -> list[float]:
    """They take turns, so that a slow spell of the machine meets all alike."""
    rounds = [[timed(run) for run in runs] for _ in range(15)]
    return [median(times) / _PLACEMENTS * 1e9 for times in zip(*rounds, strict=True)]


def timed(run: Run) -> float:
    began = time.perf_counter()
    run()
    return time.perf_counter() - began


def job_shop(jobs: int) -> dict[str, object]:
    """Each job visits each machine once, in a random order, for 1 to 99 seconds."""
    random, machines = Random(jobs), [f"M{number}" for number in range(_MACHINES)]

    def operations(job: int) -> list[dict[str, object]]:
        route = random.sample(machines, _MACHINES)
        return [
            {"id": f"{job}-{it}", "modes": [{"resource": it, "work": random.randint(1, 99)}]} for it in route
        ]

    return {
        "resources": [{"id": name} for name in machines],
        "jobs": [{"id": str(job), "operations": operations(job)} for job in range(jobs)],
        "objectives": [{"makespan": 1}],
    }
