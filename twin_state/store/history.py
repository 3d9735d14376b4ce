"""Events in the order in which they happened."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

from twin_state.messages.events import Event, Subject
from twin_state.store.state_store import StoreSection

#: So many events go onto the shelf together, and at least as many stay at hand.
PAGE = 128

# An event is found without its data: a copy of that is not equal to it if it holds NaN.
_place, _time = itemgetter(slice(-1)), itemgetter(0)


class EventHistory:
    __slots__ = ("changed_at", "recent")

    def __init__(self, events: Iterable[Event] = ()) -> None:
        self.recent = sorted(events)
        #: The time of the earliest event that has come or gone since its fold, which sets this, last looked.
        self.changed_at = math.inf

    def __bool__(self) -> bool:
        return bool(self.recent)

    def after(self, time: float) -> Iterator[Event]:
        return iter(self.recent[bisect_right(self.recent, time, key=_time) :])

    def add(self, event: Event) -> None:
        if self.recent and event < self.recent[-1]:
            insort(self.recent, event)
        else:
            self.recent.append(event)
        if event.time < self.changed_at:
            self.changed_at = event.time

    def remove(self, event: Event) -> None:
        del self.recent[bisect_left(self.recent, _place(event), key=_place)]
        self.changed_at = min(self.changed_at, event.time)


class PagedEventHistory(EventHistory):
    """That of a resource or a material never ends, so its older part lies on the shelf, in pages."""

    __slots__ = ("_drawer", "_ends", "_subject")

    def __init__(self, subject: Subject, drawer: StoreSection | None) -> None:
        super().__init__()
        self._subject, self._drawer = subject, drawer
        #: For each page, the place in the order beyond which it has no event.
        self._ends: list[tuple[object, ...]] = []

    def __bool__(self) -> bool:
        return next(self.newest_first(), None) is not None

    def after(self, time: float) -> Iterator[Event]:
        for number in range(bisect_right(self._ends, time, key=_time), len(self._ends)):
            yield from (event for event in self._read(number) if event.time > time)
        yield from super().after(time)

    def newest_first(self) -> Iterator[Event]:
        yield from reversed(self.recent)
        for number in reversed(range(len(self._ends))):
            yield from reversed(self._read(number))

    def add(self, event: Event) -> None:
        self._change(event, EventHistory.add)

    def remove(self, event: Event) -> None:
        self._change(event, EventHistory.remove)

    def stow(self) -> list[Event]:
        """Returns the events that have gone onto the shelf."""
        count = 0 if self._drawer is None else max(0, len(self.recent) // PAGE - 1) * PAGE
        stowed = self.recent[:count]
        for first in range(0, count, PAGE):
            self._write(len(self._ends), stowed[first : first + PAGE])
            self._ends.append(_place(stowed[first + PAGE - 1]))
        del self.recent[:count]
        return stowed

    def _change(self, event: Event, change: Callable[[EventHistory, Event], None]) -> None:
        if (number := bisect_left(self._ends, _place(event))) == len(self._ends):
            change(self, event)
            return
        change(page := EventHistory(self._read(number)), event)
        self._write(number, page.recent)
        self.changed_at = min(self.changed_at, event.time)

    def _read(self, number: int) -> list[Event]:
        assert self._drawer is not None
        events: list[Event] = self._drawer.get((*self._subject, number))
        return events

    def _write(self, number: int, events: list[Event]) -> None:
        assert self._drawer is not None
        self._drawer.put([((*self._subject, number), events)])
