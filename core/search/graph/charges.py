"""States the objective of a graph model as charges on the ends of nodes.

Where several operations can end a job, an order or the plan, a join follows them and carries the charge.
"""

import numpy as np

from core.kernels import layout
from core.kernels.graph.model import CHARGE, FAR
from core.kernels.layout import NEVER, NONE, Model, Numbers, Records
from core.search.graph.arcs import Arcs
from core.search.graph.weights import HARD, Weights


class Charges:
    """Collects charges and joins. Nodes are numbered by their position in `operations`, and joins follow."""

    def __init__(self, model: Model, slots: Records, operations: Numbers, ready_lags: Numbers) -> None:
        self._model = model
        self._slots = slots
        self._operations = operations
        #: For each node, the time from its end until its product is ready.
        self._ready_lags = ready_lags
        self._owners: list[Numbers] = [np.zeros(0, np.int64)]
        self._tables = [np.zeros(0, CHARGE)]
        self.node_count = len(operations)
        self.arcs_to_joins: list[Arcs] = []

    def table(self) -> tuple[Numbers, Records]:
        """Returns the node of each charge and the charges themselves, both sorted by node."""
        owners = np.concatenate(self._owners)
        # NumPy joins bytes many times faster than records.
        charges = np.concatenate([table.view(np.uint8) for table in self._tables]).view(CHARGE)
        order = np.argsort(owners, kind="stable")
        return owners[order], charges[order]

    def add_deadlines(self, deadlines: Numbers, mean_work: float) -> None:
        """Charges each node heavily for ending after its instant, whatever the objectives."""
        self._add(np.arange(len(deadlines)), deadlines, HARD / mean_work, HARD)

    def add_objectives(self, weights: Weights, is_last: Numbers) -> None:
        """Adds the charges of the weighted measures. `is_last` marks the nodes that end a job's chain."""
        model = self._model
        records = model.operations[self._operations]
        nodes = np.arange(len(records))
        last_nodes = np.flatnonzero(is_last)
        tardiness = weights[layout.TARDINESS]
        # Flow time is charged as lateness against a date that has always passed.
        past = model.now - 1

        slopes = records["priority"] * (tardiness + weights[layout.OPERATION_TARDINESS])
        self._add(nodes, records["due"] - self._ready_lags, slopes, weights[layout.LATE_OPERATIONS])
        self._add(nodes, past, weights[layout.OPERATION_FLOWTIME], 0.0)

        jobs = model.operations["job"]
        slopes = model.jobs["priority"] * (tardiness + weights[layout.JOB_TARDINESS])
        self._add_to_groups(last_nodes, jobs, model.jobs["due"], slopes, weights[layout.LATE_JOBS])

        orders = model.jobs["order"][jobs]
        order_weights = tardiness * model.orders["is_group"] + weights[layout.ORDER_TARDINESS]
        slopes = model.orders["priority"] * order_weights
        self._add_to_groups(last_nodes, orders, model.orders["due"], slopes, weights[layout.LATE_ORDERS])

        whole_plan = np.zeros_like(jobs)
        for groups, measure in (
            (jobs, layout.FLOWTIME),
            (orders, layout.ORDER_FLOWTIME),
            (whole_plan, layout.MAKESPAN),
        ):
            self._add_to_groups(last_nodes, groups, np.full(groups.max() + 1, past), weights[measure], 0.0)
        if weights[layout.MAX_TARDINESS]:
            self._add_max_tardiness(is_last, weights[layout.MAX_TARDINESS])
        if weights[layout.ANTICIPATION]:
            self._add_anticipation(weights[layout.ANTICIPATION])

    def _add_anticipation(self, weight: float) -> None:
        """Adds the model's own charges. Some have a falling slope, but no node's sum ever falls."""
        nodes = np.full(len(self._model.operations), NONE)
        nodes[self._operations] = np.arange(len(self._operations))
        charges = self._model.charges[nodes[self._model.charges["operation"]] != NONE]
        self._add(nodes[charges["operation"]], charges["at"], weight * charges["slope"], 0.0)

    def _add(self, nodes: Numbers, dates: Numbers, slopes: Numbers, steps: Numbers) -> None:
        """Adds a charge to each node, unless it could never cost anything."""
        charges = np.zeros(len(nodes), CHARGE)
        charges["at"] = dates - self._model.now
        charges["slope"] = slopes
        charges["step"] = steps
        can_cost = (charges["at"] < FAR) & (charges["slope"] + charges["step"] != 0)
        self._owners.append(nodes[can_cost])
        self._tables.append(charges[can_cost])

    def _add_to_groups(
        self, last_nodes: Numbers, groups: Numbers, dates: Numbers, slopes: Numbers, step: float
    ) -> None:
        """Charges the end of each group. `groups` is by operation; `dates` and `slopes` are by group."""
        slopes = np.broadcast_to(slopes, len(dates))
        node_groups = groups[self._operations[last_nodes]]
        is_charged = ((dates < NEVER) & (slopes + step > 0))[node_groups]
        last_nodes = last_nodes[is_charged]
        node_groups = node_groups[is_charged]
        if not len(last_nodes):
            return

        # A group's charge is carried by its only last node, or by a new join if it has several.
        sizes = np.bincount(node_groups, minlength=len(dates))
        carriers = np.zeros(len(dates), np.int64)
        carriers[node_groups] = last_nodes
        needs_join = sizes > 1
        ready_lags = np.where(needs_join, 0, self._ready_lags[carriers])
        carriers[needs_join] = self._new_joins(int(needs_join.sum()))
        arcs = Arcs(last_nodes, carriers[node_groups], self._ready_lags[last_nodes])
        self.arcs_to_joins.append(arcs.where(needs_join[node_groups]))

        # Fixed work may end the group later than its date. The step is then paid in any case.
        fixed_ends = self._fixed_ends(groups, len(dates))
        steps = step * (fixed_ends <= dates)
        node_dates = np.maximum(dates, fixed_ends) - ready_lags
        has_nodes = sizes > 0
        self._add(carriers[has_nodes], node_dates[has_nodes], slopes[has_nodes], steps[has_nodes])

    def _add_max_tardiness(self, is_last: Numbers, weight: float) -> None:
        """Adds a join whose time is the greatest lateness: each arc to it subtracts a due date."""
        model = self._model
        records = model.operations[self._operations]
        jobs = model.jobs[records["job"]]
        job_dates = np.minimum(jobs["due"], model.orders["due"][jobs["order"]])
        dates = np.minimum(records["due"], np.where(is_last, job_dates, NEVER))
        dated_nodes = np.flatnonzero(dates < NEVER)
        if len(dated_nodes):
            join = self._new_joins(1)
            lags = self._ready_lags - dates + model.now
            self.arcs_to_joins.append(Arcs(dated_nodes, join.repeat(len(dated_nodes)), lags[dated_nodes]))
            self._add(join, model.now, weight, 0.0)

    def _new_joins(self, count: int) -> Numbers:
        joins = self.node_count + np.arange(count)
        self.node_count += count
        return joins

    def _fixed_ends(self, groups: Numbers, group_count: int) -> Numbers:
        """Returns when the last of each group's placed operations that have no node is ready."""
        is_fixed = self._slots["end"] < NEVER
        is_fixed[self._operations] = False
        ends = np.full(group_count, -NEVER)
        np.maximum.at(ends, groups[is_fixed], self._slots["ready"][is_fixed])
        return ends
