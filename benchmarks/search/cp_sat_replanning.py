"""Models a generated plant after a disruption for CP-SAT, with the whole projection as a hint.

All machines share one calendar, so time is counted in working minutes. Tardiness is exact. The delay of a
released start, which weighs a sixtieth as much, is counted in working time at the calendar's mean rate.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise

from ortools.sat.python import cp_model

from benchmarks.search.cp_sat import Answer, solve_model
from core.model.calendars import DAY
from core.model.plan import Plan
from core.model.problem import Problem, Resource

#: On a machine, an operation may follow only those that are this near to it in the projection, in the
#: released plan or by due date. New work may go anywhere. With all pairs allowed, CP-SAT gains less.
_NEIGHBOURS = 8
#: With its defaults, CP-SAT spends nine seconds on 500 operations before it takes up the hint.
_SETTINGS = "cp_model_probing_level:0 symmetry_level:0 linearization_level:0 max_presolve_iterations:1"
_MINUTE = 60
#: The node at which a machine's circuit begins and ends.
_DEPOT = 0
#: The problem counts material in millionths.
_MATERIAL_UNIT = 10**6
#: A week has this many working days, and so as many windows of working time.
_SHIFTS_IN_WEEK = 5


def replan(problem: Problem, projection: Plan, seconds: float, seed: int) -> Answer:
    replanning = _ReplanningModel(problem, projection)
    return solve_model(problem, replanning.model, replanning.decisions, seconds, seed, _SETTINGS)


class _ReplanningModel:
    """The model of the operations that are neither started nor frozen. Every variable has a hint."""

    def __init__(self, problem: Problem, projection: Plan) -> None:
        self.problem = problem
        self.projected = projection.placements
        self.model = cp_model.CpModel()
        any_resource = next(iter(problem.resources.values()))
        calendar = replace(any_resource.availability, outages=())
        last_end = max(placement.end for placement in projection.operations)
        self.shifts = calendar.windows(problem.now, last_end + 5 * DAY)
        shift_minutes = [(end - start) // _MINUTE for start, end in self.shifts]
        #: The working minutes before each shift, and last those of all shifts.
        self.minutes_before = list(accumulate(shift_minutes, initial=0))
        self.horizon = self.minutes_before[-1]
        self.free = {
            name: operation
            for name, operation in problem.operations.items()
            if operation.started is None and name not in problem.frozen
        }
        #: The terms of the objective, in seconds of weighted tardiness.
        self.costs: list[cp_model.LinearExprT] = []
        self.starts = {}
        self.ends = {}
        #: For each operation, a literal for each resource that it may run on.
        self.runs_on = {}
        #: For each machine, the operations that may run on it, each with its minutes of work there.
        self.eligible = defaultdict(list)

        for name in self.free:
            self._add_operation(name)
        self._add_precedence()
        for resource in problem.resources.values():
            self._add_machine(resource)
        self._add_materials()
        self._add_tardiness()
        self.model.minimize(sum(self.costs))
        self.decisions = {name: (self.starts[name], self.runs_on[name]) for name in self.free}

    def _minute(self, instant: int) -> int:
        """Converts an instant to working minutes from now, rounding up."""
        # This finds the last shift that starts by then, or else the first.
        shift = max(0, bisect_right(self.shifts, (instant, instant * 2 + 1)) - 1)
        start, end = self.shifts[shift]
        within_shift = max(start, min(instant, end))
        return self.minutes_before[shift] - (start - within_shift) // _MINUTE

    def _new_minutes(self, hint: int, least: int = 0) -> cp_model.IntVar:
        variable = self.model.new_int_var(least, self.horizon, "")
        self.model.add_hint(variable, hint)
        return variable

    def _new_literal(self, hint: bool) -> cp_model.IntVar:
        literal = self.model.new_bool_var("")
        self.model.add_hint(literal, hint)
        return literal

    def _add_operation(self, name: str) -> None:
        """Adds an operation's times and its choice of machine, with the cost of leaving the released plan."""
        model = self.model
        operation = self.free[name]
        projected = self.projected[name]
        start = self._new_minutes(self._minute(projected.start), least=self._minute(operation.release))
        end = self._new_minutes(self._minute(projected.end))
        minutes = {mode.resource: mode.work // _MINUTE for mode in operation.modes}
        runs_on = {machine: self._new_literal(machine == projected.resource) for machine in minutes}
        model.add_exactly_one(runs_on.values())
        model.add(end == start + sum(work * runs_on[machine] for machine, work in minutes.items()))
        for machine, work in minutes.items():
            self.eligible[machine].append((name, work))
        self.starts[name] = start
        self.ends[name] = end
        self.runs_on[name] = runs_on

        if released := self.problem.released.get(name):
            released_start = self._minute(released.start)
            delay = self._new_minutes(max(0, self._minute(projected.start) - released_start))
            model.add(delay >= start - released_start)
            self.costs.append(2 * delay)
            self.costs.append(round(self.problem.change_cost) * (1 - runs_on[released.resource]))

    def _add_precedence(self) -> None:
        for name, operation in self.free.items():
            for predecessor in operation.predecessors:
                if predecessor in self.free:
                    ready = self.ends[predecessor]
                else:
                    ready = self._minute(self.projected[predecessor].end)
                self.model.add(self.starts[name] >= ready)

    def _add_machine(self, resource: Resource) -> None:
        """Adds the order on a machine as a circuit, whose arcs carry the changeovers."""
        model = self.model
        machine = resource.id
        placements = [placement for placement in self.projected.values() if placement.resource == machine]
        free_at, first_family = self._after_fixed_work(resource, [placement.id for placement in placements])
        eligible = sorted(self.eligible[machine], key=lambda entry: self.projected[entry[0]].start)
        nodes = {name: node for node, (name, _) in enumerate(eligible, 1)}
        names = {node: name for name, node in nodes.items()}
        projected_order = [nodes[placement.id] for placement in placements if placement.id in self.free]
        hinted = set(pairwise([_DEPOT, *projected_order, _DEPOT]))

        arcs = []
        intervals = []
        for name, work in eligible:
            runs_here = self.runs_on[name][machine]
            arcs.append((nodes[name], nodes[name], ~runs_here))
            interval = model.new_optional_fixed_size_interval_var(self.starts[name], work, runs_here, "")
            intervals.append(interval)
        for tail, head in sorted(self._allowed_arcs(nodes) | hinted):
            follows = self._new_literal((tail, head) in hinted)
            arcs.append((tail, head, follows))
            if head == _DEPOT:
                continue
            name = names[head]
            if tail == _DEPOT:
                ready = free_at + self._changeover(resource, first_family, name)
            else:
                before = names[tail]
                ready = self.ends[before] + self._changeover(resource, self.free[before].family, name)
                if self._reverses_released_order(machine, before, name):
                    self.costs.append(round(self.problem.change_cost) * follows)
            model.add(self.starts[name] >= ready).only_enforce_if(follows)
        model.add_circuit(arcs)
        model.add_no_overlap(intervals)

    def _after_fixed_work(self, resource: Resource, projected_order: list[str]) -> tuple[int, str | None]:
        """Returns the minute at which a machine's outages and fixed work are over, and its family then."""
        fixed = [name for name in projected_order if name not in self.free]
        outage_ends = [until or 0 for _, until in resource.availability.outages]
        fixed_ends = [self.projected[name].end for name in fixed]
        family = self.problem.operations[fixed[-1]].family if fixed else resource.families[-1]
        return self._minute(max([self.problem.now, *outage_ends, *fixed_ends])), family

    def _changeover(self, resource: Resource, family: str | None, name: str) -> int:
        """Returns the minutes that it takes to set a machine up from a family for an operation."""
        changeover = resource.changeover_rules.between([family], self.free[name].family)
        activities = changeover.clearing + changeover.preparation
        return sum(activity.modes[0].work for activity in activities) // _MINUTE

    def _reverses_released_order(self, machine: str, before: str, after: str) -> bool:
        first = self.problem.released.get(before)
        second = self.problem.released.get(after)
        if not first or not second:
            return False
        return first.resource == second.resource == machine and second.start < first.start

    def _allowed_arcs(self, nodes: dict[str, int]) -> set[tuple[int, int]]:
        """Returns the pairs of nodes that may follow each other on a machine. See `_NEIGHBOURS`."""
        problem = self.problem
        released_starts = {name: problem.released[name].start for name in nodes if name in problem.released}
        due_dates = {name: problem.jobs[self.free[name].job].due for name in nodes}
        orders = (nodes, sorted(released_starts, key=released_starts.get), sorted(nodes, key=due_dates.get))
        arcs = {(node, _DEPOT) for node in nodes.values()}
        for order in orders:
            row = [_DEPOT, *map(nodes.get, order)]
            for position, node in enumerate(row):
                neighbours = row[max(1, position - _NEIGHBOURS) : position + _NEIGHBOURS + 1]
                arcs.update((node, neighbour) for neighbour in neighbours)
        for new_name in nodes.keys() - released_starts.keys():
            for node in range(len(nodes) + 1):
                arcs.add((node, nodes[new_name]))
                arcs.add((nodes[new_name], node))
        return {(tail, head) for tail, head in arcs if tail != head}

    def _add_materials(self) -> None:
        """Models each material as a resource whose capacity is its whole supply.

        An operation holds its lot from its start to the horizon. A delivery is held until it arrives.
        """
        model = self.model
        for material in self.problem.materials.values():
            intervals = []
            demands = []
            for receipt in material.receipts:
                intervals.append(model.new_fixed_size_interval_var(0, self._minute(receipt.at), ""))
                demands.append(receipt.units // _MATERIAL_UNIT)
            supply = material.supply
            for name, operation in self.problem.operations.items():
                if operation.started is not None:
                    continue
                units = dict(operation.consumes).get(material.id, 0)
                if units and name in self.free:
                    length = self._new_minutes(self.horizon - self._minute(self.projected[name].start))
                    intervals.append(model.new_interval_var(self.starts[name], length, self.horizon, ""))
                    demands.append(units // _MATERIAL_UNIT)
                else:
                    supply -= units
            model.add_cumulative(intervals, demands, supply // _MATERIAL_UNIT)

    def _add_tardiness(self) -> None:
        by_end = sorted(self.free, key=lambda name: self.projected[name].end)
        last_operations = {self.free[name].job: name for name in by_end}
        for job, name in last_operations.items():
            self._add_job_tardiness(name, self.problem.jobs[job].due, round(self.problem.jobs[job].priority))

    def _add_job_tardiness(self, last_operation: str, due: int, priority: int) -> None:
        """Charges for the working minutes that a job is late, and for each break that it is late through."""
        end = self.ends[last_operation]
        projected_end = self._minute(self.projected[last_operation].end)
        due_minute = self._minute(due)
        minutes_late = self._new_minutes(max(0, projected_end - due_minute))
        self.model.add(minutes_late >= end - due_minute)
        self.costs.append(priority * _MINUTE * minutes_late)

        # Breaks are counted up to a week beyond the due date or the projection, whichever is later.
        due_shift = bisect_left(self.minutes_before, due_minute)
        projected_shift = bisect_left(self.minutes_before, projected_end)
        stop = min(max(due_shift, projected_shift) + _SHIFTS_IN_WEEK, len(self.shifts))
        for shift in range(max(1, due_shift), stop):
            reaches_shift = self._new_literal(projected_end > self.minutes_before[shift])
            self.model.add(end <= self.minutes_before[shift]).only_enforce_if(~reaches_shift)
            late_break = self.shifts[shift][0] - max(due, self.shifts[shift - 1][1])
            self.costs.append(priority * max(0, late_break) * reaches_shift)
