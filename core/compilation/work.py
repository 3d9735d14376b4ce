"""Operations with their jobs, orders, routes and arcs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from core.compilation.tables import TableBuilder, assign_runs, numbered, numbers, or_never
from core.kernels import layout
from core.kernels.layout import NEVER, NONE, Numbers
from core.model.problem import Choice, CommittedSequence, Problem
from core.model.work import Operation


class WorkTables:
    def __init__(
        self, problem: Problem, operations: Sequence[Operation], choices: Mapping[str, Choice]
    ) -> None:
        self._problem, self._operations = problem, operations
        self.index = numbered([operation.id for operation in operations])
        self.job_numbers = numbered([operation.job for operation in operations])
        #: Those that are still open, job by job; and the (choice, route) behind each route's number.
        self.open_choices = dict(
            sorted(
                (
                    (name, it)
                    for name, it in choices.items()
                    if len(it.routes) > 1 and it.job in self.job_numbers
                ),
                key=lambda item: self.job_numbers[item[1].job],
            )
        )
        self.route_names = [(name, route) for name, it in self.open_choices.items() for route in it.routes]
        self.table = np.zeros(len(operations), layout.OPERATION)
        self.particulars = np.zeros(len(operations) + len(problem.resources), layout.PARTICULARS)
        for field in ("family", "choice", "follower", "chain"):
            self.particulars[field] = NONE
        self._own = self.particulars[: len(operations)]
        self.jobs = np.zeros(len(self.job_numbers), layout.JOB)
        self.choices = np.zeros(len(self.open_choices), layout.CHOICE)
        self.routes = np.zeros(len(self.route_names), layout.ROUTE)
        self._members: list[int] = []
        self._fill_operations()
        self._fill_jobs()

    def tables(self) -> dict[str, Any]:
        table = self.table
        dated = np.minimum.reduce([table[field] for field in ("due", "deadline", "pin", "released_start")])
        predecessors, successors = self._neighbours()
        return {
            "operations": table,
            "particulars": self.particulars,
            "predecessors": predecessors,
            "successors": successors,
            "watched": np.flatnonzero(dated < NEVER).astype(np.int64),
            "pinned": np.flatnonzero(table["pin"] < NEVER).astype(np.int64),
            "jobs": self.jobs,
            "orders": self.orders,
            "choices": self.choices,
            "routes": self.routes,
            "members": numbers(self._members),
        }

    def add_intricacies(self, arcs: TableBuilder, families: Mapping[str, int]) -> None:
        """What only the decoding of an intricate model reads."""
        operations, own = self._operations, self._own
        own["family"] = [families.get(it.family or "", NONE) for it in operations]
        own["ended"] = [it.ended or 0 for it in operations]
        if self._problem.policies:
            own["urgent_by"] = [or_never(self._problem.due_of(it)) for it in operations]
            own["frozen"] = [it.id in self._problem.frozen for it in operations]
        assign_runs(self.jobs, "member", np.bincount(self.table["job"], minlength=len(self.jobs)))
        self._members += np.argsort(self.table["job"], kind="stable").tolist()
        self._fill_routes()
        self._fill_arcs(arcs)
        self._fill_chains()

    def _fill_operations(self) -> None:
        problem, operations, table = self._problem, self._operations, self.table
        table["wall"] = table["leader"] = NONE
        table["job"] = [self.job_numbers[operation.job] for operation in operations]
        table["priority"] = [operation.priority for operation in operations]
        table["due"] = [NEVER if it.due is None else it.due for it in operations]
        table["deadline"] = [NEVER if it.deadline is None else it.deadline for it in operations]
        self._own["known_since"] = [it.release for it in operations]
        releases = [it.release if it.started is None else it.held_until or problem.now for it in operations]
        table["release"] = self._own["opens"] = np.maximum(releases, problem.now)
        table["pin"] = NEVER
        for name, pin in problem.pins.items():
            if pin.start is not None and name in self.index:
                record = table[self.index[name]]
                record["release"] = max(pin.start, record["release"])
                record["pin"] = problem.pinned_starts.get(name, NEVER)

        resources = numbered(problem.resources)
        released = [problem.released.get(it.id) if it.started is None else None for it in operations]
        table["released_start"] = [placed.start if placed else NEVER for placed in released]
        table["released_resource"] = [resources.get(it.resource, NONE) if it else NONE for it in released]

    def _fill_jobs(self) -> None:
        jobs = [self._problem.jobs[name] for name in self.job_numbers]
        # A job that is an order by itself may have the id of a group.
        orders = {
            (job.order or job.id, bool(job.order)): self._problem.orders.get(job.order or "", job)
            for job in jobs
        }
        places = {key: place for place, key in enumerate(orders)}
        self.jobs["order"] = [places[job.order or job.id, bool(job.order)] for job in jobs]
        self.orders = np.zeros(len(orders), layout.ORDER)
        self.orders["is_group"] = [is_group for _, is_group in orders]
        for table, listed in ((self.jobs, jobs), (self.orders, list(orders.values()))):
            table["release"], table["priority"] = (
                [it.release for it in listed],
                [it.priority for it in listed],
            )
            table["due"] = [or_never(it.due) for it in listed]

    def _neighbours(self) -> tuple[Numbers, Numbers]:
        counts = numbers([len(operation.predecessors) for operation in self._operations])
        predecessors = numbers([self.index[name] for it in self._operations for name in it.predecessors])
        owners = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        assign_runs(self.table, "predecessor", counts)
        assign_runs(self.table, "successor", np.bincount(predecessors, minlength=len(counts)))
        return predecessors, owners[np.argsort(predecessors, kind="stable")]

    def _fill_routes(self) -> None:
        choices, places = self.open_choices, numbered(self.open_choices)
        owners = numbers(self.job_numbers[it.job] for it in choices.values())
        assign_runs(self.jobs, "choice", np.bincount(owners, minlength=len(self.jobs)))
        assign_runs(self.choices, "route", [len(it.routes) for it in choices.values()])
        routes_of = defaultdict(list)
        for number, (choice, route) in enumerate(self.route_names):
            members = sorted(self.index[name] for name in choices[choice].routes[route] if name in self.index)
            self.routes[number] = places[choice], *self._add_members(members)
            for member in members:
                routes_of[member].append(number)
        for member, routes in routes_of.items():
            if choice := self._operations[member].choice or "":
                record = self._own[member]
                record["choice"], record["first_route"], record["last_route"] = (
                    places[choice],
                    *self._add_members(routes),
                )

    def _add_members(self, members: Sequence[int]) -> tuple[int, int]:
        self._members += members
        return len(self._members) - len(members), len(self._members)

    def _fill_arcs(self, arcs: TableBuilder) -> None:
        routes = {name: number for number, name in enumerate(self.route_names)}
        leaders = defaultdict(list)
        for before, after in self._committed_order():
            leaders[after].append((before, 0, NEVER, 0, NONE, False, True))
        runs = []
        for number, operation in enumerate(self._operations):
            rows = [
                (
                    self.index[it.before] if it.ready is None else NONE,
                    *(it.min_lag, or_never(it.max_lag), it.ready or 0),
                    *(routes[it.route] if it.route else NONE, it.nearest, False),
                )
                for it in operation.all_links()
            ]
            runs.append(arcs.extend(rows + leaders.get(number, [])))
        self._own["first_arc"], self._own["last_arc"] = np.reshape(runs, (-1, 2)).T

    def _committed_order(self) -> Iterator[tuple[int, int]]:
        for sequence in self._problem.sequences:
            members = self.members_of(sequence)
            yield from pairwise(members)
            if sequence.consecutive and members:
                self._own["follower"][members[:-1]] = members[1:]
                yield from (
                    (before, members[0]) for before in self._ahead_of_block(members, sequence.resource)
                )

    def members_of(self, sequence: CommittedSequence) -> list[int]:
        """Those that can take a turn on its machine."""
        known = (self.index[name] for name in sequence.operations if name in self.index)
        return [
            it
            for it in known
            if any(mode.resource == sequence.resource and mode.work for mode in self._operations[it].modes)
        ]

    def _ahead_of_block(self, members: list[int], machine: str) -> list[int]:
        """The work for that machine alone that later members wait for. It would split the block."""
        ancestors, seen = list(members[1:]), set(members)
        for number in ancestors:
            found = {self.index[name] for name in self._operations[number].predecessors} - seen
            ancestors += sorted(found)
            seen |= found
        behind = set(members)
        for number in sorted(seen):
            if any(self.index[name] in behind for name in self._operations[number].predecessors):
                behind.add(number)
        return [
            it
            for it in sorted(seen - behind)
            if all(mode.resource == machine for mode in self._operations[it].modes)
        ]

    def _fill_chains(self) -> None:
        tied = defaultdict(list)
        for number, operation in enumerate(self._operations):
            for link in operation.links:
                if link.max_lag is not None:
                    other = self.index[link.before] if link.ready is None else number
                    tied[number].append(other)
                    tied[other].append(number)
        chains: dict[int, int] = {}
        for first in tied:
            reached = [first]
            for number in reached:
                if number not in chains:
                    chains[number] = first
                    reached += tied[number]
        self._own["chain"][list(chains)] = list(chains.values())
