"""The peer: CP-SAT on the same cores. Its order and modes are decoded and checked like any other plan."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from core.extraction import plan_of
from core.model.plan import Plan
from core.model.problem import Problem
from core.retiming.prepare import ProblemPreparer
from core.search.pace import cores
from core.solve import finish

#: For each operation: its start, and a literal for each resource that it may take.
Decisions = Mapping[str, tuple[cp_model.IntVar, Mapping[str, cp_model.IntVar]]]


class Answer(NamedTuple):
    plan: Plan | None
    #: (seconds, the model's objective) of each solution.
    course: list[tuple[float, float]]


class _Log(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.course: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.course.append((self.wall_time, self.objective_value))


def least_makespan(problem: Problem, seconds: float, seed: int) -> Answer:
    """The textbook model of a job shop, flexible job shop or permutation flow shop."""
    model, lanes, decisions, ends = cp_model.CpModel(), defaultdict(list), {}, {}
    horizon = sum(max(mode.work for mode in it.modes) for it in problem.operations.values())
    horizon += max(it.release for it in problem.operations.values())
    makespan = model.new_int_var(0, horizon, "")
    for name, operation in problem.operations.items():
        start = model.new_int_var(operation.release, horizon, "")
        end = model.new_int_var(0, operation.deadline or horizon, "")
        works = sorted({mode.work for mode in operation.modes})
        work = model.new_int_var_from_domain(cp_model.Domain.from_values(works), "")
        model.new_interval_var(start, work, end, "")
        takes = {mode.resource: model.new_bool_var("") for mode in operation.modes}
        model.add_exactly_one(takes.values())
        for mode in operation.modes:
            taken = takes[mode.resource]
            model.add(work == mode.work).only_enforce_if(taken)
            if mode.work:
                lanes[mode.resource].append(
                    model.new_optional_fixed_size_interval_var(start, mode.work, taken, "")
                )
        model.add(end <= makespan)
        decisions[name], ends[name] = (start, takes), end
    for name, operation in problem.operations.items():
        for before in operation.predecessors:
            model.add(ends[before] <= decisions[name][0])
    for lane in lanes.values():
        model.add_no_overlap(lane)
    if problem.common_order:
        jobs = defaultdict(list)
        for name, operation in problem.operations.items():
            jobs[operation.job].append(name)
        for one, other in combinations(jobs.values(), 2):
            is_first = model.new_bool_var("")
            for a, b in zip(one, other, strict=True):
                model.add(ends[a] <= decisions[b][0]).only_enforce_if(is_first)
                model.add(ends[b] <= decisions[a][0]).only_enforce_if(~is_first)
    model.minimize(makespan)
    return run(problem, model, decisions, seconds, seed)


def run(
    problem: Problem,
    model: cp_model.CpModel,
    decisions: Decisions,
    seconds: float,
    seed: int,
    settings: str = "",
) -> Answer:
    """The checked plan of the best solution, with each operation as early as its order allows."""
    solver = cp_model.CpSolver()
    solver.parameters.parse_text_format(settings)
    solver.parameters.max_time_in_seconds, solver.parameters.random_seed = seconds, seed
    solver.parameters.num_workers = cores()
    solver.parameters.catch_sigint_signal = False  # Or Ctrl-C later ends the run without its plot.
    status = solver.solve(model, log := _Log())
    assert status not in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID), solver.status_name(status)
    if status == cp_model.UNKNOWN:
        return Answer(None, [])
    bench, projection = ProblemPreparer(problem).prepare()
    solution, compiled = projection.solution, bench.compiled
    starts = np.zeros(len(compiled.operations), np.int64)
    for name, (start, takes) in decisions.items():
        index = compiled.index[name]
        starts[index], operation = solver.value(start), bench.model.operations[index]
        for mode in range(operation["first_mode"], operation["last_mode"]):
            if solver.value(takes[compiled.resources[bench.model.modes["resource"][mode]]]):
                solution.modes[index] = mode
    solution.order[:] = solution.order[np.argsort(starts[solution.order], kind="stable")]
    return Answer(finish(problem, plan_of(bench, bench.evaluated(solution))), log.course)
