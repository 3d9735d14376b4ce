"""A plan as a network: what each of its steps waits for."""

from collections import defaultdict

import numpy as np

from core.compilation.tables import assign_runs, numbers
from core.extraction.allocation import allocate
from core.kernels.simulation import layout
from core.kernels.simulation.layout import Network, SimulatedShop
from core.model.plan_steps import PlanStep, steps_of
from core.model.resolved_plan import PlannedOperation
from core.simulation.floor import FloorPlan

#: (one of the floor's times, lag)
Arc = tuple[int, int]


def network_of(floor_plan: FloorPlan) -> tuple[SimulatedShop, Network]:
    supplies, times = _supplies(floor_plan), len(floor_plan.operations) + len(floor_plan.receipts)
    steps: list[PlanStep] = []
    slots: list[tuple[int, int, int, int, int, bool, int]] = []
    arcs: list[list[Arc]] = []
    for index, (entry, own) in enumerate(steps_of(floor_plan.resolved)):
        first, (placed, operation, _, begins) = len(steps), entry
        for place, step in enumerate(own):
            # The steps of one operation keep the order that they have in the plan.
            start, earliest = step.start, operation.held_until or operation.release
            waits = [(times + first + it, 0) for it in range(place) if own[it].end <= start] if place else []
            if start < earliest:
                earliest = start
            if start == begins and not step.activity:
                earliest = _earliest(floor_plan, entry, earliest, waits)
                waits += supplies.get(placed.id, ())
            slots.append((index, start, earliest, 0, 0, not place and entry.is_running, 0))
            arcs.append(waits)
        steps += own
    floor_plan.add(steps)
    return _by_start(floor_plan.floor(), slots, arcs)


def _earliest(floor_plan: FloorPlan, entry: PlannedOperation, earliest: int, waits: list[Arc]) -> int:
    """The bound on its main work that no chance moves. It adds what else that waits for to `waits`."""
    name, operation, problem = entry.placed.id, entry.operation, floor_plan.problem
    if not operation.links and not operation.choice and not problem.choices:
        waits += [(floor_plan.operations[before], 0) for before in operation.predecessors]
    else:
        for link in floor_plan.resolved.links_of(operation):
            if link.ready is None:
                waits.append((floor_plan.operations[link.before], link.min_lag))
            else:
                earliest = max(earliest, link.ready + link.min_lag)
    return entry.begins if name in problem.frozen or name in problem.pinned_starts else earliest


def _supplies(floor_plan: FloorPlan) -> dict[str, list[Arc]]:
    """Each consumer waits for the deliveries and products that the plan gives it."""
    operations, plan = floor_plan.operations, floor_plan.resolved.plan
    receipts = {
        (material, it.delivery, it.at): len(operations) + number
        for number, (material, it) in enumerate(floor_plan.receipts)
    }
    supplies: dict[str, list[Arc]] = defaultdict(list)
    for it in plan.allocations or allocate(floor_plan.problem, plan.operations):
        if it.source != "stock":
            source = (
                operations[it.name] if it.source == "operation" else receipts[it.material, it.name, it.at]
            )
            supplies[it.operation].append((source, 0))
    return supplies


def _by_start(
    floor: SimulatedShop, rows: list[tuple[int, int, int, int, int, bool, int]], waits: list[list[Arc]]
) -> tuple[SimulatedShop, Network]:
    """In that order one pass finds all times. Running work goes first among equals."""
    slots, arcs = np.array(rows, layout.SLOT), np.array([arc for own in waits for arc in own], layout.ARC)
    assign_runs(slots, "arc", numbers(map(len, waits)))
    slots["earliest"] = np.maximum(slots["earliest"], floor.now)
    order = np.lexsort((-slots["jumps"], slots["planned"]))
    places = np.concatenate([np.arange(len(floor.times)), len(floor.times) + np.argsort(order)])
    arcs["before"] = places[arcs["before"]]
    free = np.zeros(floor.assets["capacity"].sum(), np.int64)
    return floor.replace(steps=floor.steps[order]), Network(slots=slots[order], arcs=arcs, free=free)
