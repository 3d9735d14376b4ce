"""What the reports on one operation add up to."""

from dataclasses import dataclass, field
from typing import NamedTuple

from core import plant as file
from twin_state.messages.events import Event


class Stretch(NamedTuple):
    """Work without a pause. The end is open while it runs; the resource is None until a report names one."""

    start: int
    end: int | None
    resource: str | None
    mode: str | None = None


@dataclass
class Progress:
    #: The first report of any kind shows that the work has begun, and takes its material.
    first: Event
    #: None where only the completion was reported.
    start: int | None = None
    end: int | None = None
    resource: str | None = None
    stretches: list[Stretch] = field(default_factory=list)
    done: float | None = None
    scrapped: float = 0.0
    #: When the latest report that tells how far it is was made, and the remaining work if that gave it.
    gauged_at: int | None = None
    remaining_work: float | None = None
    #: The phase that this report was about, or each phase's remaining work where a plant stated that.
    phase: str | None = None
    by_phase: tuple[float, ...] = ()
    #: What its start named as its mode.
    mode: str | None = None
    #: Whether the completion gave the quantity done, so that it is final.
    counted_out: bool = False
    restarted_after_end: bool = False

    @property
    def status(self) -> str:
        if self.end is not None:
            return "completed"
        return "running" if self.stretches[-1].end is None else "paused"

    def mode_among(self, listed: file.OperationSpec) -> file.ModeSpec:
        """As far as the reports tell: the mode that they name, else the first on their resource."""
        here = [it for it in listed.modes if it.resource == self.resource] or listed.modes
        return next((it for it in here if it.id is not None and it.id == self.mode), here[0])

    @property
    def pieces(self) -> float:
        return (self.done or 0.0) + self.scrapped


@dataclass
class Tracker:
    """Has no progress until the first report."""

    progress: Progress | None = None

    def advance(self, events: list[Event]) -> None:
        progress = self.progress = self.progress or Progress(events[0])
        for event in events:
            if progress.end is None:
                _move(progress, event)
                _count(progress, event)
            elif event.type == "operation.completed":
                _count(progress, event)
            elif event.type in ("operation.started", "operation.resumed"):
                progress.restarted_after_end = True
            else:
                progress.scrapped = max(progress.scrapped, event.data.get("quantity_scrapped") or 0.0)


def _move(progress: Progress, event: Event) -> None:
    at, stretches = int(event.time), progress.stretches
    runs = event.type in ("operation.started", "operation.resumed")
    named, mode = event.data.get("resource"), _as_id(event.data.get("mode")) or progress.mode
    if named and progress.resource is None:
        progress.resource = named
        stretches[:] = [stretch._replace(resource=named) for stretch in stretches]
    moves = runs and (named not in (None, progress.resource) or (bool(stretches) and mode != progress.mode))
    progress.mode = mode

    if not stretches and event.type != "operation.completed":
        progress.start = at
        stretches.append(Stretch(at, None, progress.resource, mode))
    if (
        stretches
        and stretches[-1].end is None
        and (moves or not runs)
        and event.type != "operation.progressed"
    ):
        stretches[-1] = stretches[-1]._replace(end=at)
    if moves:
        progress.resource = named or progress.resource
    if runs and stretches[-1].end is not None:
        stretches.append(Stretch(at, None, progress.resource, mode))
    if event.type == "operation.completed":
        progress.end = at


def _count(progress: Progress, event: Event) -> None:
    pieces = progress.pieces
    if (done := event.data.get("quantity_done")) is not None:
        progress.done, progress.counted_out = done, event.type == "operation.completed"
    if (scrapped := event.data.get("quantity_scrapped")) is not None:
        progress.scrapped = scrapped
    remaining = event.data.get("remaining_work")
    # A count that repeats says that the work stands still; one of zero says nothing about a setup.
    counted = (done is not None or progress.pieces != pieces) and progress.pieces > 0
    if remaining is not None or counted:
        progress.gauged_at, progress.remaining_work = int(event.time), remaining
        progress.phase = None if remaining is None else _as_id(event.data.get("phase"))
        progress.by_phase = event.data.get("by_phase", ())


def _as_id(value: object) -> str | None:
    return str(value) if isinstance(value, str | int) else None
