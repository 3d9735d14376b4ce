"""Every accepted event, filed under its subject. What it gives back never depends on order of arrival."""

from collections.abc import Iterable, Iterator, Sequence

from twin_state.messages.events import Event, EventKey, Subject
from twin_state.store.history import EventHistory, PagedEventHistory
from twin_state.store.state_store import StateStore, StoredMapping

#: Changing the plant is a revision, and withdrawing a retraction would make arrival order matter.
_FINAL = ("plant.configured", "event.retracted")
_LONG_LIVED = ("resource", "material")


class EventIndex:
    def __init__(self, shelf: StateStore | None = None) -> None:
        self.shelf = shelf
        self.events: StoredMapping[EventKey, Event] = StoredMapping(shelf, "events")
        self.retracted: set[EventKey] = set()
        #: The reports that stand.
        self.histories: StoredMapping[Subject, EventHistory] = StoredMapping(shelf, "histories")
        self._pages = shelf("pages of reports") if shelf else None
        self._touched: set[Subject] = set()

    def add(self, event: Event) -> Subject:
        subject, key = event.subject, (event.source, event.id)
        self.events.at_hand[key] = event
        if key not in self.retracted or event.type in _FINAL:
            history = self.histories.at_hand.get(subject)
            (self.history(subject) if history is None else history).add(event)
            self._touched.add(subject)
        if event.type == "event.retracted":
            self._retract((event.data["source"], event.data["id"]))
        return subject

    def history(self, subject: Subject) -> EventHistory:
        """The one that later reports are added to, until it is stowed."""
        if (history := self.histories.at_hand.get(subject)) is None:
            is_long = subject[0] in _LONG_LIVED
            history = (
                PagedEventHistory(subject, self._pages)
                if is_long
                else self.histories.take(subject) or EventHistory()
            )
            self.histories.at_hand[subject] = history
        return history

    def on(self, subject: Subject) -> Sequence[Event]:
        history = self.histories.find(subject)
        return (
            list(history.after(-1))
            if isinstance(history, PagedEventHistory)
            else history.recent
            if history
            else ()
        )

    def names(self, *kinds: str, only_at_hand: bool = False) -> list[Subject]:
        """The subjects of these kinds on which a report stands."""
        at_hand = self.histories.at_hand
        subjects = at_hand if only_at_hand or set(kinds).issubset(_LONG_LIVED) else self.histories
        return sorted(it for it in subjects if it[0] in kinds and (it not in at_hand or at_hand[it]))

    def take_touched(self) -> set[Subject]:
        """The subjects whose reports have changed since the last call."""
        touched, self._touched = self._touched, set()
        return touched

    def refused_retractions(self) -> Iterator[Event]:
        """The events that a retraction names in vain."""
        targets = map(self.events.find, sorted(self.retracted))
        return (event for event in targets if event and event.type in _FINAL)

    def stow(self, subjects: Iterable[Subject]) -> None:
        """Puts the reports on these onto the shelf, with the older ones on resources and materials."""
        at_hand = self.histories.at_hand
        subjects = [it for it in subjects if at_hand.get(it)]
        events = [event for it in subjects for event in at_hand[it].recent]
        events += [
            event for it in at_hand.values() if isinstance(it, PagedEventHistory) for event in it.stow()
        ]
        self.events.stow((event.source, event.id) for event in events)
        self.histories.stow(subjects)

    def _retract(self, key: EventKey) -> None:
        if key not in self.retracted and (target := self.events.find(key)) and target.type not in _FINAL:
            self.history(target.subject).remove(target)
            self._touched.add(target.subject)
        self.retracted.add(key)
