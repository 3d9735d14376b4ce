"""Runs CP-SAT on the same cores as the search, for comparison.

The order and the modes of its solution are decoded and checked like those of any other plan.
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from core.extraction import extract_plan
from core.model.plan import Plan
from core.model.problem import Problem
from core.retiming.prepare import ProblemPreparer
from core.search.pace import available_cores
from core.solve import allocate_and_check

#: For each operation, its start and a literal for each resource that it may run on.
Decisions = Mapping[str, tuple[cp_model.IntVar, Mapping[str, cp_model.IntVar]]]


class Answer(NamedTuple):
    """What CP-SAT found within its time limit."""

    #: The checked plan of the best solution, or None if there was no solution.
    plan: Plan | None
    #: For each solution, the seconds until it was found and its value in the model's objective.
    progress: list[tuple[float, float]]


class _ProgressLog(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.progress: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.progress.append((self.wall_time, self.objective_value))


def least_makespan(problem: Problem, seconds: float, seed: int) -> Answer:
    """Minimises the makespan in the textbook model of a job shop, flexible job shop or flow shop."""
    operations = problem.operations
    horizon = sum(max(mode.work for mode in operation.modes) for operation in operations.values())
    horizon += max(operation.release for operation in operations.values())
    model = cp_model.CpModel()
    makespan = model.new_int_var(0, horizon, "")
    decisions = {}
    starts = {}
    ends = {}
    intervals_by_resource = defaultdict(list)
    for name, operation in operations.items():
        start = model.new_int_var(operation.release, horizon, "")
        end = model.new_int_var(0, operation.deadline or horizon, "")
        durations = sorted({mode.work for mode in operation.modes})
        duration = model.new_int_var_from_domain(cp_model.Domain.from_values(durations), "")
        model.new_interval_var(start, duration, end, "")
        runs_on = {mode.resource: model.new_bool_var("") for mode in operation.modes}
        model.add_exactly_one(runs_on.values())
        for mode in operation.modes:
            is_chosen = runs_on[mode.resource]
            model.add(duration == mode.work).only_enforce_if(is_chosen)
            if mode.work:
                interval = model.new_optional_fixed_size_interval_var(start, mode.work, is_chosen, "")
                intervals_by_resource[mode.resource].append(interval)
        model.add(end <= makespan)
        decisions[name] = (start, runs_on)
        starts[name] = start
        ends[name] = end
    for name, operation in operations.items():
        for predecessor in operation.predecessors:
            model.add(ends[predecessor] <= starts[name])
    for intervals in intervals_by_resource.values():
        model.add_no_overlap(intervals)
    if problem.common_order:
        _add_common_job_order(problem, model, starts, ends)
    model.minimize(makespan)
    return solve_model(problem, model, decisions, seconds, seed)


def _add_common_job_order(
    problem: Problem,
    model: cp_model.CpModel,
    starts: Mapping[str, cp_model.IntVar],
    ends: Mapping[str, cp_model.IntVar],
) -> None:
    """Makes one job of each pair go before the other on every machine."""
    operations_by_job = defaultdict(list)
    for name, operation in problem.operations.items():
        operations_by_job[operation.job].append(name)
    for job, other_job in combinations(operations_by_job.values(), 2):
        goes_first = model.new_bool_var("")
        for name, other_name in zip(job, other_job, strict=True):
            model.add(ends[name] <= starts[other_name]).only_enforce_if(goes_first)
            model.add(ends[other_name] <= starts[name]).only_enforce_if(~goes_first)


def solve_model(
    problem: Problem,
    model: cp_model.CpModel,
    decisions: Decisions,
    seconds: float,
    seed: int,
    settings: str = "",
) -> Answer:
    """Solves a model of the problem. `settings` are further parameters of CP-SAT, in its text format."""
    solver = cp_model.CpSolver()
    solver.parameters.parse_text_format(settings)
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = available_cores()
    solver.parameters.catch_sigint_signal = False  # Otherwise a later Ctrl-C ends the run without its plot.
    log = _ProgressLog()
    status = solver.solve(model, log)
    assert status not in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID), solver.status_name(status)
    if status == cp_model.UNKNOWN:
        return Answer(None, [])
    return Answer(_checked_plan(problem, solver, decisions), log.progress)


def _checked_plan(problem: Problem, solver: cp_model.CpSolver, decisions: Decisions) -> Plan:
    """Decodes the solver's order and modes, so that each operation starts as early as that order allows."""
    prepared, projection = ProblemPreparer(problem).prepare()
    compiled = prepared.compiled
    solution = projection.solution
    starts = np.zeros(len(compiled.operations), np.int64)
    for name, (start, runs_on) in decisions.items():
        index = compiled.index[name]
        starts[index] = solver.value(start)
        operation = prepared.model.operations[index]
        for mode in range(operation["first_mode"], operation["last_mode"]):
            resource = compiled.resources[prepared.model.modes["resource"][mode]]
            if solver.value(runs_on[resource]):
                solution.modes[index] = mode
    solution.order[:] = solution.order[np.argsort(starts[solution.order], kind="stable")]
    return allocate_and_check(problem, extract_plan(prepared, prepared.evaluated(solution)))
