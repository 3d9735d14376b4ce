"""Places work on resources: modes, phases, needs, pauses and capacities (equations 2 to 5)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count, islice, pairwise

from ortools.sat.python import cp_model

from tests.oracle.document import horizon_of, needs_of, phases_of


@dataclass
class Option:
    """One way to do a task."""

    mode: dict
    chosen: cp_model.IntVar
    phases: list


@dataclass
class Span:
    start: cp_model.IntVar
    end: cp_model.IntVar


@dataclass
class Task(Span):
    """An operation's main work, an activity or a changeover. Its times mean nothing if it has no option."""

    options: list

    def on(self, resource):
        return [option.chosen for option in self.options if option.mode["resource"] == resource]


class Shop:
    """The CP-SAT model, and all that may be on each resource."""

    def __init__(self, plant):
        self.model = cp_model.CpModel()
        self.horizon = horizon_of(plant)
        self.resources = {it["id"]: it for it in plant["resources"]}
        self.loads = defaultdict(list)

    def flag(self):
        return self.model.new_bool_var("")

    def instant(self):
        return self.model.new_int_var(0, self.horizon, "")

    def require(self, constraint, *conditions):
        self.model.add(constraint).only_enforce_if(conditions)

    def any_of(self, exclusive):
        flag = self.flag()
        self.model.add(flag == sum(exclusive))
        return flag

    def capacity(self, resource):
        return self.resources[resource].get("capacity", 1)

    def task(self, modes, interruptible=True):
        """The caller says how many of the options are chosen: one, or none if the task is absent."""
        task = Task(self.instant(), self.instant(), [])
        for mode in modes:
            chosen, phases = self.flag(), phases_of(mode)
            starts = [task.start] + [self.instant() for _ in phases[1:]]
            ends = [self.instant() for _ in phases[1:]] + [task.end]
            spans = [Span(*times) for times in zip(starts, ends, strict=True)]
            for phase, span in zip(phases, spans, strict=True):
                self._place(mode, phase, span, chosen, interruptible and phase.get("interruptible", True))
            for phase, (before, span) in zip(phases[1:], pairwise(spans), strict=True):
                wait = span.start - before.end
                self.require(wait == 0 if phase.get("continuous") else wait >= 0, chosen)
            self._hold(mode, task, sum(phase["work"] for phase in phases), chosen)
            task.options.append(Option(mode, chosen, spans))
        return task

    def limit_capacities(self):
        for resource, loads in self.loads.items():
            intervals, units = zip(*loads, strict=True)
            self.model.add_cumulative(intervals, units, self.capacity(resource))

    def _place(self, mode, phase, span, chosen, interruptible):
        needs = needs_of(mode) + needs_of(phase)
        for need in needs:
            if need.get("retained"):
                self._hold(need, span, phase["work"], chosen)
        released = [need for need in needs if not need.get("retained")]
        flags = []
        for shape, starts in self._shapes([mode, *needs], phase["work"]).items():
            if len(shape) > 1 and not interruptible:
                continue
            flags.append(flag := self.flag())
            domain = cp_model.Domain.from_values(starts)
            self.model.add_linear_expression_in_domain(span.start, domain).only_enforce_if(flag)
            self.require(span.end == span.start + shape[-1].stop, flag)
            for stretch in shape:
                interval = self.model.new_optional_fixed_size_interval_var(
                    span.start + stretch.start, len(stretch), flag, ""
                )
                for need in released:
                    self.loads[need["resource"]].append((interval, need.get("units", 1)))
        self.model.add(sum(flags) == chosen)

    def _hold(self, use, span, work, chosen):
        length = self.model.new_int_var(work, self.horizon, "")
        interval = self.model.new_optional_interval_var(span.start, length, span.end, chosen, "")
        self.loads[use["resource"]].append((interval, use.get("units", 1)))

    def _shapes(self, uses, work):
        """Every possible start, grouped by the stretches of work that follow, counted from that start."""
        outages = [it for use in uses for it in self.resources[use["resource"]].get("unavailable", [])]
        down = {second for it in outages for second in range(it["from"], it["to"])}
        shapes = defaultdict(list)
        for start in range(self.horizon):
            if start not in down:
                worked = list(islice((it - start for it in count(start) if it not in down), work))
                firsts = [it for it in worked if it - 1 not in worked]
                stops = [it + 1 for it in worked if it + 1 not in worked]
                shapes[tuple(map(range, firsts, stops))].append(start)
        return shapes
