"""Infers from the whole log the resources' capacities, the activities that they can do, and their outages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from connectors.importers.mes_log.orders import LoggedOperation, LoggedStretch
from connectors.importers.mes_log.reports import Report
from core.limits import MAX_CAPACITY, MAX_MODES

#: A resource's capacity must suffice for this share of its busy time.
_COVERED_SHARE = 0.9
#: Among this many operations of an activity, a resource that did only one was probably booked in error.
_ENOUGH_TO_TELL_A_STRAY = 20


def infer_capacities(resources: Iterable[str], operations: Iterable[LoggedOperation]) -> dict[str, int]:
    """Returns the capacity of each resource, in order of name."""
    load_changes: dict[str, Counter[int]] = {resource: Counter() for resource in sorted(resources)}
    for operation in operations:
        for start, end, resource in operation.stretches:
            load_changes[resource][start] += 1
            load_changes[resource][end] -= 1
    return {resource: min(_capacity(changes), MAX_CAPACITY) for resource, changes in load_changes.items()}


def _capacity(load_changes: Counter[int]) -> int:
    """Returns the smallest number of simultaneous operations that covers enough of the busy time."""
    seconds_at_load: Counter[int] = Counter()
    load = 0
    for time, next_time in pairwise(sorted(load_changes)):
        load += load_changes[time]
        if load:
            seconds_at_load[load] += next_time - time
    needed = _COVERED_SHARE * seconds_at_load.total()
    covered = 0
    for load in sorted(seconds_at_load):
        covered += seconds_at_load[load]
        if covered >= needed:
            return load
    return 1


def infer_alternatives(operations: Sequence[LoggedOperation]) -> dict[str, list[str]]:
    """Returns the resources that can do each activity, the most used first."""
    operation_counts = Counter(operation.activity for operation in operations)
    uses: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for operation in operations:
        uses[operation.activity].update(sorted(operation.resources))
    alternatives = {}
    for activity in sorted(uses):
        min_uses = 1 if operation_counts[activity] < _ENOUGH_TO_TELL_A_STRAY else 2
        most_used = uses[activity].most_common(MAX_MODES)
        alternatives[activity] = [resource for resource, count in most_used if count >= min_uses]
    return alternatives


def outages(reports: Iterable[Report]) -> list[LoggedStretch]:
    """Returns the breakdowns among sorted reports, with those of a resource that touch or overlap merged."""
    by_resource: defaultdict[str, list[LoggedStretch]] = defaultdict(list)
    for report in reports:
        if report.kind != "breakdown" or report.start == report.end:
            continue
        merged = by_resource[report.resource]
        if merged and report.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, report.end))
        else:
            merged.append(LoggedStretch(report.start, report.end, report.resource))
    return [outage for merged in by_resource.values() for outage in merged]
