"""Compiles the operations with their jobs, orders, routes and arcs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from core.compilation.tables import TableBuilder, assign_runs, int_array, numbered, or_never
from core.compilation.triage import Triage
from core.kernels import layout
from core.kernels.layout import NEVER, NONE, Numbers, Records
from core.model.blocking import blocking_costs, order_key
from core.model.problem import Choice, CommittedSequence, Job, Order, Problem
from core.model.work import Link


class WorkTables:
    """Builds the tables of operations, jobs, orders, choices and routes."""

    def __init__(self, problem: Problem, triage: Triage) -> None:
        operations = triage.plannable
        self._problem = problem
        self._blocked = triage.blocked
        self._operations = operations
        self.operation_numbers = numbered([operation.id for operation in operations])
        self.job_numbers = numbered([operation.job for operation in operations])
        #: The choices that still have several routes, job by job.
        self.open_choices = self._open_among(triage.choices)
        #: The names of the choice and the route behind each route's number.
        self.route_names = [
            (name, route) for name, choice in self.open_choices.items() for route in choice.routes
        ]

        self.table = np.zeros(len(operations), layout.OPERATION)
        self.extras = np.zeros(len(operations) + len(problem.resources), layout.OPERATION_EXTRA)
        for field in ("family", "choice", "next_in_block", "chain"):
            self.extras[field] = NONE
        #: A view without the rows of the cleanups.
        self._extras = self.extras[: len(operations)]
        self.jobs = np.zeros(len(self.job_numbers), layout.JOB)
        self.choices = np.zeros(len(self.open_choices), layout.CHOICE)
        self.routes = np.zeros(len(self.route_names), layout.ROUTE)
        self._members: list[int] = []
        self._fill_operations()
        self._fill_commitments()
        self.orders = self._fill_jobs()

    def tables(self) -> dict[str, Any]:
        """Returns its fields of the model."""
        table = self.table
        first_date = np.minimum.reduce(
            [table[field] for field in ("due", "deadline", "pin", "released_start")]
        )
        predecessors, successors = self._fill_precedence()
        return {
            "operations": table,
            "operation_extras": self.extras,
            "predecessors": predecessors,
            "successors": successors,
            "dated": np.flatnonzero(first_date < NEVER).astype(np.int64),
            "pinned": np.flatnonzero(table["pin"] < NEVER).astype(np.int64),
            "jobs": self.jobs,
            "orders": self.orders,
            "choices": self.choices,
            "routes": self.routes,
            "members": int_array(self._members),
        }

    def fill_for_full_model(self, arcs: TableBuilder, family_numbers: Mapping[str, int]) -> None:
        """Fills in what only the decoder of a full model reads."""
        problem = self._problem
        operations = self._operations
        extras = self._extras
        extras["family"] = [family_numbers.get(operation.family or "", NONE) for operation in operations]
        extras["ended"] = [operation.ended or 0 for operation in operations]
        if problem.policies:
            extras["urgent_by"] = [or_never(problem.due_of(operation)) for operation in operations]
            extras["frozen"] = [operation.id in problem.frozen for operation in operations]
        assign_runs(self.jobs, "member", np.bincount(self.table["job"], minlength=len(self.jobs)))
        self._members += np.argsort(self.table["job"], kind="stable").tolist()
        self._fill_routes()
        self._fill_arcs(arcs)
        self._fill_chains()

    def members_of(self, sequence: CommittedSequence) -> list[int]:
        """Returns the plannable operations of a committed sequence that can have work on its machine."""
        plannable = (
            self.operation_numbers[name] for name in sequence.operations if name in self.operation_numbers
        )
        return [
            member
            for member in plannable
            if any(
                mode.resource == sequence.resource and mode.work for mode in self._operations[member].modes
            )
        ]

    def _open_among(self, choices: Mapping[str, Choice]) -> dict[str, Choice]:
        names = [
            name
            for name, choice in choices.items()
            if len(choice.routes) > 1 and choice.job in self.job_numbers
        ]
        names.sort(key=lambda name: self.job_numbers[choices[name].job])
        return {name: choices[name] for name in names}

    def _fill_operations(self) -> None:
        now = self._problem.now
        operations = self._operations
        table = self.table
        table["reservation"] = table["leader"] = NONE
        table["job"] = [self.job_numbers[operation.job] for operation in operations]
        table["priority"] = [operation.priority for operation in operations]
        table["due"] = [NEVER if operation.due is None else operation.due for operation in operations]
        table["deadline"] = [
            NEVER if operation.deadline is None else operation.deadline for operation in operations
        ]
        self._extras["flow_start"] = [operation.release for operation in operations]
        # Started work goes on now, unless it is held.
        releases = [
            operation.release if operation.started is None else operation.held_until or now
            for operation in operations
        ]
        table["release"] = self._extras["opens"] = np.maximum(releases, now)

    def _fill_commitments(self) -> None:
        """Fills in the pinned starts, and where the released plan has each operation."""
        problem = self._problem
        table = self.table
        table["pin"] = NEVER
        for name, pin in problem.pins.items():
            if pin.start is not None and name in self.operation_numbers:
                record = table[self.operation_numbers[name]]
                record["release"] = max(pin.start, record["release"])
                record["pin"] = problem.pinned_starts.get(name, NEVER)

        resource_numbers = numbered(problem.resources)
        released = [
            problem.released.get(operation.id) if operation.started is None else None
            for operation in self._operations
        ]
        table["released_start"] = [placement.start if placement else NEVER for placement in released]
        table["released_resource"] = [
            resource_numbers.get(placement.resource, NONE) if placement else NONE for placement in released
        ]

    def _fill_jobs(self) -> Records:
        """Fills in the jobs. Returns the table of their orders."""
        jobs = [self._problem.jobs[name] for name in self.job_numbers]
        keys = [order_key(job) for job in jobs]
        orders = {
            key: self._problem.orders.get(job.order or "", job) for key, job in zip(keys, jobs, strict=True)
        }
        order_numbers = {key: number for number, key in enumerate(orders)}
        self.jobs["order"] = [order_numbers[key] for key in keys]
        _fill_dates_and_priorities(self.jobs, jobs)
        order_table = np.zeros(len(orders), layout.ORDER)
        order_table["is_group"] = [is_group for _, is_group in orders]
        _fill_dates_and_priorities(order_table, list(orders.values()))
        # An order that is blocked in every plan has nothing more to lose.
        costs = blocking_costs(self._problem)
        for name in self._blocked:
            costs[order_key(self._problem.jobs[self._problem.operations[name].job])] = 0
        order_table["blocking_cost"] = [costs[key] for key in orders]
        return order_table

    def _fill_precedence(self) -> tuple[Numbers, Numbers]:
        """Gives each operation its runs of predecessors and successors. Returns those two tables."""
        operations = self._operations
        counts = int_array([len(operation.predecessors) for operation in operations])
        predecessors = int_array(
            [self.operation_numbers[name] for operation in operations for name in operation.predecessors]
        )
        owners = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        assign_runs(self.table, "predecessor", counts)
        assign_runs(self.table, "successor", np.bincount(predecessors, minlength=len(counts)))
        return predecessors, owners[np.argsort(predecessors, kind="stable")]

    def _fill_routes(self) -> None:
        choices = self.open_choices
        choice_numbers = numbered(choices)
        jobs = int_array(self.job_numbers[choice.job] for choice in choices.values())
        assign_runs(self.jobs, "choice", np.bincount(jobs, minlength=len(self.jobs)))
        assign_runs(self.choices, "route", [len(choice.routes) for choice in choices.values()])
        routes_by_member = defaultdict(list)
        for route, (choice_name, route_name) in enumerate(self.route_names):
            names = choices[choice_name].routes[route_name]
            members = sorted(self.operation_numbers[name] for name in names if name in self.operation_numbers)
            self.routes[route] = (choice_numbers[choice_name], *self._add_members(members))
            for member in members:
                routes_by_member[member].append(route)
        for member, routes in routes_by_member.items():
            if deciding_choice := self._operations[member].choice:
                record = self._extras[member]
                record["choice"] = choice_numbers[deciding_choice]
                record["first_route"], record["last_route"] = self._add_members(routes)

    def _add_members(self, members: Sequence[int]) -> tuple[int, int]:
        """Adds to the table of members. Returns the run."""
        first = len(self._members)
        self._members += members
        return first, len(self._members)

    def _fill_arcs(self, arcs: TableBuilder) -> None:
        """Gives each operation an arc for each of its links, and for each committed order that it is in."""
        route_numbers = {names: number for number, names in enumerate(self.route_names)}

        def link_rows(links: Sequence[Link]) -> Iterator[tuple[int, ...]]:
            for link in links:
                before = self.operation_numbers[link.before] if link.ready is None else NONE
                route = route_numbers[link.route] if link.route else NONE
                yield (
                    before,
                    link.min_lag,
                    or_never(link.max_lag),
                    link.ready or 0,
                    route,
                    link.nearest,
                    False,
                )

        order_only_rows = defaultdict(list)
        for before, after in self._committed_pairs():
            order_only_rows[after].append((before, 0, NEVER, 0, NONE, False, True))
        runs = [
            arcs.extend([*link_rows(operation.all_links()), *order_only_rows.get(number, ())])
            for number, operation in enumerate(self._operations)
        ]
        self._extras["first_arc"], self._extras["last_arc"] = np.reshape(runs, (-1, 2)).T

    def _committed_pairs(self) -> Iterator[tuple[int, int]]:
        """Yields the pairs of operations whose order is committed. It also fills in `next_in_block`."""
        for sequence in self._problem.sequences:
            members = self.members_of(sequence)
            yield from pairwise(members)
            if sequence.consecutive and members:
                self._extras["next_in_block"][members[:-1]] = members[1:]
                for before in self._work_before_block(members, sequence.resource):
                    yield before, members[0]

    def _work_before_block(self, members: list[int], machine: str) -> list[int]:
        """Returns the work that must go before a block, since it would otherwise split it.

        That is work which only the block's machine can do, which later members wait for, and which waits for
        no member itself.
        """
        ancestors = set(members)
        to_visit = members[1:]
        for number in to_visit:
            unseen = self._predecessors_of(number) - ancestors
            to_visit += sorted(unseen)
            ancestors |= unseen
        descendants = set(members)
        for number in sorted(ancestors):
            if not descendants.isdisjoint(self._predecessors_of(number)):
                descendants.add(number)
        return [
            number
            for number in sorted(ancestors - descendants)
            if all(mode.resource == machine for mode in self._operations[number].modes)
        ]

    def _predecessors_of(self, number: int) -> set[int]:
        return {self.operation_numbers[name] for name in self._operations[number].predecessors}

    def _fill_chains(self) -> None:
        """Finds the groups of operations that maximum lags tie together. Each is named for a member."""
        neighbours = defaultdict(list)
        for number, operation in enumerate(self._operations):
            for link in operation.links:
                if link.max_lag is not None:
                    # A lag after finished work ties an operation only to itself.
                    other = self.operation_numbers[link.before] if link.ready is None else number
                    neighbours[number].append(other)
                    neighbours[other].append(number)
        chains: dict[int, int] = {}
        for first in neighbours:
            to_visit = [first]
            for number in to_visit:
                if number not in chains:
                    chains[number] = first
                    to_visit += neighbours[number]
        self._extras["chain"][list(chains)] = list(chains.values())


def _fill_dates_and_priorities(table: Records, sources: Sequence[Job | Order]) -> None:
    table["release"] = [source.release for source in sources]
    table["priority"] = [source.priority for source in sources]
    table["due"] = [or_never(source.due) for source in sources]
