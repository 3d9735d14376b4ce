"""Places work on resources: modes, phases, needs, pauses and capacities (equations 2 to 5)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import count, islice, pairwise

from ortools.sat.python import cp_model

from tests.oracle.document import horizon_of, needs_of, phases_of, work_of


@dataclass
class Option:
    """One mode of a task, with the flag that chooses it and the span of each of its phases."""

    mode: dict
    chosen: cp_model.IntVar
    phases: list


@dataclass
class Span:
    """The time from a start to an end, including any pauses."""

    start: cp_model.IntVar
    end: cp_model.IntVar


@dataclass
class Task(Span):
    """An operation's main work, an activity or a changeover. Its times count only if an option is chosen."""

    options: list

    def flags_on(self, resource):
        """Lists the flags of the options that run on this resource."""
        return [option.chosen for option in self.options if option.mode["resource"] == resource]


class ShopModel:
    """The CP-SAT model under construction, with every interval that may load each resource."""

    def __init__(self, plant):
        self.model = cp_model.CpModel()
        self.horizon = horizon_of(plant)
        self.resources = {resource["id"]: resource for resource in plant["resources"]}
        #: For each resource, pairs of an optional interval and the units that it takes.
        self.loads = defaultdict(list)

    def new_flag(self):
        return self.model.new_bool_var("")

    def new_instant(self):
        return self.model.new_int_var(0, self.horizon, "")

    def require(self, constraint, *conditions):
        """Adds a constraint that holds whenever all the conditions do."""
        self.model.add(constraint).only_enforce_if(conditions)

    def any_of(self, exclusive_flags):
        """Returns a flag that is set if one of these is. At most one of them may be."""
        flag = self.new_flag()
        self.model.add(flag == sum(exclusive_flags))
        return flag

    def capacity(self, resource):
        return self.resources[resource].get("capacity", 1)

    def add_task(self, modes, interruptible=True):
        """Adds a task with an option for each mode.

        The caller must say how many options are chosen: one, or none if the task is absent.
        """
        task = Task(self.new_instant(), self.new_instant(), [])
        for mode in modes:
            task.options.append(self._add_option(task, mode, interruptible))
        return task

    def limit_capacities(self):
        """Keeps each resource within its capacity. Call this after the last task is added."""
        for resource, loads in self.loads.items():
            intervals, units = zip(*loads, strict=True)
            self.model.add_cumulative(intervals, units, self.capacity(resource))

    def _add_option(self, task, mode, interruptible):
        chosen = self.new_flag()
        phases = phases_of(mode)
        starts = [task.start] + [self.new_instant() for _ in phases[1:]]
        ends = [self.new_instant() for _ in phases[1:]] + [task.end]
        spans = [Span(start, end) for start, end in zip(starts, ends, strict=True)]
        for phase, span in zip(phases, spans, strict=True):
            self._add_phase(mode, phase, span, chosen, interruptible and phase.get("interruptible", True))
        for phase, (previous, span) in zip(phases[1:], pairwise(spans), strict=True):
            wait = span.start - previous.end
            self.require(wait == 0 if phase.get("continuous") else wait >= 0, chosen)
        self._hold(mode, task, work_of(mode), chosen)
        return Option(mode, chosen, spans)

    def _add_phase(self, mode, phase, span, chosen, interruptible):
        """Makes a chosen phase take exactly one pattern of work and pauses.

        A retained need is held throughout the phase. Any other need is released during the pauses.
        """
        needs = needs_of(mode) + needs_of(phase)
        for need in needs:
            if need.get("retained"):
                self._hold(need, span, phase["work"], chosen)
        released = [need for need in needs if not need.get("retained")]
        flags = []
        for stretches, starts in self._starts_by_pattern([mode, *needs], phase["work"]).items():
            if len(stretches) > 1 and not interruptible:
                continue
            flag = self.new_flag()
            flags.append(flag)
            domain = cp_model.Domain.from_values(starts)
            self.model.add_linear_expression_in_domain(span.start, domain).only_enforce_if(flag)
            self.require(span.end == span.start + stretches[-1].stop, flag)
            for stretch in stretches:
                interval = self.model.new_optional_fixed_size_interval_var(
                    span.start + stretch.start, len(stretch), flag, ""
                )
                for need in released:
                    self.loads[need["resource"]].append((interval, need.get("units", 1)))
        self.model.add(sum(flags) == chosen)

    def _hold(self, use, span, work, chosen):
        """Loads the resource of a mode or a need for a whole span, including its pauses."""
        length = self.model.new_int_var(work, self.horizon, "")
        interval = self.model.new_optional_interval_var(span.start, length, span.end, chosen, "")
        self.loads[use["resource"]].append((interval, use.get("units", 1)))

    def _starts_by_pattern(self, uses, work):
        """Groups all possible starts by their pattern: the stretches of work, counted from the start."""
        down = set()
        for use in uses:
            for outage in self.resources[use["resource"]].get("unavailable", []):
                down.update(range(outage["from"], outage["to"]))
        starts_by_pattern = defaultdict(list)
        for start in range(self.horizon):
            if start not in down:
                starts_by_pattern[_stretches(start, work, down)].append(start)
        return starts_by_pattern


def _stretches(start, work, down):
    """Returns the ranges of seconds, counted from the start, in which work goes on between the outages."""
    working_seconds = (second - start for second in count(start) if second not in down)
    worked = list(islice(working_seconds, work))
    firsts = [second for second in worked if second - 1 not in worked]
    stops = [second + 1 for second in worked if second + 1 not in worked]
    return tuple(map(range, firsts, stops))
