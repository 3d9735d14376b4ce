"""Files every accepted event under its subject, so that no answer depends on the order of arrival."""

from collections.abc import Iterable, Iterator, Sequence

from twin_state.messages.events import Event, EventKey, Subject
from twin_state.store.history import EventHistory, PagedEventHistory
from twin_state.store.state_store import StateStore, StoredMapping

#: A plant is changed by a revision, and withdrawing a retraction would make the order of arrival matter.
_UNRETRACTABLE_TYPES = ("plant.configured", "event.retracted")
#: The histories of these kinds of subject never end. They stay in memory, and evict only their older pages.
_PAGED_KINDS = ("resource", "material")


class EventIndex:
    """Holds the accepted events of one site, by key and by subject."""

    def __init__(self, state_store: StateStore | None = None) -> None:
        self.state_store = state_store
        #: It includes the retracted events, so that a repeat of one is still recognised.
        self.events: StoredMapping[EventKey, Event] = StoredMapping(state_store, "events")
        #: The keys that retractions name, whether or not such an event has arrived.
        self.retracted: set[EventKey] = set()
        #: For each subject, the events that are not retracted.
        self.histories: StoredMapping[Subject, EventHistory] = StoredMapping(state_store, "histories")
        self._pages = state_store("pages of reports") if state_store else None
        self._touched: set[Subject] = set()

    def add(self, event: Event) -> Subject:
        """Files an event that is not in the index yet. Returns its subject."""
        # Every event passes here, so `Event.key` and the usual case of `history` are written out.
        subject = event.subject
        key = (event.source, event.id)
        self.events.in_memory[key] = event
        if key not in self.retracted or event.type in _UNRETRACTABLE_TYPES:
            history = self.histories.in_memory.get(subject)
            if history is None:
                history = self.history(subject)
            history.add(event)
            self._touched.add(subject)
        if event.type == "event.retracted":
            self._retract((event.data["source"], event.data["id"]))
        return subject

    def history(self, subject: Subject) -> EventHistory:
        """Returns the subject's history, loaded or created if need be. It is current until evicted."""
        history = self.histories.in_memory.get(subject)
        if history is None:
            if subject[0] in _PAGED_KINDS:
                history = PagedEventHistory(subject, self._pages)
            else:
                history = self.histories.take(subject) or EventHistory()
            self.histories.in_memory[subject] = history
        return history

    def events_on(self, subject: Subject) -> Sequence[Event]:
        """Returns the subject's events that are not retracted, oldest first. Evicted ones stay evicted."""
        history = self.histories.find(subject)
        if isinstance(history, PagedEventHistory):
            return list(history.after(-1))
        return history.recent if history else ()

    def subjects(self, *kinds: str, only_in_memory: bool = False) -> list[Subject]:
        """Returns the sorted subjects of these kinds that have an event which is not retracted."""
        in_memory = self.histories.in_memory
        skips_store = only_in_memory or set(kinds).issubset(_PAGED_KINDS)
        candidates = in_memory if skips_store else self.histories
        # An empty history is never evicted, so only those in memory have to be looked at.
        return sorted(
            subject
            for subject in candidates
            if subject[0] in kinds and (subject not in in_memory or in_memory[subject])
        )

    def take_touched(self) -> set[Subject]:
        """Returns the subjects whose histories have changed since the last call."""
        touched = self._touched
        self._touched = set()
        return touched

    def unretractable_targets(self) -> Iterator[Event]:
        """Yields the events that a retraction names although their type cannot be retracted."""
        targets = map(self.events.find, sorted(self.retracted))
        return (event for event in targets if event and event.type in _UNRETRACTABLE_TYPES)

    def evict(self, subjects: Iterable[Subject]) -> None:
        """Moves these subjects' events, and older ones on resources and materials, to the state store."""
        in_memory = self.histories.in_memory
        subjects = [subject for subject in subjects if in_memory.get(subject)]
        events = [event for subject in subjects for event in in_memory[subject].recent]
        for history in in_memory.values():
            if isinstance(history, PagedEventHistory):
                events += history.evict_old_pages()
        self.events.evict((event.source, event.id) for event in events)
        self.histories.evict(subjects)

    def _retract(self, key: EventKey) -> None:
        if key in self.retracted:
            return
        target = self.events.find(key)
        if target and target.type not in _UNRETRACTABLE_TYPES:
            self.history(target.subject).remove(target)
            self._touched.add(target.subject)
        self.retracted.add(key)
