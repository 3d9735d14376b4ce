"""Events in the order in which they happened, and folds over them that go on from where they were."""

import heapq
import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from twin_state.events import Event, Subject
from twin_state.shelf import Drawer

State = TypeVar("State")

#: So many events go onto the shelf together, and at least as many stay at hand.
PAGE = 128
_BATCH = 4_096


class History:
    __slots__ = ("recent", "rewrites")

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.recent = sorted(events)
        #: How often it has changed other than at its end.
        self.rewrites = 0

    def __len__(self) -> int:
        return len(self.recent)

    def since(self, index: int) -> Iterator[Event]:
        return iter(self.recent[index:])

    def add(self, event: Event) -> None:
        if self.recent and event < self.recent[-1]:
            insort(self.recent, event)
            self.rewrites += 1
        else:
            self.recent.append(event)

    def remove(self, event: Event) -> None:
        del self.recent[bisect_left(self.recent, event)]
        self.rewrites += 1


@dataclass(slots=True)
class _Page:
    #: No event on it is later.
    last: Event
    count: int


class LongHistory(History):
    """That of a resource or a material never ends, so its older part lies on the shelf, in pages."""

    __slots__ = ("_drawer", "_pages", "_stowed", "_subject")

    def __init__(self, subject: Subject, drawer: Drawer | None) -> None:
        super().__init__()
        self._subject, self._drawer = subject, drawer
        self._pages: list[_Page] = []
        self._stowed = 0

    def __len__(self) -> int:
        return self._stowed + len(self.recent)

    def since(self, index: int) -> Iterator[Event]:
        if index < self._stowed:
            for number, page in enumerate(self._pages):
                if index < page.count:
                    yield from self._read(number)[index:]
                index = max(0, index - page.count)
        else:
            index -= self._stowed
        yield from self.recent[index:]

    def newest_first(self) -> Iterator[Event]:
        yield from reversed(self.recent)
        for number in reversed(range(len(self._pages))):
            yield from reversed(self._read(number))

    def add(self, event: Event) -> None:
        if not self._rewrite_page(event, History.add):
            super().add(event)

    def remove(self, event: Event) -> None:
        if not self._rewrite_page(event, History.remove):
            super().remove(event)

    def stow(self) -> list[Event]:
        """Returns the events that have gone onto the shelf."""
        stowed: list[Event] = []
        while self._drawer is not None and len(self.recent) - len(stowed) >= 2 * PAGE:
            events = self.recent[len(stowed) : len(stowed) + PAGE]
            self._pages.append(_Page(events[-1], 0))
            self._write(len(self._pages) - 1, events)
            stowed += events
        del self.recent[: len(stowed)]
        return stowed

    def _rewrite_page(self, event: Event, change: Callable[[History, Event], None]) -> bool:
        if not self._pages or event > self._pages[-1].last:
            return False
        number = bisect_left(self._pages, event, key=lambda page: page.last)
        change(page := History(self._read(number)), event)
        self._write(number, page.recent)
        self.rewrites += 1
        return True

    def _read(self, number: int) -> list[Event]:
        assert self._drawer is not None
        events: list[Event] = self._drawer.get((*self._subject, number))
        return events

    def _write(self, number: int, events: list[Event]) -> None:
        assert self._drawer is not None
        self._drawer.put([((*self._subject, number), events)])
        self._stowed += len(events) - self._pages[number].count
        self._pages[number].count = len(events)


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
        if (lengths := [len(history) for history in self._histories]) == self._seen:
            return self._state
        for batch in self._unseen():
            if batch[0].time <= self._reached:
                self._restart()
                return self.state()
            self._advance(self._state, batch)
            self._reached = batch[-1].time
        self._seen = lengths
        return self._state

    def _restart(self) -> None:
        self._state, self._reached = self._begin(), -math.inf
        self._seen = [0] * len(self._histories)
        self._rewrites = sum(history.rewrites for history in self._histories)

    def _unseen(self) -> Iterator[list[Event]]:
        """In batches, so that a long history is never in memory as a whole."""
        tails = [
            it.since(seen) for it, seen in zip(self._histories, self._seen, strict=True) if len(it) > seen
        ]
        batch: list[Event] = []
        for event in heapq.merge(*tails) if len(tails) > 1 else tails[0]:
            if len(batch) >= _BATCH and event.time > batch[-1].time:
                yield batch
                batch = []
            batch.append(event)
        yield batch
