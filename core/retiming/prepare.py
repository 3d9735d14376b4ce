"""Prepares a problem for search: compiles it, and lays out what started work, pins and the freeze fix."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from core.compilation import horizon
from core.compilation.compiler import CompiledProblem, compile_problem
from core.compilation.modes import ModeRestrictions
from core.compilation.tables import int_array
from core.compilation.triage import Triage, triage
from core.kernels import entry_points
from core.kernels.bundle import copy_of
from core.kernels.decoding.fixed_work import FixedWork
from core.kernels.layout import HARD_LEVELS, NEVER, NONE, Model
from core.kernels.schedule import Schedule, Solution
from core.model.plan import Plan
from core.model.problem import Pin, Problem
from core.retiming import freeze
from core.retiming.baseline import Baseline, follow, job_order, rank
from core.retiming.hints import hinted
from core.retiming.prepared_problem import Candidate, PreparedProblem


class ProblemPreparer:
    """Prepares one problem, for any plan that it is to follow. Triage and compiling are done once."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._triage = problem, triage(problem)
        self._span = horizon.initial(problem)
        self._compiled: tuple[tuple[int, ModeRestrictions], CompiledProblem] | None = None

    def prepare(self, plan: Plan | None = None) -> tuple[PreparedProblem, Candidate]:
        """Returns the prepared problem and its projection. Without a plan, it follows the released one.

        It begins again if the span was too short, or if frozen work could not be fixed. That is then thawed:
        it stays on its resource and starts no sooner, but is placed with the rest.
        """
        problem, thawed = self._problem, set[str]()
        while True:
            compiled = self._compile(freeze.ties(problem, thawed) if plan is None else {})
            prepared, fixed, unsettled = _prepared_problem(problem, self._triage, compiled, plan, thawed)
            projection = prepared.projection()
            if not problem.is_timed and any(projection.score[:HARD_LEVELS]):
                # Starting all work at once can break a pin, a lag or a deadline that waiting would keep.
                timed, _, _ = _prepared_problem(
                    replace(problem, is_timed=True), self._triage, compiled, plan, thawed
                )
                projection = min(projection, timed.projection(), key=lambda rival: rival.score[:HARD_LEVELS])
            if prepared.model.has_max_lags:
                unsettled.update(
                    freeze.lagging(compiled, prepared.baseline, projection.schedule.slots, fixed)
                )
            if longer := horizon.extended(problem, self._span, prepared.model, projection.schedule):
                self._span = longer
            elif unsettled <= thawed:
                return prepared, projection
            else:
                thawed |= unsettled

    def _compile(self, frozen: Mapping[str, Pin]) -> CompiledProblem:
        pins = self._problem.pins
        ties = {name: [it[name] for it in (pins, frozen) if name in it] for name in {**pins, **frozen}}
        if self._compiled is None or self._compiled[0] != (self._span, ties):
            self._compiled = (
                (self._span, ties),
                compile_problem(self._problem, self._triage, ties, self._span),
            )
        return self._compiled[1]


def _prepared_problem(
    problem: Problem, work: Triage, compiled: CompiledProblem, plan: Plan | None, thawed: set[str]
) -> tuple[PreparedProblem, set[int], set[str]]:
    """With the frozen operations that it has fixed, and the names of those that it could not."""
    model = compiled.model.replace(operations=copy_of(compiled.model.operations))
    # No time is held free for a pin that the plan has given up, or the work in its place would move.
    for name in _pins_given_up(problem, plan) & compiled.index.keys() if plan else ():
        model.operations["pin"][compiled.index[name]] = NEVER
    released_routes = {name: choice.released for name, choice in problem.choices.items() if choice.released}
    followed = (plan.placements, plan.routes) if plan else (problem.released, released_routes)
    baseline = follow(compiled, model, work, *followed)

    with_start = set() if plan else freeze.with_frozen_start(problem)
    to_fix = [
        it
        for it in freeze.protected(problem, compiled, baseline, with_start)
        if compiled.operations[it].id not in thawed
    ]
    for index in (compiled.index[name] for name in thawed & with_start):
        model.operations["release"][index] = max(model.operations["release"][index], baseline.starts[index])
    undecided = Solution.of(
        (), baseline.modes, baseline.routes, np.full(compiled.task_modes, NONE), np.zeros(compiled.delays)
    )
    following = hinted(problem, model, compiled, baseline)
    opening = _opening(problem, compiled, following, baseline, undecided, to_fix)

    is_done = opening.details["done"].tolist()
    kept = [index for index in baseline.order if not is_done[index]]
    new = np.setdiff1d(
        np.flatnonzero(opening.details["done"][: len(compiled.operations)] == 0), kept
    ).tolist()
    loose = () if plan else problem.frozen.keys() - with_start
    leading = [index for index in freeze.protected(problem, compiled, baseline, loose) if not is_done[index]]
    freeze.chain_leaders(problem, compiled, model, leading)
    guided = undecided.replace_order(kept + new)
    reserved = model.pinned[opening.details["reserved"][model.pinned] > 0]
    guided.modes[reserved] = opening.details["reserved_mode"][reserved]
    opening = opening.replace(queue=np.zeros(len(guided.order), np.int64))
    prepared = PreparedProblem(
        problem, work, compiled, model, following, opening, baseline, guided, len(kept), leading
    )
    unsettled = {compiled.operations[index].id for index in to_fix if not is_done[index]}
    return prepared, {index for index in to_fix if is_done[index]}, unsettled


def _pins_given_up(problem: Problem, plan: Plan) -> set[str]:
    blocked, starts = {it.operation for it in plan.blocked}, problem.pinned_starts.items()
    return {
        name
        for name, start in starts
        if name in blocked or (name in plan.placements and plan.placements[name].start > start)
    }


def _opening(
    problem: Problem,
    compiled: CompiledProblem,
    model: Model,
    baseline: Baseline,
    solution: Solution,
    to_fix: list[int],
) -> Schedule:
    started = sorted((it.started, it.id, it) for it in compiled.operations if it.started is not None)
    kinds: dict[str, list[int]] = {"running": [], "paused": [], "ended": []}
    for _, name, it in started:
        kinds["ended" if it.ended is not None else "paused" if it.paused else "running"].append(
            compiled.index[name]
        )
    fixed = FixedWork(
        **{kind: int_array(own) for kind, own in kinds.items()},
        frozen=freeze.to_settle(problem, compiled, model, to_fix),
    )

    schedule = compiled.blank_schedule()
    if len(model.choices):
        schedule.details["present"][: len(compiled.operations)] = [
            it.id in baseline.operations for it in compiled.operations
        ]
    jobs = job_order(problem, compiled, baseline)
    settled = {compiled.jobs[name] for name in problem.leading_jobs if name in compiled.jobs}
    settled.update(model.operations["job"][to_fix].tolist())
    rank(
        schedule.shop,
        jobs[: max((place + 1 for place, job in enumerate(jobs) if job in settled), default=0)],
    )
    entry_points.place_fixed_work(model, solution, schedule, fixed)
    return schedule
