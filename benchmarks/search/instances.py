"""Reads the public instances, with their best known values and the values that the APEX paper reports."""

import csv
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from connectors.importers.instances import read_instance
from core.model.plan import Plan
from core.model.problem import Problem
from core.resolve.problem import problem_of
from core.search.budget import SearchBudget
from core.solve import solve

SEEDS = (19, 42, 73)
#: Job shops, flexible job shops and permutation flow shops.
CLASSES = ("jsp", "fjsp", "pfsp")
#: The paper's reference point for the hypervolume, which is the same on both normalised axes.
_REFERENCE = 1.1


class Instance(NamedTuple):
    """A public instance and its reference values."""

    name: str
    kind: str
    #: Whether it is one of the 69 on which the paper compares its methods.
    in_paper: bool
    #: The best known makespan.
    best_known: int
    #: These are the best of APEX's 36 runs, for each measure by itself.
    apex_makespan: int
    apex_flowtime: int
    apex_hypervolume: float

    @property
    def path(self) -> Path:
        return next((folder() / self.kind).glob(f"{self.name}.*"))

    def problem(self, *objectives: str) -> Problem:
        """Reads the instance with one objective level for each measure, or else with the makespan alone."""
        problem = problem_of(read_instance(self.path, self.kind))
        levels = tuple({measure: 1.0} for measure in objectives or ["makespan"])
        return replace(problem, objectives=levels)


def folder() -> Path:
    data = os.environ.get("PLANTWIN_DATA") or Path(__file__).parents[3] / "shared" / "data"
    return Path(data) / "instances"


def instances() -> list[Instance]:
    with (folder() / "reference.csv").open(newline="") as file:
        return [
            Instance(
                name=row["instance"],
                kind=row["format"],
                in_paper=row["in_paper"] == "true",
                best_known=int(row["best_known_makespan"]),
                apex_makespan=int(row["apex_best_makespan"]),
                apex_flowtime=int(row["apex_best_flowtime"]),
                apex_hypervolume=float(row["apex_best_hypervolume"]),
            )
            for row in csv.DictReader(file)
        ]


def paper_instances() -> list[Instance]:
    return [instance for instance in instances() if instance.in_paper]


def makespan_after(problem: Problem, seconds: float) -> int:
    """Returns the makespan of `auto`'s checked plan, as the median over the seeds."""
    return median(solve(problem, SearchBudget(seed, seconds)).plan.measures["makespan"] for seed in SEEDS)


def hypervolume(problem: Problem, front: Iterable[Plan]) -> float:
    """Returns the hypervolume of makespan and flowtime, normalised as in section 5.5 of the paper."""
    work = sum(max(mode.work for mode in operation.modes) for operation in problem.operations.values())
    points = sorted((plan.measures["makespan"], plan.measures["flowtime"]) for plan in front)
    area = 0.0
    ceiling = _REFERENCE
    # Each point adds the strip between its own flowtime and the lowest before it.
    for makespan, flowtime in points:
        height = flowtime / (len(problem.jobs) * work)
        if height < ceiling:
            area += (_REFERENCE - makespan / work) * (ceiling - height)
            ceiling = height
    return area
