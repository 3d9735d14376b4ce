"""The public instances, with their best known values and APEX's published ones."""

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
CLASSES = ("jsp", "fjsp", "pfsp")
#: The paper's reference point, on both normalised axes.
_NADIR = 1.1


class Instance(NamedTuple):
    name: str
    kind: str
    in_paper: bool
    best_known: int
    #: The best of APEX's 36 runs, each measure by itself.
    apex_makespan: int
    apex_flowtime: int
    apex_hypervolume: float

    @property
    def path(self) -> Path:
        return next((folder() / self.kind).glob(f"{self.name}.*"))

    def problem(self, *objectives: str) -> Problem:
        problem = problem_of(read_instance(self.path, self.kind))
        return replace(problem, objectives=tuple({it: 1.0} for it in objectives or ["makespan"]))


def folder() -> Path:
    return (
        Path(os.environ.get("PLANTWIN_DATA") or Path(__file__).parents[3] / "shared" / "data") / "instances"
    )


def instances() -> list[Instance]:
    with (folder() / "reference.csv").open(newline="") as file:
        return [
            Instance(
                *(row["instance"], row["format"], row["in_paper"] == "true", int(row["best_known_makespan"])),
                *(int(row["apex_best_makespan"]), int(row["apex_best_flowtime"])),
                float(row["apex_best_hypervolume"]),
            )
            for row in csv.DictReader(file)
        ]


def makespan_after(problem: Problem, seconds: float) -> int:
    """Of the checked plans of `auto`, the median over the seeds."""
    return median(solve(problem, SearchBudget(seed, seconds)).plan.measures["makespan"] for seed in SEEDS)


def hypervolume(problem: Problem, front: Iterable[Plan]) -> float:
    """Of makespan and flowtime, normalised as in section 5.5 of the paper."""
    work = sum(max(mode.work for mode in it.modes) for it in problem.operations.values())
    area, ceiling = 0.0, _NADIR
    for makespan, flowtime in sorted((it.measures["makespan"], it.measures["flowtime"]) for it in front):
        if (height := flowtime / (len(problem.jobs) * work)) < ceiling:
            area, ceiling = area + (_NADIR - makespan / work) * (ceiling - height), height
    return area
