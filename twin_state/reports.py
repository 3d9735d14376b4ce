"""Every accepted event, filed under its subject. What it gives back never depends on order of arrival."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from twin_state.events import Event, EventKey, Subject
from twin_state.history import History

#: Changing the plant is a revision, and withdrawing a retraction would make arrival order matter.
_FINAL = ("plant.configured", "event.retracted")


class Reports:
    def __init__(self) -> None:
        #: In order of arrival.
        self.events: dict[EventKey, Event] = {}
        self.retracted: set[EventKey] = set()
        #: The reports that stand.
        self.histories: defaultdict[Subject, History] = defaultdict(History)
        self._touched: set[Subject] = set()

    def add(self, event: Event) -> Subject:
        subject, key = event.subject, (event.source, event.id)
        self.events[key] = event
        if key not in self.retracted or event.type in _FINAL:
            self.histories[subject].add(event)
            self._touched.add(subject)
        if event.type == "event.retracted":
            self._retract((event.data["source"], event.data["id"]))
        return subject

    def on(self, subject: Subject) -> Sequence[Event]:
        return self.histories[subject].events if subject in self.histories else ()

    def names(self, kind: str) -> list[str]:
        return sorted(
            name for (each, name), history in self.histories.items() if each == kind and history.events
        )

    def take_touched(self) -> set[Subject]:
        """The subjects whose reports have changed since the last call."""
        touched, self._touched = self._touched, set()
        return touched

    def refused_retractions(self) -> Iterator[Event]:
        """The events that a retraction names in vain."""
        targets = (self.events.get(key) for key in sorted(self.retracted))
        return (event for event in targets if event and event.type in _FINAL)

    def _retract(self, key: EventKey) -> None:
        if key not in self.retracted and (target := self.events.get(key)) and target.type not in _FINAL:
            self.histories[target.subject].remove(target)
            self._touched.add(target.subject)
        self.retracted.add(key)
