"""Folds event histories into a state incrementally.

Events that arrive in order are applied once. A late or retracted event rolls the fold back to a checkpoint
before that event's time, and the events from there on are applied again.
"""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

from twin_state.messages.events import Event
from twin_state.store.history import EventHistory

State = TypeVar("State")

#: A change that lies before all of a fold's checkpoints makes it start again from the first event.
_MAX_CHECKPOINTS = 8
#: About this many events are applied at once, and lie between two checkpoints.
_BATCH_SIZE = 512


class Fold(Generic[State]):
    """Keeps the state that results from some histories, merged in the order of their events.

    `advance` applies a batch of events to a state in place. A batch never splits the events of one instant.
    Without `copy` there are no checkpoints, so any change to the past starts again from `initial`.
    A history may belong to one fold only, because the fold resets its `changed_at`.
    """

    def __init__(
        self,
        histories: Sequence[EventHistory],
        initial: Callable[[], State],
        advance: Callable[[State, list[Event]], None],
        copy: Callable[[State], State] | None = None,
    ) -> None:
        self._histories = histories
        self._initial = initial
        self._advance = advance
        self._copy = copy
        self._state = initial()
        #: The time of the last event that was applied to the state.
        self._applied_until = -math.inf
        #: Earlier states, oldest first, each with the time of its last event.
        self._checkpoints: list[tuple[State, float]] = []
        self._events_since_checkpoint = 0

    def state(self) -> State:
        """Brings the state up to date and returns it. A later call may change the same object."""
        changed_at = min(history.changed_at for history in self._histories)
        if changed_at == math.inf and self._applied_until > -math.inf:
            return self._state
        if changed_at <= self._applied_until:
            self._roll_back(changed_at)
        for batch in self._pending_batches():
            self._advance(self._state, batch)
            self._applied_until = batch[-1].time
            self._events_since_checkpoint += len(batch)
            if self._copy and self._events_since_checkpoint >= _BATCH_SIZE:
                self._checkpoints.append((self._copy(self._state), self._applied_until))
                del self._checkpoints[:-_MAX_CHECKPOINTS]
                self._events_since_checkpoint = 0
        for history in self._histories:
            history.changed_at = math.inf
        return self._state

    def _roll_back(self, before: float) -> None:
        self._checkpoints = [(state, time) for state, time in self._checkpoints if time < before]
        self._events_since_checkpoint = 0
        if self._copy and self._checkpoints:
            state, self._applied_until = self._checkpoints[-1]
            self._state = self._copy(state)
        else:
            self._state = self._initial()
            self._applied_until = -math.inf

    def _pending_batches(self) -> Iterator[list[Event]]:
        """Yields the events that are not applied yet, in batches, so that few are in memory at once."""
        tails = [history.after(self._applied_until) for history in self._histories if history]
        events = tails[0] if len(tails) == 1 else heapq.merge(*tails)
        batch: list[Event] = []
        for event in events:
            if len(batch) >= _BATCH_SIZE and event.time > batch[-1].time:
                yield batch
                batch = []
            batch.append(event)
        if batch:
            yield batch
