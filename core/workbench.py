"""A problem made ready for search: compiled, with all that is fixed laid out, and its projection."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import freeze
from core.blocking import Triage, triage
from core.calendars import DAY
from core.compilation import Compiled, compile_problem
from core.kernels.decoder import evaluate
from core.kernels.greedy import Board, dispatch, look_ahead
from core.kernels.layout import COST, MAKESPAN, NEVER, NONE, UNPLACED, Numbers, Schedule, Solution, copy_of
from core.kernels.opening import lay_out_opening
from core.limits import HORIZON
from core.plan import Placement
from core.problem import Problem


class Candidate(NamedTuple):
    solution: Solution
    schedule: Schedule

    @property
    def score(self) -> list[float]:
        return list(self.schedule.score)


@dataclass(frozen=True)
class Workbench:
    problem: Problem
    triage: Triage
    compiled: Compiled
    opening: Schedule
    #: The guide's order and modes, then the work that it lacks. The first `kept` are the guide's.
    guided: Solution
    kept: int
    #: The operations that lead every order: frozen ones whose start is not.
    leading: Sequence[int]
    #: The guide's starts. Only the projection waits for them.
    holds: Numbers

    def projection(self) -> Candidate:
        """The guide's assignments and order on today's facts, none earlier than it was, then new work."""
        operations = self.compiled.model.operations.copy()
        operations["release"] = np.maximum(operations["release"], self.holds)
        model = self.compiled.model._replace(operations=operations)
        candidate = Candidate(copy_of(self.guided), copy_of(self.opening))
        urgency = next(self._urgencies())
        dispatch(model, candidate.solution, self.kept, urgency, False, candidate.schedule, Board.of(model))
        return candidate

    def constructions(self) -> Iterator[Candidate]:
        """A greedy plan for each dispatching rule."""
        model = self.compiled.model
        rest = self.guided.order[~np.isin(self.guided.order, self.leading)]
        order = np.concatenate([np.array(self.leading, np.int64), rest])
        for thrifty in (False, True) if model.weights[:, COST].any() else (False,):
            for urgency in self._urgencies():
                solution, schedule = Solution(order.copy(), self.guided.modes.copy()), copy_of(self.opening)
                dispatch(model, solution, len(self.leading), urgency, thrifty, schedule, Board.of(model))
                yield Candidate(solution, schedule)

    def evaluated(self, solution: Solution) -> Candidate:
        candidate = Candidate(copy_of(solution), copy_of(self.opening))
        evaluate(self.compiled.model, candidate.solution, candidate.schedule)
        return candidate

    def _urgencies(self) -> Iterator[Numbers]:
        model = self.compiled.model
        tail, for_due, for_deadline = (np.zeros(len(model.operations), np.int64) for _ in range(3))
        look_ahead(model, tail, for_due, for_deadline)
        # Undated work ranks after dated work, and deadlines before both, each by this margin.
        margin, latest = 1e12, np.minimum(for_due, for_deadline)
        least_slack = np.where(latest < NEVER, latest, margin - tail)
        yield np.where(for_deadline < NEVER, for_deadline - margin, least_slack)
        if (for_deadline < NEVER).any():
            yield least_slack
        if (latest < NEVER).any():
            yield -tail.astype(np.float64)
        yield tail / np.maximum(model.operations["priority"], 1e-9)


def prepare(problem: Problem, guide: Mapping[str, Placement] | None = None) -> tuple[Workbench, Candidate]:
    """The workbench and its projection. The guide is the released plan, with its freeze, unless one is given.

    Shifts are laid out only as far as the work reaches, which is not known beforehand: the span grows until
    the projection fills less than half of it.
    """
    sorted_work = triage(problem)
    span = min(HORIZON, 2 * (_latest_known(problem, guide or {}) - problem.now) + 28 * DAY)
    has_shifts = any(resource.availability.calendar for resource in problem.resources.values())
    while True:
        bench = _workbench(problem, sorted_work, guide, span)
        projection = bench.projection()
        measures = projection.schedule.measures
        if not has_shifts or span == HORIZON or (not measures[UNPLACED] and 2 * measures[MAKESPAN] < span):
            return bench, projection
        span = min(HORIZON, max(4 * span, 3 * int(measures[MAKESPAN])))


def _workbench(problem: Problem, work: Triage, guide: Mapping[str, Placement] | None, span: int) -> Workbench:
    ties = freeze.ties(problem) if guide is None else {}
    ties |= {name: pin.resource for name, pin in problem.pins.items() if pin.resource}
    compiled = compile_problem(problem, work.plannable, ties, span)
    order, modes, holds = _follow(compiled, problem.released if guide is None else guide)

    leading = freeze.protected(problem, compiled, order) if guide is None else []
    fixed: list[int] = []
    if "start" in problem.freeze.dimensions:
        fixed, leading = leading, []
    elif "order" in problem.freeze.dimensions:
        freeze.chain_leaders(problem, compiled, leading)

    started = sorted(
        (operation.started, index)
        for index, operation in enumerate(work.plannable)
        if operation.started is not None
    )
    running = np.array([index for _, index in started if not work.plannable[index].paused], np.int64)
    paused = np.array([index for _, index in started if work.plannable[index].paused], np.int64)
    placed = {*fixed, *(index for _, index in started)}
    kept = [index for index in order if index not in placed]
    new = sorted(set(range(len(work.plannable))) - placed - set(order))
    guided = Solution(np.array(kept + new, np.int64), modes)

    opening = compiled.blank_schedule(walls=len(problem.pins) + len(fixed))
    lay_out_opening(
        compiled.model, guided, opening, running, paused, freeze.to_settle(problem, compiled, fixed)
    )
    return Workbench(problem, work, compiled, opening, guided, len(kept), leading, holds)


def _follow(compiled: Compiled, guide: Mapping[str, Placement]) -> tuple[list[int], Numbers, Numbers]:
    """The guide's order, modes and starts, for the unstarted work that still follows only what it did."""
    operations, table = compiled.operations, compiled.model.operations
    modes, holds = [NONE] * len(operations), [compiled.model.now] * len(operations)
    first, last, pins = table["first_mode"].tolist(), table["last_mode"].tolist(), table["pin"].tolist()
    order, ahead = [], {operation.id for operation in operations if operation.started is not None}
    for name, placed in guide.items():
        index = compiled.index.get(name)
        if index is None or name in ahead or not ahead.issuperset(operations[index].predecessors):
            continue
        ahead.add(name)
        order.append(index)
        if pins[index] == NEVER:
            holds[index] = placed.start
        for mode in range(first[index], last[index]):
            number = compiled.mode_numbers[mode]
            on_resource = operations[index].modes[number].resource == placed.resource
            if on_resource and (modes[index] == NONE or number == placed.mode):
                modes[index] = mode
    return order, np.array(modes, np.int64), np.array(holds, np.int64)


def _latest_known(problem: Problem, guide: Mapping[str, Placement]) -> int:
    instants = [placed.end for plan in (problem.released, guide) for placed in plan.values()]
    instants += [operation.release for operation in problem.operations.values()]
    instants += [pin.start for pin in problem.pins.values() if pin.start is not None]
    return max([problem.now, *instants])
