"""What some histories, merged, add up to, worked out again only from where they have changed."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from twin_state.messages.events import Event
from twin_state.store.history import EventHistory

State = TypeVar("State")

#: A fold keeps so many earlier states, about so many events apart. Only a later change costs it everything.
_MARKS, _BATCH = 8, 512


class Fold(Generic[State]):
    """`advance` is given events in order, and those of one instant together. A history has one fold.

    Without `copy` it keeps no earlier state, and begins again whenever the past has changed.
    """

    def __init__(
        self,
        histories: Sequence[EventHistory],
        begin: Callable[[], State],
        advance: Callable[[State, list[Event]], None],
        copy: Callable[[State], State] | None = None,
    ) -> None:
        self._histories, self._begin, self._advance, self._copy = histories, begin, advance, copy
        #: The state, and the time of the last event in it; and the same for the earlier ones.
        self._state, self._reached = begin(), -math.inf
        self._marks: list[tuple[State, float]] = []
        self._since_mark = 0

    def state(self) -> State:
        changed_at = min(history.changed_at for history in self._histories)
        if changed_at == math.inf and self._reached > -math.inf:
            return self._state
        if changed_at <= self._reached:
            self._go_back(changed_at)
        for batch in self._unseen():
            self._advance(self._state, batch)
            self._reached, self._since_mark = batch[-1].time, self._since_mark + len(batch)
            if self._copy and self._since_mark >= _BATCH:
                self._marks = [*self._marks[1 - _MARKS :], (self._copy(self._state), self._reached)]
                self._since_mark = 0
        for history in self._histories:
            history.changed_at = math.inf
        return self._state

    def _go_back(self, before: float) -> None:
        self._marks, self._since_mark = [mark for mark in self._marks if mark[1] < before], 0
        if self._copy and self._marks:
            state, self._reached = self._marks[-1]
            self._state = self._copy(state)
        else:
            self._state, self._reached = self._begin(), -math.inf

    def _unseen(self) -> Iterator[list[Event]]:
        """In batches, so that a long history is never in memory as a whole."""
        tails = [history.after(self._reached) for history in self._histories if history]
        batch: list[Event] = []
        for event in tails[0] if len(tails) == 1 else heapq.merge(*tails):
            if len(batch) >= _BATCH and event.time > batch[-1].time:
                yield batch
                batch = []
            batch.append(event)
        if batch:
            yield batch
