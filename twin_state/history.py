"""Events in the order in which they happened, and folds over them that go on from where they were."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from twin_state.events import Event

State = TypeVar("State")


class History:
    __slots__ = ("events", "rewrites")

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.events = sorted(events)
        #: How often it has changed other than at its end.
        self.rewrites = 0

    def add(self, event: Event) -> None:
        if self.events and event < self.events[-1]:
            insort(self.events, event)
            self.rewrites += 1
        else:
            self.events.append(event)

    def remove(self, event: Event) -> None:
        del self.events[bisect_left(self.events, event)]
        self.rewrites += 1


class Fold(Generic[State]):
    """What some histories, merged, add up to. It begins again only when the past has changed.

    `advance` is given events in order, and those of one instant together.
    """

    _state: State
    #: The time of the last event read, how many of each history are read, and their rewrites until then.
    _reached: float
    _seen: list[int]
    _rewrites: int

    def __init__(
        self,
        histories: Sequence[History],
        begin: Callable[[], State],
        advance: Callable[[State, list[Event]], None],
    ) -> None:
        self._histories, self._begin, self._advance = histories, begin, advance
        self._restart()

    def state(self) -> State:
        if self._rewrites != sum(history.rewrites for history in self._histories):
            self._restart()
        if (new := self._unseen()) and new[0].time <= self._reached:
            self._restart()
            new = self._unseen()
        if new:
            self._advance(self._state, new)
            self._seen, self._reached = [len(history.events) for history in self._histories], new[-1].time
        return self._state

    def _restart(self) -> None:
        self._state, self._reached = self._begin(), -math.inf
        self._seen = [0] * len(self._histories)
        self._rewrites = sum(history.rewrites for history in self._histories)

    def _unseen(self) -> list[Event]:
        tails = (history.events[seen:] for history, seen in zip(self._histories, self._seen, strict=True))
        return sorted(event for tail in tails for event in tail)
