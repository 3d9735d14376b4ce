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


class Workshop:
    """Makes the workbenches of one problem, which share its triage and its compiled form."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._triage = problem, triage(problem)
        self._span = _first_span(problem)
        self._compiled: tuple[tuple[int, dict[str, str]], Compiled] | None = None

    def prepare(self, guide: Mapping[str, Placement] | None = None) -> tuple[Workbench, Candidate]:
        """A workbench and its projection. Without a guide, it follows the released plan and its freeze.

        Shifts are laid out only as far as the work reaches, which is not known beforehand: the span grows
        until the projection fills less than half of it.
        """
        problem = self._problem
        ties = freeze.ties(problem) if guide is None else {}
        ties |= {name: pin.resource for name, pin in problem.pins.items() if pin.resource}
        has_shifts = any(resource.availability.calendar for resource in problem.resources.values())
        while True:
            if self._compiled is None or self._compiled[0] != (self._span, ties):
                compiled = compile_problem(problem, self._triage.plannable, ties, self._span)
                self._compiled = (self._span, ties), compiled
            bench = _workbench(problem, self._triage, self._compiled[1].fresh(), guide)
            projection = bench.projection()
            unplaced, makespan = projection.schedule.measures[[UNPLACED, MAKESPAN]]
            if not has_shifts or self._span == HORIZON or (not unplaced and 2 * makespan < self._span):
                return bench, projection
            self._span = min(HORIZON, max(4 * self._span, 3 * int(makespan)))


def _workbench(
    problem: Problem, work: Triage, compiled: Compiled, guide: Mapping[str, Placement] | None
) -> Workbench:
    for name, start in problem.pinned_starts.items():
        # No time is held free for a pin that the guide has given up, or the work in its place would move.
        if guide and name in guide and name in compiled.index and guide[name].start > start:
            compiled.model.operations["pin"][compiled.index[name]] = NEVER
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
    operations, model, number_of = compiled.operations, compiled.model, compiled.index
    ahead = {operation.id for operation in operations if operation.started is not None}
    order, followed = [], []
    for name, placed in guide.items():
        index = number_of.get(name)
        if index is not None and name not in ahead and ahead.issuperset(operations[index].predecessors):
            ahead.add(name)
            order.append(index)
            followed.append(placed)

    resources = {name: number for number, name in enumerate(compiled.resources)}
    resource, number, modes = (np.full(len(operations), NONE, np.int64) for _ in range(3))
    holds = np.full(len(operations), model.now, np.int64)
    resource[order] = [resources.get(placed.resource, NONE) for placed in followed]
    number[order] = [NONE if placed.mode is None else placed.mode for placed in followed]
    holds[order] = [placed.start for placed in followed]
    holds[model.operations["pin"] < NEVER] = model.now

    # The first mode on the guide's resource, unless the guide names another there.
    owners = model.modes["operation"]
    there = np.flatnonzero(model.modes["resource"] == resource[owners])
    having, first = np.unique(owners[there], return_index=True)
    named = there[compiled.mode_numbers[there] == number[owners[there]]]
    modes[having] = there[first]
    modes[owners[named]] = named
    return order, modes, holds


def _first_span(problem: Problem) -> int:
    instants = [placed.end for placed in problem.released.values()]
    instants += [operation.release for operation in problem.operations.values()]
    instants += [pin.start for pin in problem.pins.values() if pin.start is not None]
    return min(HORIZON, 2 * (max([problem.now, *instants]) - problem.now) + 28 * DAY)
