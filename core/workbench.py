"""A problem made ready for search: compiled, with all that is fixed laid out, and its projection."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from core import freeze
from core.blocking import Triage, triage
from core.calendars import DAY
from core.compilation import Compiled, compile_problem
from core.compilation.modes import Ties
from core.compilation.tables import numbers
from core.guide import Guide, follow, job_order, rank
from core.hints import hinted
from core.kernels import entries
from core.kernels.bundle import copy_of
from core.kernels.greedy import Board, Outlook
from core.kernels.layout import COST, MAKESPAN, NEVER, NONE, Model, Numbers
from core.kernels.opening import Fixed
from core.kernels.schedule import NO_ROOM, Schedule, Solution
from core.limits import YEAR
from core.plan import Plan
from core.problem import Pin, Problem

#: Work is looked for room as if one hour in a week might be all that there is.
_SPARSEST = 168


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
    model: Model
    #: The model that also holds activities and phases to the guide.
    hinted: Model
    opening: Schedule
    guide: Guide
    #: The guide's order, modes and routes, then the work that it lacks. The first `kept` are the guide's.
    guided: Solution
    kept: int
    #: The operations that lead every order: frozen ones whose start is not.
    leading: Sequence[int]

    def projection(self) -> Candidate:
        """The guide's assignments and order on today's facts, none earlier than it was, then new work."""
        operations = copy_of(self.model.operations)
        operations["release"] = np.maximum(operations["release"], self.guide.starts)
        model = self.hinted.replace(operations=operations)
        candidate = Candidate(self.guided.copy(), self.opening.copy())
        if jobs := job_order(self.problem, self.compiled, self.guide):
            candidate = candidate._replace(
                schedule=candidate.schedule.replace(opening=self.opening.opening.copy())
            )
            rank(candidate.schedule.opening, jobs)
        entries.dispatch(model, *candidate, Board.of(model, next(self._urgencies())), self.kept)
        return candidate

    def constructions(self) -> Iterator[Candidate]:
        """A greedy plan for each dispatching rule."""
        model = self.model
        rest = self.guided.order[~np.isin(self.guided.order, self.leading)]
        order = np.concatenate([numbers(self.leading), rest])
        rules = [(urgency, NONE) for urgency in self._urgencies()]
        rules += [(rules[0][0], signal) for signal in range(len(model.signals))]
        weighs_cost = model.terms["weight"][model.terms["measure"] == COST].any()
        for thrifty in (False, True) if weighs_cost else (False,):
            for urgency, signal in rules:
                candidate = Candidate(self.guided.copy(), self.opening.copy())
                candidate.solution.order[:] = order
                entries.dispatch(
                    model, *candidate, Board.of(model, urgency, thrifty, signal), len(self.leading)
                )
                yield candidate
        if model.rewinds or self.problem.common_order:
            yield self._job_by_job(rest, rules[0][0])

    def evaluated(self, solution: Solution) -> Candidate:
        candidate = Candidate(solution.copy(), self.opening.copy())
        entries.evaluate(self.model, *candidate, 0)
        return candidate

    def _job_by_job(self, rest: Numbers, urgency: Numbers) -> Candidate:
        """With nothing between a job's operations, its maximum lags are easiest to meet."""
        jobs = self.model.operations["job"]
        most_urgent = np.full(len(self.model.jobs), np.inf)
        np.minimum.at(most_urgent, jobs, urgency)
        order = np.concatenate(
            [numbers(self.leading), rest[np.lexsort((rest, jobs[rest], most_urgent[jobs[rest]]))]]
        )
        solution = self.guided.replace_order(order)
        solution.fills_gaps[0] = self.model.may_fill_gaps
        return self.evaluated(solution)

    def _urgencies(self) -> Iterator[Numbers]:
        model = self.model
        tail, for_due, for_deadline = (np.zeros(len(model.operations), np.int64) for _ in range(3))
        entries.look_ahead(
            model, Outlook(tail=tail, latest_for_due=for_due, latest_for_deadline=for_deadline)
        )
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
        self._compiled: tuple[tuple[int, Ties], Compiled] | None = None

    def prepare(self, plan: Plan | None = None) -> tuple[Workbench, Candidate]:
        """A workbench and its projection. Without a plan, it follows the released one and its freeze.

        Shifts are laid out only as far as the work reaches, which is not known beforehand: the span grows
        until the projection fills less than half of it. Frozen work that cannot be fixed is thawed: it stays
        on its resource and starts no sooner, but is placed with the rest.
        """
        problem, thawed = self._problem, set[str]()
        while True:
            compiled = self._compile(freeze.ties(problem, thawed) if plan is None else {})
            bench, fixed, unsettled = _workbench(problem, self._triage, compiled, plan, thawed)
            projection = bench.projection()
            if bench.model.rewinds:
                unsettled.update(freeze.lagging(compiled, bench.guide, projection.schedule.slots, fixed))
            if self._is_too_short(projection.schedule):
                self._span = min(
                    problem.horizon, max(4 * self._span, 3 * int(projection.schedule.measures[MAKESPAN]))
                )
            elif unsettled <= thawed:
                return bench, projection
            else:
                thawed |= unsettled

    def _compile(self, frozen: Mapping[str, Pin]) -> Compiled:
        pins = self._problem.pins
        ties = {name: [it[name] for it in (pins, frozen) if name in it] for name in {**pins, **frozen}}
        if self._compiled is None or self._compiled[0] != (self._span, ties):
            self._compiled = (
                (self._span, ties),
                compile_problem(self._problem, self._triage, ties, self._span),
            )
        return self._compiled[1]

    def _is_too_short(self, schedule: Schedule) -> bool:
        resources = self._problem.resources.values()
        has_shifts = any(
            it.is_weekly for resource in resources for it in (resource.availability, resource.retention) if it
        )
        if not has_shifts or self._span >= self._problem.horizon:
            return False
        slots, obstacles = schedule.slots, schedule.details["obstacle"][: len(schedule.slots)]
        lacks_room = (slots["end"] == NEVER) & (slots["mode"] != NONE) & (obstacles == NO_ROOM)
        makespan = int(schedule.measures[MAKESPAN])
        if self._compiled and (lacks_room.any() or schedule.details["neglected"].any()):
            longest = self._compiled[1].model.modes["work"][slots["mode"][lacks_room]].max(initial=0)
            return bool(
                self._span < max(makespan, _last_news(self._problem)) + 2 * YEAR + _SPARSEST * longest
            )
        return 2 * makespan >= self._span


