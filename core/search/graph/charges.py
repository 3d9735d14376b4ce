"""A sketch's objective: charges on the ends of operations, and on joins where several end something."""

import numpy as np

from core.kernels import layout
from core.kernels.graph.model import CHARGE, FAR
from core.kernels.layout import NEVER, Model, Numbers, Records
from core.search.graph.weights import HARD, Weights


class Charges:
    """`operations` are those of the nodes, by which all here is numbered; the joins follow them."""

    def __init__(self, model: Model, slots: Records, operations: Numbers, overhang: Numbers) -> None:
        self._model, self._slots, self._operations = model, slots, operations
        #: From a node's end until its product is ready.
        self._overhang = overhang
        self._owners: list[Numbers] = [np.zeros(0, np.int64)]
        self._rows = [np.zeros(0, CHARGE)]
        self.count = len(operations)
        #: (from, to, lag)
        self.arcs: list[tuple[Numbers, Numbers, Numbers]] = []

    def table(self) -> tuple[Numbers, Records]:
        """The charges in order of their nodes, and the node of each."""
        owners = np.concatenate(self._owners)
        order = np.argsort(owners, kind="stable")
        return owners[order], np.concatenate([it.view(np.uint8) for it in self._rows]).view(CHARGE)[order]

    def hold(self, ends: Numbers, beat: float) -> None:
        """Nodes are not to end after these instants, whatever the objectives."""
        self._add(np.arange(len(ends)), ends, HARD / beat, HARD)

    def add_objectives(self, weights: Weights, is_last: Numbers) -> None:
        """`is_last` marks the nodes that nothing of their job follows."""
        model, own = self._model, self._model.operations[self._operations]
        nodes, lasts, since = np.arange(len(own)), np.flatnonzero(is_last), model.now - 1
        tardy = weights[layout.TARDINESS]
        slopes = own["priority"] * (tardy + weights[layout.OPERATION_TARDINESS])
        self._add(nodes, own["due"] - self._overhang, slopes, weights[layout.LATE_OPERATIONS])
        self._add(nodes, since, weights[layout.OPERATION_FLOWTIME], 0.0)

        jobs = model.operations["job"]
        orders = model.jobs["order"][jobs]
        slopes = model.jobs["priority"] * (tardy + weights[layout.JOB_TARDINESS])
        self._add_to_groups(lasts, jobs, model.jobs["due"], slopes, weights[layout.LATE_JOBS])
        slopes = model.orders["priority"] * (
            tardy * model.orders["is_group"] + weights[layout.ORDER_TARDINESS]
        )
        self._add_to_groups(lasts, orders, model.orders["due"], slopes, weights[layout.LATE_ORDERS])
        for groups, measure in (
            (jobs, layout.FLOWTIME),
            (orders, layout.ORDER_FLOWTIME),
            (0 * jobs, layout.MAKESPAN),
        ):
            self._add_to_groups(lasts, groups, np.full(groups.max() + 1, since), weights[measure], 0.0)
        if weights[layout.MAX_TARDINESS]:
            self._add_worst_lateness(is_last, weights[layout.MAX_TARDINESS])

    def _add(self, nodes: Numbers, at: Numbers, slope: Numbers, step: Numbers) -> None:
        rows = np.zeros(len(nodes), CHARGE)
        rows["at"], rows["slope"], rows["step"] = at - self._model.now, slope, step
        counts = (rows["at"] < FAR) & (rows["slope"] + rows["step"] > 0)
        self._owners.append(nodes[counts])
        self._rows.append(rows[counts])

    def _add_to_groups(
        self, lasts: Numbers, groups: Numbers, at: Numbers, slope: Numbers, step: float
    ) -> None:
        """`groups` has each operation's; `at` and `slope` are by group."""
        slope = np.broadcast_to(slope, len(at))
        members = groups[self._operations[lasts]]
        is_charged = ((at < NEVER) & (slope + step > 0))[members]
        lasts, members = lasts[is_charged], members[is_charged]
        if not len(lasts):
            return
        sizes, carriers = np.bincount(members, minlength=len(at)), np.zeros(len(at), np.int64)
        carriers[members] = lasts
        joined, is_joined = np.flatnonzero(sizes > 1), sizes[members] > 1
        overhang = np.where(sizes > 1, 0, self._overhang[carriers])
        carriers[joined] = self.count + np.arange(len(joined))
        self.count += len(joined)
        self.arcs.append((lasts[is_joined], carriers[members[is_joined]], self._overhang[lasts[is_joined]]))
        # What is fixed may end the group later than its date, and has then paid the step.
        settled = np.full(len(at), -NEVER)
        np.maximum.at(settled, groups[is_fixed := self._is_fixed()], self._slots["ready"][is_fixed])
        steps, own = step * (settled <= at), sizes > 0
        self._add(carriers[own], (np.maximum(at, settled) - overhang)[own], slope[own], steps[own])

    def _add_worst_lateness(self, is_last: Numbers, weight: float) -> None:
        """A join whose time is the greatest lateness."""
        model, own = self._model, self._model.operations[self._operations]
        job = model.jobs[own["job"]]
        due = np.minimum(
            own["due"], np.where(is_last, np.minimum(job["due"], model.orders["due"][job["order"]]), NEVER)
        )
        dated, join = np.flatnonzero(due < NEVER), np.array([self.count])
        if len(dated):
            self.arcs.append((dated, join.repeat(len(dated)), (self._overhang - due + model.now)[dated]))
            self.count += 1
            self._add(join, model.now, weight, 0.0)

    def _is_fixed(self) -> Numbers:
        is_fixed = self._slots["end"] < NEVER
        is_fixed[self._operations] = False
        return is_fixed
