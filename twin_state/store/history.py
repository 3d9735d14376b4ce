"""Keeps the events on one subject in the order in which they happened."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

from twin_state.messages.events import Event, Subject
from twin_state.store.state_store import StoreSection

#: This many events are evicted together, and at least as many stay in memory.
PAGE_SIZE = 128

#: An event is searched for without its data, because data that holds NaN is not equal to its own copy.
_sort_key = itemgetter(slice(-1))
#: It gives the time of an event or of a sort key.
_time_of = itemgetter(0)


class EventHistory:
    """A history is a sorted list of events that remembers how far back it has changed."""

    __slots__ = ("changed_at", "recent")

    def __init__(self, events: Iterable[Event] = ()) -> None:
        #: The events in memory, which are all of them unless the history is paged.
        self.recent = sorted(events)
        #: The time of the earliest event that was added or removed since a `Fold` reset this to infinity.
        self.changed_at = math.inf

    def __bool__(self) -> bool:
        return bool(self.recent)

    def after(self, time: float) -> Iterator[Event]:
        """Yields the events that are strictly later than `time`, oldest first."""
        return iter(self.recent[bisect_right(self.recent, time, key=_time_of) :])

    def add(self, event: Event) -> None:
        if self.recent and event < self.recent[-1]:
            insort(self.recent, event)
        else:
            self.recent.append(event)
        if event.time < self.changed_at:
            self.changed_at = event.time

    def remove(self, event: Event) -> None:
        """Removes an event, which must be in the history."""
        del self.recent[bisect_left(self.recent, _sort_key(event), key=_sort_key)]
        self.changed_at = min(self.changed_at, event.time)


class PagedEventHistory(EventHistory):
    """A paged history keeps its older events in the state store. Resources and materials have one."""

    __slots__ = ("_page_ends", "_section", "_subject")

    def __init__(self, subject: Subject, section: StoreSection | None) -> None:
        super().__init__()
        self._subject = subject
        self._section = section
        #: For each page, the sort key beyond which it has no event. Late events and removals do not move it.
        self._page_ends: list[tuple[object, ...]] = []

    def __bool__(self) -> bool:
        return next(self.newest_first(), None) is not None

    def after(self, time: float) -> Iterator[Event]:
        first_page = bisect_right(self._page_ends, time, key=_time_of)
        for number in range(first_page, len(self._page_ends)):
            yield from (event for event in self._read_page(number) if event.time > time)
        yield from super().after(time)

    def newest_first(self) -> Iterator[Event]:
        yield from reversed(self.recent)
        for number in reversed(range(len(self._page_ends))):
            yield from reversed(self._read_page(number))

    def add(self, event: Event) -> None:
        self._change(event, EventHistory.add)

    def remove(self, event: Event) -> None:
        self._change(event, EventHistory.remove)

    def evict_old_pages(self) -> list[Event]:
        """Moves all full pages but the newest to the state store. Returns the events that it has moved."""
        if self._section is None:
            return []
        page_count = max(0, len(self.recent) // PAGE_SIZE - 1)
        evicted = self.recent[: page_count * PAGE_SIZE]
        for first in range(0, len(evicted), PAGE_SIZE):
            page = evicted[first : first + PAGE_SIZE]
            self._write_page(len(self._page_ends), page)
            self._page_ends.append(_sort_key(page[-1]))
        del self.recent[: len(evicted)]
        return evicted

    def _change(self, event: Event, change: Callable[[EventHistory, Event], None]) -> None:
        """Applies the change where the event belongs: to the events in memory, or to a stored page."""
        number = bisect_left(self._page_ends, _sort_key(event))
        if number == len(self._page_ends):
            change(self, event)
            return
        page = EventHistory(self._read_page(number))
        change(page, event)
        self._write_page(number, page.recent)
        self.changed_at = min(self.changed_at, event.time)

    def _read_page(self, number: int) -> list[Event]:
        assert self._section is not None
        events: list[Event] = self._section.get((*self._subject, number))
        return events

    def _write_page(self, number: int, events: list[Event]) -> None:
        assert self._section is not None
        self._section.put([((*self._subject, number), events)])
