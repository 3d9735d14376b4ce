"""The checker's own arithmetic of working time."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

from core.model.calendars import Availability
from core.model.units import FULL_RATE

#: (start, end, rate, capacity)
Piece = tuple[int, int, int, int]
Kind = TypeVar("Kind")


class Hand(NamedTuple):
    """One of the resources that some work needs."""

    availability: Availability
    capacity: int
    units: int = 1
    sets_rate: bool = False


def profile(availability: Availability, capacity: int, start: int, end: int) -> list[Piece]:
    """When a resource is there, by a sweep over its shifts and outages."""
    spans: list[tuple[int, int, tuple[int, int] | None]] = [
        (it.start, it.end, (it.rate, min(capacity, it.capacity or capacity)))
        for it in availability.roster(start, end)
    ]
    spans += [(down, end if up is None else up, None) for down, up in availability.outages]
    return [
        (since, until, max(it[0] for it in kinds if it), max(it[1] for it in kinds if it))
        for since, until, kinds in _sweep(spans)
        if kinds and None not in kinds
    ]


def _sweep(spans: Iterable[tuple[int, int, Kind]]) -> Iterator[tuple[int, int, list[Kind]]]:
    """Between each two edges, the kinds of span that are open."""
    edges = [
        edge for start, end, kind in spans if start < end for edge in ((start, 1, kind), (end, -1, kind))
    ]
    edges.sort(key=lambda edge: edge[0])
    counts = Counter[Kind]()
    for (at, step, kind), (until, _, _) in pairwise(edges):
        counts[kind] += step
        if not counts[kind]:
            del counts[kind]
        if at < until:
            yield at, until, list(counts)


class Timeline:
    """The stretches, between two instants, in which all of some hands can work."""

    def __init__(self, hands: Sequence[Hand], start: int, end: int) -> None:
        spans = [
            (since, until, (number, rate if hand.sets_rate else None))
            for number, hand in enumerate(hands)
            for since, until, rate, capacity in profile(hand.availability, hand.capacity, start, end)
            if capacity >= hand.units and (rate or not hand.sets_rate)
        ]
        self.starts: list[int] = []
        self.ends: list[int] = []
        self._rates: list[int] = []
        for since, until, there in _sweep(spans):
            rate = next((rate for _, rate in there if rate), FULL_RATE)
            if len(there) == len(hands) and self.ends[-1:] == [since] and self._rates[-1] == rate:
                self.ends[-1] = until
            elif len(there) == len(hands):
                self.starts.append(since)
                self.ends.append(until)
                self._rates.append(rate)
        lengths = [b - a for a, b in zip(self.starts, self.ends, strict=True)]
        self._seconds = list(accumulate(lengths, initial=0))
        self._work = list(accumulate((a * b for a, b in zip(lengths, self._rates, strict=True)), initial=0))

    def works_at(self, instant: int) -> bool:
        index = bisect_right(self.starts, instant) - 1
        return index >= 0 and instant < self.ends[index]

    def is_plain(self, start: int, end: int) -> bool:
        """Whether all of an interval is worked, at the full rate."""
        index = bisect_right(self.starts, start) - 1
        return index >= 0 and start < end <= self.ends[index] and self._rates[index] == FULL_RATE

    def seconds(self, start: int, end: int) -> int:
        return self._until(end)[0] - self._until(start)[0]

    def work(self, start: int, end: int) -> int:
        """In millionths of a second."""
        return self._until(end)[1] - self._until(start)[1]

    def within(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        for index in range(bisect_right(self.ends, start), len(self.ends)):
            if self.starts[index] >= end:
                return
            yield max(start, self.starts[index]), min(end, self.ends[index])

    def _until(self, instant: int) -> tuple[int, int]:
        if (index := bisect_right(self.starts, instant) - 1) < 0:
            return 0, 0
        length = min(instant, self.ends[index]) - self.starts[index]
        return self._seconds[index] + length, self._work[index] + length * self._rates[index]
