"""Says which released work could begin now, what the rest waits for, and what each resource takes next."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from core.model.sequence_rules import SequenceRules
from core.model.work import Mode, Operation


class Readiness(NamedTuple):
    """How an operation that has not started stands."""

    #: It is empty if the operation is ready. Work that its own resource is busy with does not count.
    waits_for: str
    is_next: bool


def readiness_of(problem: Problem, expected: Plan) -> dict[str, Readiness]:
    """Judges the unstarted work of a problem from `only_released`. `expected` is its projection."""
    return _Floor(problem, expected).judge()


class _Floor:
    """Goes through the plan in order, so that earlier work has the first call on workers and material."""

    def __init__(self, problem: Problem, expected: Plan) -> None:
        self._problem = problem
        self._expected = expected
        self._rules = SequenceRules(problem)
        self._blocked = {entry.operation: entry.reason for entry in expected.blocked}
        self._claims = Counter[str]()
        #: By resource, its released work that has not started and is not next.
        self._lines = defaultdict[str, list[Placement]](list)
        #: By resource, the work that has started on it.
        self._started = defaultdict[str, list[Operation]](list)
        #: By resource, the units that are in use, counted by the resource on whose list that work is.
        self._in_use = defaultdict[str, Counter[str]](Counter)
        #: The resources of which it is settled what they take next.
        self._settled: set[str] = set()
        for operation in problem.operations.values():
            if operation.started is not None and operation.ended is None and operation.modes:
                self._note_started(operation)

    def judge(self) -> dict[str, Readiness]:
        operations = self._problem.operations
        unstarted = [
            placed
            for name, placed in self._problem.released.items()
            if name in operations and operations[name].started is None
        ]
        for placed in unstarted:
            if not operations[placed.id].obstacle:
                self._lines[placed.resource].append(placed)
        return {placed.id: self._judge(placed, operations[placed.id]) for placed in unstarted}

    def _note_started(self, operation: Operation) -> None:
        mode = operation.modes[0]
        self._started[mode.resource].append(operation)
        units = {mode.resource: mode.units} if operation.paused else _units_to_begin(mode)
        self._use(units, mode.resource)

    def _use(self, units: dict[str, int], machine: str) -> None:
        for name, count in units.items():
            self._in_use[name][machine] += count

    def _judge(self, placed: Placement, operation: Operation) -> Readiness:
        if operation.obstacle:
            return Readiness(f"a new plan, since {operation.obstacle}", False)
        mode = operation.modes[0]
        waits = [*self._resource_waits(operation), *self._input_waits(operation)]
        if not waits and placed.id in self._blocked:
            waits.append(f"a new plan, since it is blocked: {self._blocked[placed.id]}")
        self._claims.update(dict(operation.consumed_in(mode)))
        is_next = not waits and self._may_be_next(placed)
        if is_next:
            self._take(placed, operation)
        elif len(waits) == 1 and self._follows_work_on(placed.resource, operation):
            # It will be ready when its machine is free, so nothing behind it should be taken first.
            self._settled.add(placed.resource)
        return Readiness("; ".join(waits), is_next)

    def _resource_waits(self, operation: Operation) -> Iterator[str]:
        now = self._problem.now
        mode = operation.modes[0]
        for name, units in self._units_for_first_task(operation).items():
            resource = self._problem.resources.get(name)
            if resource is None:
                yield f"{name}, which is not a known resource"
                continue
            hours = resource.availability
            used_elsewhere = self._in_use[name].total() - self._in_use[name][mode.resource]
            if any(start <= now and (end is None or now < end) for start, end in hours.outages):
                yield f"{name}, which is down"
            elif not hours.shifts(now, now + 1):
                yield f"the next shift of {name}"
            elif used_elsewhere + units > resource.capacity:
                yield f"{name}, which other work needs"
            elif name == mode.resource and self._would_be_interrupted(operation):
                yield f"enough time on {name} without a break"

    def _would_be_interrupted(self, operation: Operation) -> bool:
        mode = operation.modes[0]
        hours = self._problem.resources[mode.resource].availability
        phase = mode.phases_or(operation.interruptible)[0]
        if phase.interruptible or hours.has_rates:
            return False
        return hours.worked(self._problem.now, self._problem.now + phase.work) < phase.work

    def _input_waits(self, operation: Operation) -> Iterator[str]:
        problem = self._problem
        earliest = operation.release
        for link in operation.all_links():
            if link.ready is None:
                yield f"operation {link.before}"
            else:
                earliest = max(earliest, link.ready + link.min_lag)
        if earliest > problem.now:
            yield f"its earliest start, {problem.time.say(earliest)}"
        for name, units in operation.consumed_in(operation.modes[0]):
            stock = problem.materials[name].stock if name in problem.materials else 0
            if units + self._claims[name] > stock:
                yield f"material {name}"

    def _units_for_first_task(self, operation: Operation) -> dict[str, int]:
        """Returns what it takes to begin: with its changeover or preparation, or else its main work."""
        mode = operation.modes[0]
        placed = self._expected.placements.get(operation.id)
        activities = placed.activities if placed else ()
        before = [activity for activity in activities if activity.kind not in ("follow_up", "cleanup")]
        if not before:
            return _units_to_begin(mode)
        first = min(before, key=lambda activity: activity.start)
        return {mode.resource: mode.units} | dict.fromkeys((first.resource, *first.needs), 1)

    def _may_be_next(self, placed: Placement) -> bool:
        if placed.resource in self._settled:
            return False
        resource = self._problem.resources[placed.resource]
        line = self._lines[placed.resource]
        prepared = resource.head_start and resource.head_start.operation
        if prepared in self._expected.placements:
            return placed.id == prepared
        running = [operation.family for operation in self._started[placed.resource] if operation.family]
        return self._rules.may_overtake(line, line.index(placed), [*resource.families, *running])

    def _take(self, placed: Placement, operation: Operation) -> None:
        """Notes what is next. It claims its workers only if its resource has room for it now."""
        name = placed.resource
        room = self._problem.resources[name].capacity - self._in_use[name].total() - operation.modes[0].units
        self._lines[name].remove(placed)
        if room >= 0:
            self._use(self._units_for_first_task(operation), name)
        if room <= 0:
            self._settled.add(name)

    def _follows_work_on(self, name: str, operation: Operation) -> bool:
        """Tells whether an operation follows the work that keeps this single machine busy."""
        resource = self._problem.resources.get(name)
        is_single = resource is not None and resource.capacity == 1
        return is_single and any(started.id in operation.predecessors for started in self._started[name])


def _units_to_begin(mode: Mode) -> dict[str, int]:
    needs = mode.phases[0].needs if mode.phases else ()
    return {mode.resource: mode.units} | {need.resource: need.units for need in needs}