def _workbench(
    problem: Problem, work: Triage, compiled: Compiled, plan: Plan | None, thawed: set[str]
) -> tuple[Workbench, set[int], set[str]]:
    """With the frozen operations that it has fixed, and the names of those that it could not."""
    model = compiled.model.replace(operations=copy_of(compiled.model.operations))
    # No time is held free for a pin that the plan has given up, or the work in its place would move.
    for name in _pins_given_up(problem, plan) & compiled.index.keys() if plan else ():
        model.operations["pin"][compiled.index[name]] = NEVER
    released_routes = {name: choice.released for name, choice in problem.choices.items() if choice.released}
    followed = (plan.placements, plan.routes) if plan else (problem.released, released_routes)
    guide = follow(compiled, model, work, *followed)

    with_start = set() if plan else freeze.with_frozen_start(problem)
    to_fix = [
        it
        for it in freeze.protected(problem, compiled, guide, with_start)
        if compiled.operations[it].id not in thawed
    ]
    for index in (compiled.index[name] for name in thawed & with_start):
        model.operations["release"][index] = max(model.operations["release"][index], guide.starts[index])
    undecided = Solution.of(
        (), guide.modes, guide.routes, np.full(compiled.ways, NONE), np.zeros(compiled.delays)
    )
    following = hinted(problem, model, compiled, guide)
    opening = _opening(problem, compiled, following, guide, undecided, to_fix)

    is_done = opening.details["done"].tolist()
    kept = [index for index in guide.order if not is_done[index]]
    new = np.setdiff1d(
        np.flatnonzero(opening.details["done"][: len(compiled.operations)] == 0), kept
    ).tolist()
    loose = () if plan else problem.frozen.keys() - with_start
    leading = [index for index in freeze.protected(problem, compiled, guide, loose) if not is_done[index]]
    freeze.chain_leaders(problem, compiled, model, leading)
    guided = undecided.replace_order(kept + new)
    walled = model.pinned[opening.details["walled"][model.pinned] > 0]
    guided.modes[walled] = opening.details["wall_mode"][walled]
    opening = opening.replace(queue=np.zeros(len(guided.order), np.int64))
    bench = Workbench(problem, work, compiled, model, following, opening, guide, guided, len(kept), leading)
    unsettled = {compiled.operations[index].id for index in to_fix if not is_done[index]}
    return bench, {index for index in to_fix if is_done[index]}, unsettled


def _pins_given_up(problem: Problem, plan: Plan) -> set[str]:
    blocked, starts = {it.operation for it in plan.blocked}, problem.pinned_starts.items()
    return {
        name
        for name, start in starts
        if name in blocked or (name in plan.placements and plan.placements[name].start > start)
    }


def _opening(
    problem: Problem, compiled: Compiled, model: Model, guide: Guide, solution: Solution, to_fix: list[int]
) -> Schedule:
    started = sorted((it.started, it.id, it) for it in compiled.operations if it.started is not None)
    kinds: dict[str, list[int]] = {"running": [], "paused": [], "ended": []}
    for _, name, it in started:
        kinds["ended" if it.ended is not None else "paused" if it.paused else "running"].append(
            compiled.index[name]
        )
    fixed = Fixed(
        **{kind: numbers(own) for kind, own in kinds.items()},
        frozen=freeze.to_settle(problem, compiled, model, to_fix),
    )

    schedule = compiled.blank_schedule()
    if len(model.choices):
        schedule.details["present"][: len(compiled.operations)] = [
            it.id in guide.operations for it in compiled.operations
        ]
    jobs = job_order(problem, compiled, guide)
    settled = {compiled.jobs[name] for name in problem.leading_jobs if name in compiled.jobs}
    settled.update(model.operations["job"][to_fix].tolist())
    rank(
        schedule.floor,
        jobs[: max((place + 1 for place, job in enumerate(jobs) if job in settled), default=0)],
    )
    entries.lay_out_opening(model, solution, schedule, fixed)
    return schedule


def _last_news(problem: Problem) -> int:
    """Seconds until the last instant that the problem names. From then on, each year's hours are alike."""
    instants = [it.at for material in problem.materials.values() for it in material.receipts]
    for hours in (
        it
        for resource in problem.resources.values()
        for it in (resource.availability, resource.retention)
        if it
    ):
        instants += [up or down for down, up in hours.outages] + [it.end for it in hours.periods]
        instants += [
            (day - date(1970, 1, 1)).days * DAY for day in (hours.calendar.holidays if hours.calendar else ())
        ]
    instants += [problem.now + link.min_lag for it in problem.operations.values() for link in it.links]
    return max(_first_span(problem), max(instants, default=0) - problem.now)


def _first_span(problem: Problem) -> int:
    instants = [placed.end for placed in problem.released.values()]
    instants += [operation.release for operation in problem.operations.values()]
    instants += [pin.start for pin in problem.pins.values() if pin.start is not None]
    return min(problem.horizon, 2 * (max([problem.now, *instants]) - problem.now) + 28 * DAY)
