"""Every accepted event, filed under its subject. What it gives back never depends on order of arrival."""

from collections import defaultdict
from collections.abc import Iterator

from twin_state.events import Event, EventKey, Subject

#: Changing the plant is a revision, and withdrawing a retraction would make arrival order matter.
_FINAL = ("plant.configured", "event.retracted")


class Reports:
    def __init__(self) -> None:
        #: In order of arrival.
        self.events: dict[EventKey, Event] = {}
        self.retracted: set[EventKey] = set()
        self._by_subject: defaultdict[Subject, list[Event]] = defaultdict(list)
        self._touched: set[Subject] = set()

    def add(self, event: Event) -> Subject:
        subject = event.subject
        self.events[event.source, event.id] = event
        self._by_subject[subject].append(event)
        self._touched.add(subject)
        if event.type == "event.retracted":
            self.retracted.add(target := (event.data["source"], event.data["id"]))
            if target in self.events:
                self._touched.add(self.events[target].subject)
        return subject

    def on(self, subject: Subject) -> list[Event]:
        """The reports that stand, in the order in which they happened."""
        if (events := self._by_subject.get(subject)) is None:
            return []
        events.sort()
        if not self.retracted:
            return list(events)
        return [event for event in events if event.key not in self.retracted or event.type in _FINAL]

    def names(self, kind: str) -> list[str]:
        return sorted(subject[1] for subject in self._by_subject if subject[0] == kind)

    def take_touched(self) -> set[Subject]:
        """The subjects whose reports have changed since the last call."""
        touched, self._touched = self._touched, set()
        return touched

    def refused_retractions(self) -> Iterator[Event]:
        """The events that a retraction names in vain."""
        targets = (self.events.get(key) for key in sorted(self.retracted))
        return (event for event in targets if event and event.type in _FINAL)
