"""A plan's operations as work for a dispatch rule, which keeps only the plan's routes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from core.compilation.tables import TableBuilder, numbered, numbers
from core.kernels.layout import LOT, NONE
from core.kernels.simulation import layout
from core.kernels.simulation.layout import Queues, SimulatedShop
from core.model.plan_steps import PlanStep
from core.model.problem import Resource
from core.model.resolved_plan import PlannedOperation
from core.model.work import Activity, Mode, Operation
from core.simulation.floor import FloorPlan
from core.simulation.rules import ranks


def queues_of(floor_plan: FloorPlan, rule: str) -> tuple[SimulatedShop, Queues]:
    return _Tables(floor_plan).bundles(ranks(floor_plan.problem, rule))


class _Tables:
    def __init__(self, floor_plan: FloorPlan) -> None:
        self._floor_plan, self._problem, self._entries = (
            floor_plan,
            floor_plan.problem,
            floor_plan.resolved.operations,
        )
        self._options, self._lots, self._turns = (
            TableBuilder(layout.OPTION),
            TableBuilder(LOT),
            TableBuilder(layout.TURN),
        )
        met = {name: list(it.families[-1:]) for name, it in self._problem.resources.items() if it.transitions}
        for _, operation, _, _ in self._entries:
            for mode in operation.modes:
                if operation.family is not None and mode.resource in met:
                    met[mode.resource].append(operation.family)
        self._families = {name: numbered(own) for name, own in met.items()}

    def bundles(self, ranks: Mapping[str, int]) -> tuple[SimulatedShop, Queues]:
        floor_plan, problem = self._floor_plan, self._problem
        tasks, arcs, successors = TableBuilder(layout.TASK), TableBuilder(layout.ARC), defaultdict(list)
        links = [list(floor_plan.resolved.links_of(entry.operation)) for entry in self._entries]
        for index, own in enumerate(links):
            for link in (it for it in own if it.ready is None):
                successors[link.before].append((index, link.min_lag))
        for entry, own in zip(self._entries, links, strict=True):
            operation = entry.operation
            bounds = [it.ready + it.min_lag for it in own if it.ready is not None]
            first_option, last_option = self._options.extend(self._options_of(entry))
            first_arc, last_arc = arcs.extend(successors[operation.id])
            tasks.add(
                release=max([operation.held_until or operation.release, *bounds]),
                rank=ranks[operation.id] if operation.started is None else operation.paused - 2,
                predecessors=len(own) - len(bounds),
                first_option=first_option,
                last_option=last_option,
                first_arc=first_arc,
                last_arc=last_arc,
            )
        machines = np.array([self._machine(it) for it in problem.resources.values()], layout.MACHINE)
        stock = numbers(it.stock for it in problem.materials.values())
        queues = Queues(
            tasks=tasks.table(),
            options=self._options.table(),
            arcs=arcs.table(),
            lots=self._lots.table(),
            machines=machines,
            turns=self._turns.table(),
            opening_stock=stock,
            stock=stock.copy(),
            open=np.zeros(len(tasks) + 1, np.int64),
        )
        return floor_plan.floor(), queues

    def _options_of(self, entry: PlannedOperation) -> list[tuple[int, ...]]:
        """The quickest first. Work that is pinned or prepared stays where the plan has it."""
        placed, operation, planned, _ = entry
        stays = placed.prepared or placed.id in self._problem.pins
        modes = [planned] if stays else sorted(operation.modes, key=lambda mode: mode.work)
        return [self._option(entry, it) for it in modes if self._is_possible(operation, it, planned)]

    def _is_possible(self, operation: Operation, mode: Mode, planned: Mode) -> bool:
        """Supply is known to suffice only for the amounts that the plan has."""
        amounts = [(operation.consumed_in(it), operation.produced_in(it)) for it in (mode, planned)]
        return self._is_staffed(mode) and amounts[0] == amounts[1]

    def _is_staffed(self, mode: Mode) -> bool:
        return all(name in self._problem.resources for name in mode.resources())

    def _option(self, entry: PlannedOperation, mode: Mode) -> tuple[int, ...]:
        placed, operation, _, _ = entry
        rest = self._problem.resources[mode.resource].head_start if placed.prepared else None
        before = (*rest.clearing, *rest.changeover, *rest.preparation) if rest else mode.preparation
        steps = self._steps(before + mode.restart * operation.paused)
        steps += [
            PlanStep("", mode, phase, True, gauge=operation.gauge)
            for phase in mode.phases_or(operation.interruptible)
        ]
        steps += self._steps(mode.follow_up)
        first, last = self._floor_plan.add(steps)
        leaves = first + max(place for place, it in enumerate(steps) if it.mode.resource == mode.resource)
        yields = first + max(place for place, it in enumerate(steps) if it.holds_product)
        is_set_up = operation.started is not None or placed.prepared or operation.family is None
        family = (
            NONE if is_set_up else self._families.get(mode.resource, {}).get(operation.family or "", NONE)
        )
        numbers = self._floor_plan.materials
        consumed, produced = (
            self._lots.extend((numbers[name], units) for name, units in amounts if name in numbers)
            for amounts in (operation.consumed_in(mode), operation.produced_in(mode))
        )
        return (
            self._floor_plan.resources[mode.resource],
            family,
            first,
            last,
            leaves,
            yields,
            *consumed,
            produced[1],
        )

    def _steps(self, activities: Iterable[Activity]) -> list[PlanStep]:
        """One after the other, each in the mode that it has begun in, else in its first."""
        steps = []
        for it in activities:
            modes = it.modes if it.begun_in is None else it.modes[it.begun_in :]
            for mode in list(filter(self._is_staffed, modes))[:1]:
                steps += [PlanStep(it.id, mode, phase, it.holds_product) for phase in mode.phases]
        return steps

    def _machine(self, resource: Resource) -> tuple[int, ...]:
        """Only the last family counts. Work that has begun, or been prepared, has set it."""
        families, transitions = self._families.get(resource.id, {}), resource.transitions
        turns = []
        for last, family in ((last, family) for last in families for family in families):
            if transitions is None or (due := transitions.between([last], family)) is None:
                turns.append((NONE, NONE))
            else:
                clearing, preparation, _ = due.on(resource.id)
                turns.append(self._floor_plan.add(self._steps(clearing + preparation)))
        begun = [
            operation.family
            for placed, operation, _, _ in (self._entries if families else ())
            if placed.resource == resource.id and (operation.started is not None or placed.prepared)
        ]
        set_up = [families[it] for it in (*resource.families[-1:], *begun) if it in families]
        return len(families), self._turns.extend(turns)[0], set_up[-1] if set_up else NONE, 0, 0, 0
