"""Turns a plan's operations into work for a dispatch rule, which keeps only the plan's routes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from core.compilation.tables import TableBuilder, int_array, numbered
from core.kernels.layout import LOT, NONE, Records
from core.kernels.simulation import layout
from core.kernels.simulation.layout import Queues, SimulatedShop
from core.model.dispatch_rules import NAMED_RULES, ranks
from core.model.plan_steps import PlanStep
from core.model.problem import Resource
from core.model.resolved_plan import PlannedOperation, ResolvedPlan
from core.model.work import Activity, Amounts, Mode, Operation
from core.simulation.shop import ShopBuilder

#: Started work goes ahead of all that a rule ranks, which it numbers from 0.
_RUNNING_RANK = -2
_PAUSED_RANK = -1


def build_queues(builder: ShopBuilder, rule: str) -> tuple[SimulatedShop, Queues]:
    """Returns the tables with which the kernel dispatches the builder's operations by a rule."""
    queues = _QueuesBuilder(builder).build(ranks(builder.problem, NAMED_RULES[rule]))
    return builder.build(), queues


class _QueuesBuilder:
    """Builds the `Queues`, and adds the steps of their modes and changeovers to the shop."""

    def __init__(self, shop_builder: ShopBuilder) -> None:
        self._shop_builder = shop_builder
        self._problem = shop_builder.problem
        self._resolved = shop_builder.resolved
        self._modes = TableBuilder(layout.MODE)
        self._successors = TableBuilder(layout.SUCCESSOR)
        self._lots = TableBuilder(LOT)
        self._changeovers = TableBuilder(layout.CHANGEOVER)
        self._family_numbers = _number_families(shop_builder.resolved)

    def build(self, rule_ranks: Mapping[str, int]) -> Queues:
        operations = self._operation_table(rule_ranks)
        resource_rows = [self._resource_row(resource) for resource in self._problem.resources.values()]
        stock = int_array(material.stock for material in self._problem.materials.values())
        return Queues(
            operations=operations,
            modes=self._modes.table(),
            successors=self._successors.table(),
            lots=self._lots.table(),
            resources=np.array(resource_rows, layout.RESOURCE_STATE),
            changeovers=self._changeovers.table(),
            initial_stock=stock,
            stock=stock.copy(),
            open_operations=np.zeros(len(operations), np.int64),
            open_count=np.zeros(1, np.int64),
        )

    def _operation_table(self, rule_ranks: Mapping[str, int]) -> Records:
        planned_operations = self._resolved.operations
        all_links = [list(self._resolved.links_of(planned.operation)) for planned in planned_operations]
        successors = defaultdict(list)
        for number, links in enumerate(all_links):
            for link in links:
                if link.ready is None:
                    successors[link.before].append((number, link.min_lag))
        table = TableBuilder(layout.OPERATION)
        for planned, links in zip(planned_operations, all_links, strict=True):
            operation = planned.operation
            # A finished predecessor is not waited for, but only bounds the start.
            finished_bounds = [link.ready + link.min_lag for link in links if link.ready is not None]
            first_mode, last_mode = self._modes.extend(self._mode_rows(planned))
            first_successor, last_successor = self._successors.extend(successors[operation.id])
            table.add(
                release=max([operation.held_until or operation.release, *finished_bounds]),
                rank=_rank_of(operation, rule_ranks),
                predecessor_count=len(links) - len(finished_bounds),
                first_mode=first_mode,
                last_mode=last_mode,
                first_successor=first_successor,
                last_successor=last_successor,
            )
        return table.table()

    def _mode_rows(self, planned: PlannedOperation) -> list[tuple[int, ...]]:
        """Returns the modes that a rule may choose, quickest first. Pinned or prepared work keeps its own."""
        placed, operation, planned_mode, _ = planned
        if placed.prepared or placed.id in self._problem.pins:
            modes = [planned_mode]
        else:
            modes = sorted(operation.modes, key=lambda mode: mode.work)
        return [self._mode_row(planned, mode) for mode in modes if self._is_possible(planned, mode)]

    def _is_possible(self, planned: PlannedOperation, mode: Mode) -> bool:
        """Tells whether a mode has its resources, and the same amounts of material as the planned one.

        Supply is known to suffice only for the amounts that the plan has.
        """
        operation = planned.operation
        return (
            self._has_resources(mode)
            and operation.consumed_in(mode) == operation.consumed_in(planned.mode)
            and operation.produced_in(mode) == operation.produced_in(planned.mode)
        )

    def _has_resources(self, mode: Mode) -> bool:
        return all(name in self._problem.resources for name in mode.resources())

    def _mode_row(self, planned: PlannedOperation, mode: Mode) -> tuple[int, ...]:
        """Adds a mode's steps and lots, and returns its row of `layout.MODE`."""
        operation = planned.operation
        steps = self._mode_steps(planned, mode)
        first_step, last_step = self._shop_builder.add_steps(steps)
        numbered_steps = list(enumerate(steps, start=first_step))
        leaving_step = max(number for number, step in numbered_steps if step.mode.resource == mode.resource)
        product_step = max(number for number, step in numbered_steps if step.holds_product)
        first_lot, first_product = self._add_lots(operation.consumed_in(mode))
        _, last_lot = self._add_lots(operation.produced_in(mode))
        resource = self._shop_builder.resource_numbers[mode.resource]
        if operation.family is None or _is_set_up(planned):
            family = NONE
        else:
            family = self._family_numbers.get(mode.resource, {}).get(operation.family, NONE)
        return (
            resource,
            family,
            first_step,
            last_step,
            leaving_step,
            product_step,
            first_lot,
            first_product,
            last_lot,
        )

    def _mode_steps(self, planned: PlannedOperation, mode: Mode) -> list[PlanStep]:
        """Returns the steps of an operation in a mode: its preparation, its main work and its follow-up."""
        placed, operation, _, _ = planned
        preparation = mode.preparation
        if placed.prepared and (head_start := self._problem.resources[mode.resource].head_start):
            preparation = head_start.clearing + head_start.changeover + head_start.preparation
        if operation.paused:
            preparation += mode.restart
        steps = self._activity_steps(preparation)
        for phase in mode.phases_or(operation.interruptible):
            steps.append(PlanStep("", mode, phase, holds_product=True, observed_work=operation.observed_work))
        steps += self._activity_steps(mode.follow_up)
        return steps

    def _activity_steps(self, activities: Iterable[Activity]) -> list[PlanStep]:
        """Returns the steps of activities in a row, each in the mode that it has begun in, else its first."""
        steps = []
        for activity in activities:
            modes = activity.modes[activity.started_mode or 0 :]
            if mode := next(filter(self._has_resources, modes), None):
                steps += [PlanStep(activity.id, mode, phase, activity.holds_product) for phase in mode.phases]
        return steps

    def _add_lots(self, amounts: Amounts) -> tuple[int, int]:
        materials = self._shop_builder.material_numbers
        return self._lots.extend((materials[name], units) for name, units in amounts if name in materials)

    def _resource_row(self, resource: Resource) -> tuple[int, ...]:
        """Adds a resource's changeovers, and returns its row of `layout.RESOURCE_STATE`."""
        families = self._family_numbers.get(resource.id, {})
        matrix = [
            self._add_changeover(resource, last, family) for last, family in product(families, families)
        ]
        first_changeover, _ = self._changeovers.extend(matrix)
        return len(families), first_changeover, self._initial_family(resource, families), 0, 0, 0

    def _add_changeover(self, resource: Resource, last_family: str, family: str) -> tuple[int, int]:
        """Adds the steps between two families, and returns their run. Earlier families do not count."""
        rules = resource.changeover_rules
        changeover = rules.between([last_family], family) if rules else None
        if changeover is None:
            return NONE, NONE
        clearing, preparation, _ = changeover.on(resource.id)
        return self._shop_builder.add_steps(self._activity_steps(clearing + preparation))

    def _initial_family(self, resource: Resource, families: Mapping[str, int]) -> int:
        """Returns the family of a machine's started or prepared work, or else of its last finished work."""
        if not families:
            return NONE
        number = families[resource.families[-1]] if resource.families else NONE
        for planned in self._resolved.operations:
            family = planned.operation.family
            if planned.placed.resource == resource.id and family is not None and _is_set_up(planned):
                number = families.get(family, number)
        return number


def _number_families(resolved: ResolvedPlan) -> dict[str, dict[str, int]]:
    """Numbers, for each machine that has changeovers, its last family and those of the work it could do."""
    families = {
        name: list(resource.families[-1:])
        for name, resource in resolved.problem.resources.items()
        if resource.changeover_rules
    }
    for _, operation, _, _ in resolved.operations:
        for mode in operation.modes:
            if operation.family is not None and mode.resource in families:
                families[mode.resource].append(operation.family)
    return {machine: numbered(names) for machine, names in families.items()}


def _rank_of(operation: Operation, rule_ranks: Mapping[str, int]) -> int:
    if operation.started is None:
        return rule_ranks[operation.id]
    return _PAUSED_RANK if operation.paused else _RUNNING_RANK


def _is_set_up(planned: PlannedOperation) -> bool:
    """Tells whether an operation has started or is being prepared, so that it needs no further changeover."""
    return planned.operation.started is not None or planned.placed.prepared
