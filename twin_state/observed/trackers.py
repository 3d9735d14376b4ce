"""Tracks the progress of many operations."""

from collections.abc import Iterable, Iterator

from core.model.plan import Document
from core.plant import OperationSpec, Running
from twin_state.messages.events import Event
from twin_state.observed.configuration import Setup
from twin_state.observed.progress import Progress, Tracker
from twin_state.store.event_index import EventIndex
from twin_state.store.fold import Fold
from twin_state.store.history import EventHistory


class ProgressTrackers:
    """Keeps a fold for each started operation of an open order, so that each report is read only once."""

    def __init__(self, event_index: EventIndex, setup: Setup) -> None:
        self.event_index = event_index
        self.setup = setup
        self._folds: dict[str, Fold[Tracker]] = {}

    def progress_of(self, spec: OperationSpec, known_since: float) -> Progress | None:
        """Returns an operation's progress, or None if it has not started.

        `known_since` is when its order was created, which is the time that its `running` describes.
        """
        subject = ("operation", spec.id)
        if spec.running:
            # This fold is not kept, because the next version of the order may state something else.
            # It takes the history's changes for itself, so a fold that was kept would miss them.
            self._folds.pop(spec.id, None)
            stated = EventHistory(self._stated_reports(spec.running, known_since))
            histories = (stated, self.event_index.history(subject))
            return Fold(histories, Tracker, Tracker.advance).state().progress
        if subject not in self.event_index.histories:
            return None
        fold = self._folds.get(spec.id)
        if fold is None:
            fold = Fold((self.event_index.history(subject),), Tracker, Tracker.advance)
            self._folds[spec.id] = fold
        return fold.state().progress

    def forget(self, operations: Iterable[str]) -> None:
        """Drops the folds of these operations. Their reports are read again if they are asked for."""
        for name in operations:
            self._folds.pop(name, None)

    def _stated_reports(self, running: Running, known_since: float) -> Iterator[Event]:
        """Yields the reports that an operation's `running` stands for."""
        start = self.setup.time.resolve(running.start)
        stated_at = max(start, known_since)
        yield Event.of(
            start, "", "", "operation.started", {"resource": running.resource, "mode": running.mode}
        )
        remaining_work = running.remaining_work
        if remaining_work is not None:
            data: Document = {"remaining_work": remaining_work}
            if isinstance(remaining_work, tuple):
                data = {"remaining_work": sum(remaining_work), "by_phase": remaining_work}
            yield Event.of(stated_at, "", "", "operation.progressed", data)
        if running.paused or running.held_until is not None:
            yield Event.of(stated_at, "", "", "operation.paused", {})
