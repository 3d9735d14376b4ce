"""The progress of operations. While their order is open their folds are kept, so a report is read once."""

from collections.abc import Iterable, Iterator

from core import plant as file
from core.model.plan import Document
from twin_state.messages.events import Event
from twin_state.observed.configuration import Setup
from twin_state.observed.progress import Progress, Tracker
from twin_state.store.event_index import EventIndex
from twin_state.store.fold import Fold
from twin_state.store.history import EventHistory


class Trackers:
    def __init__(self, reports: EventIndex, setup: Setup) -> None:
        self.reports, self.setup = reports, setup
        self._folds: dict[str, Fold[Tracker]] = {}

    def progress_of(self, listed: file.OperationSpec, known_since: float) -> Progress | None:
        subject = "operation", listed.id
        if not listed.running and subject not in self.reports.histories:
            return None
        fold = None if listed.running else self._folds.get(listed.id)
        if fold is None:
            stated = EventHistory(self._stated(listed.running, known_since) if listed.running else ())
            fold = Fold((stated, self.reports.history(subject)), Tracker, Tracker.advance)
        if not listed.running:
            self._folds[listed.id] = fold
        return fold.state().progress

    def forget(self, operations: Iterable[str]) -> None:
        for name in operations:
            self._folds.pop(name, None)

    def _stated(self, running: file.Running, known_since: float) -> Iterator[Event]:
        """The reports that an operation's `running` stands for."""
        start = self.setup.time.resolve(running.start)
        yield Event.of(
            start, "", "", "operation.started", {"resource": running.resource, "mode": running.mode}
        )
        if (left := running.remaining_work) is not None:
            data: Document = (
                {"remaining_work": sum(left), "by_phase": left}
                if isinstance(left, tuple)
                else {"remaining_work": left}
            )
            yield Event.of(max(start, known_since), "", "", "operation.progressed", data)
        if running.paused or running.held_until is not None:
            yield Event.of(max(start, known_since), "", "", "operation.paused", {})
