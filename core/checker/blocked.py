"""Checks that a plan blocks nothing that it could plainly have added at its end.

Where changeovers, policies, a committed order or an extension's filter have a say, that is not plain, and the
plan is taken at its word.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from core.checker.audit import Audit
from core.checker.capacity import Loads
from core.checker.timeline import Requirement, Timeline
from core.model.calendars import DAY
from core.model.problem import Problem
from core.model.units import FULL_RATE
from core.model.violation import Violation
from core.model.work import Mode, Operation, Phase

#: Room is looked for up to a year beyond the plan. A fortnight is tried first, since that is much cheaper.
_LOOK_AHEAD_DAYS = (14, 366)


def check_blocked_work(audit: Audit, loads: Loads) -> Iterator[Violation]:
    """Finds blocked operations that have material and room, and that wait for no other blocked one."""
    blocked = {entry.operation: audit.problem.operations[entry.operation] for entry in audit.plan.blocked}
    if not blocked:
        return
    blocked_predecessors = {
        name: [link.before for link in audit.links_of(operation) if link.before in blocked]
        for name, operation in blocked.items()
    }
    time_after_plan = _TimeAfterPlan(audit, loads, blocked)
    stock = _stock_after_plan(audit)

    def has_material(operation: Operation, mode: Mode) -> bool:
        return all(units <= stock[material] for material, units in operation.consumed_in(mode))

    stuck = set(blocked)
    modes_with_room: dict[str, list[Mode]] = {}
    for name in _topological_order(blocked_predecessors):
        operation = blocked[name]
        if operation.obstacle or stuck.intersection(blocked_predecessors[name]):
            continue
        modes = modes_with_room[name] = time_after_plan.modes_with_room(operation)
        if any(has_material(operation, mode) or not time_after_plan.supply_varies for mode in modes):
            stuck.remove(name)
    # Material is shared out before times are known, so work that then finds no room may hold some.
    for name in stuck:
        stock.subtract(dict(blocked[name].consumes))
    for name, operation in blocked.items():
        if name in stuck or blocked_predecessors[name]:
            continue
        if any(has_material(operation, mode) for mode in modes_with_room[name]):
            yield Violation("blocked", name, "is listed as blocked, but there is material and room for it")


def _stock_after_plan(audit: Audit) -> Counter[str]:
    """Returns what is left of each material once all receipts have come and all planned work is done."""
    stock = Counter({name: material.supply for name, material in audit.problem.materials.items()})
    for _, operation, mode, _ in audit.operations:
        stock.subtract(dict(operation.consumed_in(mode)))
        stock.update(dict(operation.produced_in(mode)))
    return stock


def _topological_order(predecessors: Mapping[str, list[str]]) -> Iterator[str]:
    """Yields each name after its predecessors. What is in or behind a cycle is left out."""
    sorter = TopologicalSorter(predecessors)
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


class _TimeAfterPlan:
    """The working time that is left after all planned work, in which blocked work might find room."""

    def __init__(self, audit: Audit, loads: Loads, blocked: Mapping[str, Operation]) -> None:
        self._audit = audit
        self._problem = audit.problem
        self._timeline_cache: dict[tuple[tuple[Requirement, ...], int], Timeline] = {}
        self._free_at = {name: max(load.end for load in held) for name, held in loads.held.items() if held}
        self._ruled_resources = _resources_with_rules(audit.problem)
        self._holders = _holders_of_resources(audit.problem, blocked)
        self.supply_varies = _supply_varies(audit.problem)

    def modes_with_room(self, operation: Operation) -> list[Mode]:
        """Returns the modes in which a blocked operation would plainly fit."""
        if self._has_commitment_in_detail(operation):
            return []
        ready = self._ready_time(operation)
        return [mode for mode in self._allowed_modes(operation) if self._fits(operation, mode, ready)]

    def _has_commitment_in_detail(self, operation: Operation) -> bool:
        """Tells whether a pin or the released plan may fix more than its resource and its start."""
        pin = self._problem.pins.get(operation.id)
        if pin and (pin.mode or pin.activities):
            return True
        released = self._problem.released.get(operation.id)
        return bool(released and (released.mode is not None or released.activities or released.phases))

    def _ready_time(self, operation: Operation) -> int:
        """Returns a time by which nothing but its resources can hold the operation back."""
        problem = self._problem
        bounds = [operation.release, operation.held_until or problem.now]
        for link in self._audit.links_of(operation):
            predecessor_ready = self._audit.ready_of(link) or problem.now
            bounds.append(predecessor_ready + link.min_lag)
        for mode in operation.modes:
            for name, _ in operation.consumed_in(mode):
                material = problem.materials.get(name)
                if material and material.receipts:
                    bounds.append(material.receipts[-1].at)
                if self.supply_varies:
                    bounds.append(self._audit.last)
        for commitment in (problem.pins.get(operation.id), problem.released.get(operation.id)):
            if commitment and commitment.start is not None:
                bounds.append(commitment.start)
        return max(bounds)

    def _allowed_modes(self, operation: Operation) -> tuple[Mode, ...]:
        """Returns the modes on the resource that it is pinned or else frozen to, unless that is lost."""
        problem = self._problem
        modes = operation.modes
        for commitment in (problem.frozen.get(operation.id), problem.pins.get(operation.id)):
            if commitment is None:
                continue
            resource = problem.resources.get(commitment.resource or "")
            if resource and not resource.availability.is_down_indefinitely(problem.now):
                modes = tuple(mode for mode in operation.modes if mode.resource == resource.id) or modes
        return modes

    def _fits(self, operation: Operation, mode: Mode, ready: int) -> bool:
        """Tells whether the work plainly fits in after `ready`.

        Work that has phases or activities, or that may not pause, must fit into one stretch in which all its
        resources work.
        """
        activities = mode.preparation + mode.follow_up
        if operation.paused:
            activities += mode.restart
        all_modes = [mode]
        for activity in activities:
            all_modes += activity.modes
        resources = {name for part in all_modes for name in part.resources()}
        if not all(self._is_open_to(operation, name) for name in resources):
            return False
        requirements = self._requirements_of(all_modes)
        start = max(ready, *(self._free_at.get(name, ready) for name in resources))
        work = max(1, sum(part.work for part in all_modes))
        if operation.interruptible and not activities and not mode.phases:
            return self._has_working_time(requirements, start, work)

        links = [link for activity in activities for link in activity.links]
        has_choice_of_modes = len(all_modes) > 1 + len(activities)
        has_max_lag = any(link.max_lag is not None for link in links)
        has_rates = any(requirement.availability.has_rates for requirement in requirements)
        if has_choice_of_modes or has_max_lag or has_rates:
            return False
        length = work + sum(link.min_lag for link in links)
        if activities:
            # Even a last activity without work has to start in working time.
            length += 1
        return self._has_unbroken_stretch(requirements, start, length)

    def _is_open_to(self, operation: Operation, resource: str) -> bool:
        """Tells whether a resource exists, has no rules, and is not held for other blocked work."""
        return (
            resource in self._problem.resources
            and resource not in self._ruled_resources
            and self._holders.get(resource, operation.id) == operation.id
        )

    def _requirements_of(self, modes: Sequence[Mode]) -> tuple[Requirement, ...]:
        """Returns the requirements of all phases of the modes, each once."""
        requirements: list[Requirement] = []
        for mode in modes:
            for phase in mode.phases or [Phase(0)]:
                requirements += self._audit.requirements_of(mode, phase)
        return tuple(dict.fromkeys(requirements))

    def _has_working_time(self, requirements: tuple[Requirement, ...], start: int, work: int) -> bool:
        timelines = self._timelines_ahead(requirements)
        return any(timeline.work(start, end) >= work * FULL_RATE for timeline, end in timelines)

    def _has_unbroken_stretch(self, requirements: tuple[Requirement, ...], start: int, length: int) -> bool:
        for timeline, end in self._timelines_ahead(requirements):
            if any(until - since >= length for since, until in timeline.stretches_within(start, end)):
                return True
        return False

    def _timelines_ahead(self, requirements: tuple[Requirement, ...]) -> Iterator[tuple[Timeline, int]]:
        """Yields timelines that reach further and further beyond the plan, each with its end."""
        now = self._problem.now
        for days in _LOOK_AHEAD_DAYS:
            end = min(self._audit.last + days * DAY, now + self._problem.horizon)
            if (requirements, end) not in self._timeline_cache:
                self._timeline_cache[requirements, end] = Timeline(requirements, now, end)
            yield self._timeline_cache[requirements, end], end


def _resources_with_rules(problem: Problem) -> set[str]:
    """Returns the resources on which more than free working time decides whether work can be added."""
    names = set(problem.common_order)
    names.update(sequence.resource for sequence in problem.sequences)
    for policy in problem.policies:
        names.update(policy.resources or ())
    for extension in problem.extensions:
        names.update(problem.resources if extension.filters else extension.machines)
    for resource in problem.resources.values():
        if resource.changeover_rules or resource.retention or resource.head_start:
            names.add(resource.id)
    return names


def _holders_of_resources(problem: Problem, blocked: Mapping[str, Operation]) -> dict[str, str]:
    """Returns, by resource, the blocked operation that may still occupy it or have time held free on it."""
    holders = {}
    for operation in blocked.values():
        if operation.started is not None or operation.id in problem.pinned_starts:
            for mode in operation.modes:
                for resource in mode.resources():
                    holders[resource] = operation.id
    return holders


def _supply_varies(problem: Problem) -> bool:
    """Tells whether the amount of material depends on the plan: on its routes, its modes or its products."""
    if problem.choices:
        return True
    return any(
        operation.produces or any(mode.produces or mode.consumes is not None for mode in operation.modes)
        for operation in problem.operations.values()
    )
