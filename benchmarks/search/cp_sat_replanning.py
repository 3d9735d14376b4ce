"""CP-SAT's model of a generated plant after a disruption, with the whole projection as its hint.

All machines share one calendar, so time is counted in working minutes. Tardiness is exact. The delay of a
released start, which weighs a sixtieth as much, is counted in working time at the calendar's mean rate.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace
from itertools import accumulate, pairwise

from ortools.sat.python import cp_model

from benchmarks.search.cp_sat import Answer, run
from core.model.calendars import DAY
from core.model.plan import Plan
from core.model.problem import Problem, Resource

#: On a machine, an operation may follow those this near to it in the projection, in the released plan or by
#: due date, and new work may go anywhere. With all pairs, CP-SAT gains less.
_NEIGHBOURS = 8
#: With its defaults, CP-SAT spends nine seconds on 500 operations before it takes up the hint.
_SETTINGS = "cp_model_probing_level:0 symmetry_level:0 linearization_level:0 max_presolve_iterations:1"
_MINUTE = 60


def replan(problem: Problem, projection: Plan, seconds: float, seed: int) -> Answer:
    peer = _Peer(problem, projection)
    return run(problem, peer.model, peer.decisions, seconds, seed, _SETTINGS)


class _Peer:
    def __init__(self, problem: Problem, projection: Plan) -> None:
        self.problem, self.placed, self.model = problem, projection.placements, cp_model.CpModel()
        calendar = replace(next(iter(problem.resources.values())).availability, outages=())
        last = max(it.end for it in projection.operations)
        self.shifts = calendar.windows(problem.now, last + 5 * DAY)
        self.worked = list(accumulate(((b - a) // _MINUTE for a, b in self.shifts), initial=0))
        self.free = {
            name: it
            for name, it in problem.operations.items()
            if it.started is None and name not in problem.frozen
        }
        #: In seconds of weighted tardiness.
        self.costs: list[cp_model.LinearExprT] = []
        self.decisions, self.ends, self.lanes = {}, {}, defaultdict(list)
        self._add_operations()
        for resource in problem.resources.values():
            self._add_machine(resource)
        self._add_materials()
        self._add_tardiness()
        self.model.minimize(sum(self.costs))

    def _minute(self, instant: int) -> int:
        shift = max(0, bisect_right(self.shifts, (instant, instant * 2 + 1)) - 1)
        start, end = self.shifts[shift]
        return self.worked[shift] - (start - max(start, min(instant, end))) // _MINUTE

    def _number(self, hint: int, most: int | None = None, least: int = 0) -> cp_model.IntVar:
        variable = self.model.new_int_var(least, self.worked[-1] if most is None else most, "")
        self.model.add_hint(variable, hint)
        return variable

    def _literal(self, hint: bool) -> cp_model.IntVar:
        literal = self.model.new_bool_var("")
        self.model.add_hint(literal, hint)
        return literal

    def _add_operations(self) -> None:
        model, problem = self.model, self.problem
        for name, operation in self.free.items():
            placed, released = self.placed[name], problem.released.get(name)
            start = self._number(self._minute(placed.start), least=self._minute(operation.release))
            end = self.ends[name] = self._number(self._minute(placed.end))
            takes = {it.resource: self._literal(it.resource == placed.resource) for it in operation.modes}
            model.add_exactly_one(takes.values())
            model.add(end == start + sum(it.work // _MINUTE * takes[it.resource] for it in operation.modes))
            for mode in operation.modes:
                self.lanes[mode.resource].append((name, mode.work // _MINUTE))
            self.decisions[name] = start, takes
            if released:
                delay = self._number(max(0, self._minute(placed.start) - self._minute(released.start)))
                model.add(delay >= start - self._minute(released.start))
                self.costs += [2 * delay, round(problem.change_cost) * (1 - takes[released.resource])]
        for name, operation in self.free.items():
            for before in operation.predecessors:
                ready = self.ends[before] if before in self.free else self._minute(self.placed[before].end)
                model.add(self.decisions[name][0] >= ready)

    def _add_machine(self, resource: Resource) -> None:
        model, problem, machine = self.model, self.problem, resource.id
        own = [it for it in self.placed.values() if it.resource == machine]
        fixed = [it for it in own if it.id not in self.free]
        outages = [until or 0 for _, until in resource.availability.outages]
        free_at = self._minute(max([problem.now, *outages, *(it.end for it in fixed)]))
        family = problem.operations[fixed[-1].id].family if fixed else resource.families[-1]
        lane = sorted(self.lanes[machine], key=lambda it: self.placed[it[0]].start)
        nodes = {name: number for number, (name, _) in enumerate(lane, 1)}
        hinted = set(pairwise([0, *(nodes[it.id] for it in own if it.id in self.free), 0]))
        pairs = self._pairs(nodes)

        def setup(last: str | None, name: str) -> int:
            changeover = resource.transitions.between([last], problem.operations[name].family)
            return sum(it.modes[0].work for it in changeover.clearing + changeover.preparation) // _MINUTE

        arcs, intervals = [], []
        for name, work in lane:
            start, takes = self.decisions[name]
            arcs.append((nodes[name], nodes[name], ~takes[machine]))
            intervals.append(model.new_optional_fixed_size_interval_var(start, work, takes[machine], ""))
        for a, b in sorted(pairs | hinted):
            arcs.append((a, b, follows := self._literal((a, b) in hinted)))
            if not b:
                continue
            before, name = lane[a - 1][0], lane[b - 1][0]
            ready = (
                self.ends[before] + setup(self.free[before].family, name)
                if a
                else free_at + setup(family, name)
            )
            model.add(self.decisions[name][0] >= ready).only_enforce_if(follows)
            one, other = problem.released.get(before), problem.released.get(name)
            if a and one and other and one.resource == other.resource == machine and other.start < one.start:
                self.costs.append(round(problem.change_cost) * follows)
        model.add_circuit(arcs)
        model.add_no_overlap(intervals)

    def _pairs(self, nodes: dict[str, int]) -> set[tuple[int, int]]:
        """Those that may follow each other on a machine, on which node 0 is the beginning and the end."""
        problem = self.problem
        released = {name: problem.released[name].start for name in nodes if name in problem.released}
        due = {name: problem.jobs[self.free[name].job].due for name in nodes}
        pairs = {(node, 0) for node in nodes.values()}
        for order in (nodes, sorted(released, key=released.get), sorted(nodes, key=due.get)):
            row = [0, *map(nodes.get, order)]
            for place, node in enumerate(row):
                pairs.update((node, it) for it in row[max(1, place - _NEIGHBOURS) : place + _NEIGHBOURS + 1])
        for new in map(nodes.get, nodes.keys() - released.keys()):
            pairs.update(pair for node in range(len(nodes) + 1) for pair in ((node, new), (new, node)))
        return {(a, b) for a, b in pairs if a != b}

    def _add_materials(self) -> None:
        """A lot is held from its start for ever, and so is each delivery until it comes."""
        model, horizon = self.model, self.worked[-1]
        for material in self.problem.materials.values():
            holds = [
                (model.new_fixed_size_interval_var(0, self._minute(it.at), ""), it.units)
                for it in material.receipts
            ]
            supply = material.supply
            for name, operation in self.problem.operations.items():
                units = dict(operation.consumes).get(material.id, 0) if operation.started is None else 0
                if units and name in self.free:
                    start = self.decisions[name][0]
                    rest = self._number(horizon - self._minute(self.placed[name].start))
                    holds.append((model.new_interval_var(start, rest, horizon, ""), units))
                else:
                    supply -= units
            model.add_cumulative(
                [it for it, _ in holds], [units // 10**6 for _, units in holds], supply // 10**6
            )

    def _add_tardiness(self) -> None:
        model = self.model
        lasts = {
            it.job: name for name, it in sorted(self.free.items(), key=lambda it: self.placed[it[0]].end)
        }
        for job, name in lasts.items():
            due, priority = self.problem.jobs[job].due, round(self.problem.jobs[job].priority)
            end, hint = self.ends[name], self._minute(self.placed[name].end)
            late = self._number(max(0, hint - self._minute(due)))
            model.add(late >= end - self._minute(due))
            self.costs.append(priority * _MINUTE * late)
            # Each break after the due date that it passes, up to a week beyond the projection.
            first, last = bisect_left(self.worked, self._minute(due)), bisect_left(self.worked, hint) + 5
            for shift in range(max(1, first), min(max(first + 5, last), len(self.shifts))):
                passes = self._literal(hint > self.worked[shift])
                model.add(end <= self.worked[shift]).only_enforce_if(~passes)
                pause = self.shifts[shift][0] - max(due, self.shifts[shift - 1][1])
                self.costs.append(priority * max(0, pause) * passes)
