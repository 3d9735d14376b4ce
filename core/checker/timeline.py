"""The checker's own arithmetic of working time, which is independent of the scheduler's."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from operator import itemgetter, mul
from typing import NamedTuple, TypeVar

from core.model.calendars import Availability
from core.model.units import FULL_RATE

#: A stretch of time in which a resource is available: (start, end, rate, capacity).
Stretch = tuple[int, int, int, int]
Label = TypeVar("Label")


class Requirement(NamedTuple):
    """The units that some work needs of one resource, with that resource's working time and capacity."""

    availability: Availability
    capacity: int
    units: int = 1
    #: Whether the work goes at this resource's rate.
    sets_rate: bool = False


def availability_profile(availability: Availability, capacity: int, start: int, end: int) -> list[Stretch]:
    """Returns the stretches in which a resource has a shift and no outage.

    Where shifts overlap, the highest rate and the highest capacity hold.
    """
    # A shift is labelled with its rate and its capacity, and an outage with None.
    intervals: list[tuple[int, int, tuple[int, int] | None]] = [
        (shift.start, shift.end, (shift.rate, min(capacity, shift.capacity or capacity)))
        for shift in availability.roster(start, end)
    ]
    intervals += [(down, end if up is None else up, None) for down, up in availability.outages]
    stretches = []
    for since, until, labels in _sweep(intervals):
        if labels and None not in labels:
            rate = max(shift[0] for shift in labels if shift)
            units = max(shift[1] for shift in labels if shift)
            stretches.append((since, until, rate, units))
    return stretches


def _sweep(intervals: Iterable[tuple[int, int, Label]]) -> Iterator[tuple[int, int, list[Label]]]:
    """Yields the time between each two edges of the intervals, with the labels of those that cover it."""
    edges = []
    for start, end, label in intervals:
        if start < end:
            edges += [(start, 1, label), (end, -1, label)]
    edges.sort(key=itemgetter(0))
    open_counts = Counter[Label]()
    for (since, change, label), (until, _, _) in pairwise(edges):
        open_counts[label] += change
        if not open_counts[label]:
            del open_counts[label]
        if since < until:
            yield since, until, list(open_counts)


class Timeline:
    """The stretches of time, between two instants, in which all of some requirements are met."""

    def __init__(self, requirements: Sequence[Requirement], start: int, end: int) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        self._rates: list[int] = []
        for since, until, met in _sweep(_intervals_that_meet(requirements, start, end)):
            if len(met) != len(requirements):
                continue
            rate = next((rate for _, rate in met if rate), FULL_RATE)
            if self._ends and self._ends[-1] == since and self._rates[-1] == rate:
                self._ends[-1] = until
            else:
                self._starts.append(since)
                self._ends.append(until)
                self._rates.append(rate)
        lengths = [until - since for since, until in zip(self._starts, self._ends, strict=True)]
        self._seconds_before = list(accumulate(lengths, initial=0))
        self._work_before = list(accumulate(map(mul, lengths, self._rates), initial=0))

    def works_at(self, instant: int) -> bool:
        index = bisect_right(self._starts, instant) - 1
        return index >= 0 and instant < self._ends[index]

    def works_at_full_rate(self, start: int, end: int) -> bool:
        """Tells whether an interval is not empty, and is worked throughout at the full rate."""
        index = bisect_right(self._starts, start) - 1
        return index >= 0 and start < end <= self._ends[index] and self._rates[index] == FULL_RATE

    def seconds(self, start: int, end: int) -> int:
        """Returns the working time in an interval, whatever its rate."""
        return self._totals_until(end)[0] - self._totals_until(start)[0]

    def work(self, start: int, end: int) -> int:
        """Returns the work that is done in an interval, in millionths of a second."""
        return self._totals_until(end)[1] - self._totals_until(start)[1]

    def stretches_within(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Yields the parts of an interval that are working time."""
        for index in range(bisect_right(self._ends, start), len(self._ends)):
            if self._starts[index] >= end:
                return
            yield max(start, self._starts[index]), min(end, self._ends[index])

    def _totals_until(self, instant: int) -> tuple[int, int]:
        """Returns the seconds of working time before an instant, and the work that is done in them."""
        index = bisect_right(self._starts, instant) - 1
        if index < 0:
            return 0, 0
        length = min(instant, self._ends[index]) - self._starts[index]
        return self._seconds_before[index] + length, self._work_before[index] + length * self._rates[index]


def _intervals_that_meet(
    requirements: Sequence[Requirement], start: int, end: int
) -> list[tuple[int, int, tuple[int, int | None]]]:
    """Returns when each requirement is met, labelled with its number and with the rate if it sets that."""
    intervals = []
    for number, (availability, capacity, units, sets_rate) in enumerate(requirements):
        for since, until, rate, available_units in availability_profile(availability, capacity, start, end):
            if available_units >= units and (rate or not sets_rate):
                label = (number, rate if sets_rate else None)
                intervals.append((since, until, label))
    return intervals
