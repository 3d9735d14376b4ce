"""Folds the reports on one operation into its progress."""

from dataclasses import dataclass, field
from typing import NamedTuple

from core.plant import ModeSpec, OperationSpec
from twin_state.messages.events import Event

_STARTING_TYPES = ("operation.started", "operation.resumed")


class Stretch(NamedTuple):
    """A stretch is work without a pause, on one resource and in one mode."""

    start: int
    #: None while the work runs.
    end: int | None
    #: None until a report names one.
    resource: str | None
    mode: str | None = None


@dataclass
class Progress:
    """Holds what the reports say about an operation that has started. Times are in Unix seconds."""

    #: The first report of any kind shows that the work has started, and takes its material.
    first: Event
    #: None where only the completion was reported.
    start: int | None = None
    end: int | None = None
    #: The resource that it is on, or was on last.
    resource: str | None = None
    stretches: list[Stretch] = field(default_factory=list)
    #: The good pieces so far, or None if no report has counted them.
    done: float | None = None
    scrapped: float = 0.0
    #: The time of the latest report that says how far the work is.
    measured_at: int | None = None
    #: The seconds of work that were left then, if that report gave them.
    remaining_work: float | None = None
    #: The phase that `remaining_work` refers to, if the report named one.
    phase: str | None = None
    #: The remaining work of each phase, if the operation's `running` stated it so.
    by_phase: tuple[float, ...] = ()
    #: The mode that its latest start named.
    mode: str | None = None
    #: Whether the completion gave the quantity done.
    is_count_final: bool = False
    restarted_after_end: bool = False

    @property
    def status(self) -> str:
        if self.end is not None:
            return "completed"
        return "running" if self.stretches[-1].end is None else "paused"

    @property
    def pieces(self) -> float:
        """Returns how many pieces have been processed, good or scrapped."""
        return (self.done or 0.0) + self.scrapped

    def mode_among(self, spec: OperationSpec) -> ModeSpec:
        """Returns the mode that the reports name, or else the first one on their resource.

        If the operation has no mode on that resource, all its modes are considered.
        """
        candidates = [mode for mode in spec.modes if mode.resource == self.resource] or spec.modes
        named = (mode for mode in candidates if mode.id is not None and mode.id == self.mode)
        return next(named, candidates[0])


@dataclass
class Tracker:
    """A tracker is the state of a `Fold` over one operation's reports. It starts without progress."""

    progress: Progress | None = None

    def advance(self, events: list[Event]) -> None:
        """Applies the next reports, in order. After the completion they can only correct its counts."""
        if self.progress is None:
            self.progress = Progress(events[0])
        progress = self.progress
        for event in events:
            if progress.end is None:
                _update_stretches(progress, event)
                _update_counts(progress, event)
            elif event.type == "operation.completed":
                _update_counts(progress, event)
            elif event.type in _STARTING_TYPES:
                progress.restarted_after_end = True
            else:
                progress.scrapped = max(progress.scrapped, event.data.get("quantity_scrapped") or 0.0)


def _update_stretches(progress: Progress, event: Event) -> None:
    """Applies what a report says about when, where and in which mode the operation runs."""
    at = int(event.time)
    stretches = progress.stretches
    resource = event.data.get("resource")
    mode = _as_id(event.data.get("mode")) or progress.mode
    if resource and progress.resource is None:
        # The first resource that is named holds for the earlier work too.
        progress.resource = resource
        stretches[:] = [stretch._replace(resource=resource) for stretch in stretches]

    starts = event.type in _STARTING_TYPES
    # Only a start or a resume can switch the operation to another resource or mode.
    switches = starts and (
        resource not in (None, progress.resource) or (bool(stretches) and mode != progress.mode)
    )
    stops = not starts and event.type != "operation.progressed"
    progress.mode = mode

    if not stretches and event.type != "operation.completed":
        progress.start = at
        stretches.append(Stretch(at, None, progress.resource, mode))
    if (switches or stops) and stretches and stretches[-1].end is None:
        stretches[-1] = stretches[-1]._replace(end=at)
    if switches:
        progress.resource = resource or progress.resource
    if starts and stretches[-1].end is not None:
        stretches.append(Stretch(at, None, progress.resource, mode))
    if event.type == "operation.completed":
        progress.end = at


def _update_counts(progress: Progress, event: Event) -> None:
    """Applies what a report says about the pieces made and the work left."""
    pieces_before = progress.pieces
    done = event.data.get("quantity_done")
    if done is not None:
        progress.done = done
        progress.is_count_final = event.type == "operation.completed"
    scrapped = event.data.get("quantity_scrapped")
    if scrapped is not None:
        progress.scrapped = scrapped
    remaining_work = event.data.get("remaining_work")
    # A repeated count says that the work stands still. A count of zero does not say how far a setup has got.
    has_count = (done is not None or progress.pieces != pieces_before) and progress.pieces > 0
    if remaining_work is not None or has_count:
        progress.measured_at = int(event.time)
        progress.remaining_work = remaining_work
        progress.phase = None if remaining_work is None else _as_id(event.data.get("phase"))
        progress.by_phase = event.data.get("by_phase", ())


def _as_id(value: object) -> str | None:
    return str(value) if isinstance(value, str | int) else None
