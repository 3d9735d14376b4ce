"""A plan blocks nothing that it could plainly have added at its end.

Where transitions, policies, an order or an extension's filter have a say, that is not plain, and the plan is
taken at its word.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from core.checker.audit import Audit
from core.checker.capacity import Loads
from core.checker.hours import Hand, Timeline
from core.model.calendars import DAY
from core.model.units import FULL_RATE
from core.model.violation import Violation
from core.model.work import Mode, Operation, Phase


def blocked(audit: Audit, loads: Loads) -> Iterator[Violation]:
    operations = {entry.operation: audit.problem.operations[entry.operation] for entry in audit.plan.blocked}
    if not operations:
        return
    waits = {
        name: [it.before for it in audit.links_of(own) if it.before in operations]
        for name, own in operations.items()
    }
    ending = _Ending(audit, loads, operations)
    left = Counter({name: material.supply for name, material in audit.problem.materials.items()})
    for _, operation, mode, _ in audit.operations:
        left.subtract(dict(operation.consumed_in(mode)))
        left.update(dict(operation.produced_in(mode)))

    def has_material(operation: Operation, mode: Mode) -> bool:
        return all(units <= left[name] for name, units in operation.consumed_in(mode))

    stuck, modes = set(operations), dict[str, list[Mode]]()
    for name in _in_order(waits):
        operation = operations[name]
        modes[name] = (
            [] if operation.obstacle or stuck.intersection(waits[name]) else ending.modes_with_room(operation)
        )
        if any(has_material(operation, mode) or not ending.supply_varies for mode in modes[name]):
            stuck.remove(name)
    # Material is shared out before times are known, so work that then finds no room may hold some.
    for name in stuck:
        left.subtract(dict(operations[name].consumes))
    for name, operation in operations.items():
        if (
            name not in stuck
            and not waits[name]
            and any(has_material(operation, mode) for mode in modes[name])
        ):
            yield Violation("blocked", name, "is listed as blocked, but there is material and room for it")


def _in_order(waits: Mapping[str, list[str]]) -> Iterator[str]:
    """Predecessors first. What is in or behind a cycle is left out."""
    sorter = TopologicalSorter(waits)
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


class _Ending:
    """The working time that is left after all planned work."""

    def __init__(self, audit: Audit, loads: Loads, blocked: Mapping[str, Operation]) -> None:
        problem = self._problem = audit.problem
        self._audit, self._timelines = audit, dict[tuple[tuple[Hand, ...], int], Timeline]()
        self._free = {name: max(load.end for load in own) for name, own in loads.held.items() if own}
        self._ruled = {*problem.common_order, *(sequence.resource for sequence in problem.sequences)}
        self._ruled.update(name for policy in problem.policies for name in policy.resources or ())
        self._ruled.update(
            name for it in problem.extensions for name in (problem.resources if it.filters else it.machines)
        )
        self._ruled.update(
            it.id for it in problem.resources.values() if it.transitions or it.retention or it.head_start
        )
        # Blocked work may still take its machine, or have had time held free for it.
        holding = (it for it in blocked.values() if it.started is not None or it.id in problem.pinned_starts)
        self._holders = {name: it.id for it in holding for mode in it.modes for name in mode.resources()}
        self.supply_varies = bool(problem.choices) or any(
            it.produces or any(mode.produces or mode.consumes is not None for mode in it.modes)
            for it in problem.operations.values()
        )

    def modes_with_room(self, operation: Operation) -> list[Mode]:
        problem, name = self._problem, operation.id
        ready = [operation.release, operation.held_until or problem.now]
        ready += [
            (self._audit.ready_of(it) or problem.now) + it.min_lag for it in self._audit.links_of(operation)
        ]
        for mode in operation.modes:
            for material, _ in operation.consumed_in(mode):
                ready += (
                    [it.at for it in problem.materials[material].receipts[-1:]]
                    if material in problem.materials
                    else []
                )
                ready += [self._audit.last] * self.supply_varies
        modes, pin, was = operation.modes, problem.pins.get(name), problem.released.get(name)
        ready += [it.start for it in (pin, was) if it and it.start is not None]
        for promise in (problem.frozen.get(name), pin):
            tie = (promise.resource if promise else None) or ""
            if tie in problem.resources and not problem.resources[tie].availability.is_lost(problem.now):
                modes = tuple(mode for mode in operation.modes if mode.resource == tie) or modes
        is_confined = (pin and (pin.mode or pin.activities)) or (
            was and (was.mode is not None or was.activities or was.phases)
        )
        return [] if is_confined else [mode for mode in modes if self._fits(operation, mode, max(ready))]

    def _fits(self, operation: Operation, mode: Mode, ready: int) -> bool:
        """Work with parts must fit into one stretch in which all their resources work."""
        activities = mode.preparation + mode.follow_up + (mode.restart if operation.paused else ())
        ways = [mode, *(way for activity in activities for way in activity.modes)]
        names = {name for way in ways for name in way.resources()}
        if (
            names - self._problem.resources.keys()
            or names & self._ruled
            or any(self._holders.get(it, operation.id) != operation.id for it in names)
        ):
            return False
        hands = tuple(
            {
                hand: None
                for way in ways
                for it in way.phases or [Phase(0)]
                for hand in self._audit.hands_of(way, it)
            }
        )
        ready = max([ready, *(self._free.get(name, ready) for name in names)])
        work = max(1, sum(way.work for way in ways))
        if not (activities or mode.phases) and operation.interruptible:
            return any(it.work(ready, end) >= work * FULL_RATE for it, end in self._looking_ahead(hands))
        links = [link for activity in activities for link in activity.links]
        if (
            len(ways) > 1 + len(activities)
            or any(it.max_lag is not None for it in links)
            or any(it.availability.has_rates for it in hands)
        ):
            return False
        length = work + sum(it.min_lag for it in links) + bool(activities)
        return any(
            b - a >= length for it, end in self._looking_ahead(hands) for a, b in it.within(ready, end)
        )

    def _looking_ahead(self, hands: tuple[Hand, ...]) -> Iterator[tuple[Timeline, int]]:
        """A year beyond the plan is as far as it looks, and it looks at a fortnight first."""
        for days in (14, 366):
            end = min(self._audit.last + days * DAY, self._problem.now + self._problem.horizon)
            if (hands, end) not in self._timelines:
                self._timelines[hands, end] = Timeline(hands, self._problem.now, end)
            yield self._timelines[hands, end], end
