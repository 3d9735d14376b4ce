"""What the whole log shows of the resources: their capacities, their activities and their outages."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from connectors.importers.mes_log.orders import LoggedOperation, LoggedStretch
from connectors.importers.mes_log.reports import Report
from core.limits import MAX_CAPACITY, MAX_MODES

#: The share of a resource's busy time during which its capacity must suffice.
_COVERED = 0.9
#: Among this many operations of an activity, a resource that did only one was probably booked in error.
_ENOUGH_TO_TELL_A_STRAY = 20


def capacities(names: Iterable[str], operations: Iterable[LoggedOperation]) -> dict[str, int]:
    changes: dict[str, Counter[int]] = {name: Counter() for name in sorted(names)}
    for operation in operations:
        for start, end, resource in operation.stretches:
            changes[resource][start] += 1
            changes[resource][end] -= 1
    return {name: min(_capacity(load), MAX_CAPACITY) for name, load in changes.items()}


def _capacity(changes: Counter[int]) -> int:
    seconds_at: Counter[int] = Counter()
    load = 0
    for time, following in pairwise(sorted(changes)):
        load += changes[time]
        if load:
            seconds_at[load] += following - time
    loads, needed = sorted(seconds_at), _COVERED * seconds_at.total()
    covered = accumulate(seconds_at[load] for load in loads)
    return next((load for load, seconds in zip(loads, covered, strict=True) if seconds >= needed), 1)


def alternatives(operations: Sequence[LoggedOperation]) -> dict[str, list[str]]:
    """The resources that can do each activity, the most used first."""
    totals = Counter(operation.activity for operation in operations)
    uses: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for operation in operations:
        uses[operation.activity].update(sorted(operation.resources))
    return {
        activity: [
            resource
            for resource, count in uses[activity].most_common(MAX_MODES)
            if count > 1 or totals[activity] < _ENOUGH_TO_TELL_A_STRAY
        ]
        for activity in sorted(uses)
    }


def outages(reports: Iterable[Report]) -> list[LoggedStretch]:
    """The breakdowns among sorted reports, with those of a resource that touch or overlap merged."""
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
