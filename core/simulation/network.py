"""Turns a plan into a precedence network, which says what each of its steps waits for."""

from collections import defaultdict

import numpy as np

from core.compilation.tables import assign_runs, int_array
from core.extraction.allocation import allocate
from core.kernels.simulation import layout
from core.kernels.simulation.layout import Network, SimulatedShop
from core.model.plan_steps import PlanStep, steps_of
from core.model.resolved_plan import PlannedOperation
from core.simulation.shop import ShopBuilder

#: Rows of the tables `layout.NODE` and `layout.ARC`.
_Node = tuple[int, int, int, int, int, bool, int]
_Arc = tuple[int, int]


def build_network(builder: ShopBuilder) -> tuple[SimulatedShop, Network]:
    """Returns the tables with which the kernel follows the builder's plan."""
    supply_arcs = _supply_arcs(builder)
    first_node_source = len(builder.operation_numbers) + len(builder.receipts)
    all_steps: list[PlanStep] = []
    nodes: list[_Node] = []
    arcs_by_node: list[list[_Arc]] = []
    for number, (planned, steps) in enumerate(steps_of(builder.resolved)):
        placed, operation, _, begins = planned
        first_step_source = first_node_source + len(all_steps)
        release = operation.held_until or operation.release
        for position, step in enumerate(steps):
            start = step.start
            earliest = start if start < release else release
            # The steps of one operation keep the order that they have in the plan.
            arcs: list[_Arc] = []
            for earlier in range(position):
                if steps[earlier].end <= start:
                    arcs.append((first_step_source + earlier, 0))
            if start == begins and not step.activity:
                earliest = _constrain_main_work(builder, planned, earliest, arcs)
                arcs += supply_arcs.get(placed.id, ())
            skips_queue = position == 0 and planned.is_running
            nodes.append((number, start, earliest, 0, 0, skips_queue, 0))
            arcs_by_node.append(arcs)
        all_steps += steps
    builder.add_steps(all_steps)
    return _sorted_by_start(builder.build(), nodes, arcs_by_node)


def _constrain_main_work(
    builder: ShopBuilder, planned: PlannedOperation, earliest: int, arcs: list[_Arc]
) -> int:
    """Adds an arc from each open predecessor to `arcs`. Returns the earliest start, which no draw moves."""
    placed, operation, _, begins = planned
    problem = builder.problem
    if not operation.links and not operation.choice and not problem.choices:
        arcs += [(builder.operation_numbers[name], 0) for name in operation.predecessors]
    else:
        for link in builder.resolved.links_of(operation):
            if link.ready is None:
                arcs.append((builder.operation_numbers[link.before], link.min_lag))
            else:
                earliest = max(earliest, link.ready + link.min_lag)
    is_committed = placed.id in problem.frozen or placed.id in problem.pinned_starts
    return begins if is_committed else earliest


def _supply_arcs(builder: ShopBuilder) -> dict[str, list[_Arc]]:
    """Returns, for each consumer, arcs from the deliveries and the products that the plan gives it."""
    plan = builder.resolved.plan
    receipt_sources = {
        (material, receipt.delivery, receipt.at): source
        for source, (material, receipt) in enumerate(builder.receipts, start=len(builder.operation_numbers))
    }
    arcs: dict[str, list[_Arc]] = defaultdict(list)
    for allocation in plan.allocations or allocate(builder.problem, plan.operations):
        if allocation.source == "stock":
            continue
        if allocation.source == "operation":
            source = builder.operation_numbers[allocation.name]
        else:
            source = receipt_sources[allocation.material, allocation.name, allocation.at]
        arcs[allocation.operation].append((source, 0))
    return arcs


def _sorted_by_start(
    shop: SimulatedShop, node_rows: list[_Node], arcs_by_node: list[list[_Arc]]
) -> tuple[SimulatedShop, Network]:
    """Sorts the nodes and the shop's steps by planned start, so that one pass finds all times.

    Among equal starts, running work goes first.
    """
    nodes = np.array(node_rows, layout.NODE)
    arcs = np.array([arc for node_arcs in arcs_by_node for arc in node_arcs], layout.ARC)
    assign_runs(nodes, "arc", int_array(map(len, arcs_by_node)))
    nodes["earliest_start"] = np.maximum(nodes["earliest_start"], shop.now)
    order = np.lexsort((-nodes["skips_queue"], nodes["planned_start"]))
    # Sources that are nodes move with them. Those that are operations or receipts keep their numbers.
    first_node_source = len(shop.ready_times)
    new_sources = np.concatenate([np.arange(first_node_source), first_node_source + np.argsort(order)])
    arcs["source"] = new_sources[arcs["source"]]
    unit_free_times = np.zeros(shop.resources["capacity"].sum(), np.int64)
    network = Network(nodes=nodes[order], arcs=arcs, unit_free_times=unit_free_times)
    return shop.replace(steps=shop.steps[order]), network
