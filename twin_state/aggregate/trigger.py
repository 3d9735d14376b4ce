"""Decides when to review the plan: after a burst of events, on request, or when something is overdue."""

from dataclasses import dataclass, field

from core.model.calendars import DAY
from core.plant.replanning import Replanning
from twin_state.messages.events import Event, Subject
from twin_state.messages.record_data import ScenarioPromoted
from twin_state.problem.remaining import MIN_STEP

#: The back-off reaches a day long before this, so the limit only keeps the power from overflowing.
_MAX_DOUBLINGS = 16


class Promotion(ScenarioPromoted):
    """The data of the record that promoted a what-if, with the record's position."""

    position: int


@dataclass
class Trigger:
    """The reasons for the next review.

    Its times are read from the journal's clock, which an event that is dated a little ahead does not move.
    """

    #: The latest event of each type on each subject, since the last review began.
    news: dict[tuple[str, Subject], Event] = field(default_factory=dict)
    #: When the first and the last of those events came.
    first_arrival: float = 0.0
    last_arrival: float = 0.0
    #: Why a proposal is wanted even if the released plan holds.
    request: str | None = None
    #: The scenario that the proposal is to follow, if that is what was asked.
    promotion: Promotion | None = None
    #: When to review if no event comes.
    alarm: float | None = None
    #: How many proposals were made since the last event.
    unanswered: int = 0

    def note_event(self, event: Event, subject: Subject, clock: float) -> None:
        if not self.news:
            self.first_arrival = clock
        self.news[event.type, subject] = event
        self.last_arrival = clock
        self.unanswered = 0

    def due(self, settings: Replanning, clock: float) -> float | None:
        """Returns when the next review is due, or None. A burst of events is debounced."""
        if self.request:
            return clock
        if self.news:
            return min(self.last_arrival + settings.debounce, self.first_arrival + settings.max_wait)
        return self.alarm

    def backed_off(self, alarm: float | None, settings: Replanning, clock: float) -> float | None:
        """Delays an alarm, so that a silent shop gets proposals ever more rarely, down to one a day."""
        if alarm is None or self.unanswered < 2:
            return alarm
        step = max(settings.tolerance, MIN_STEP) * 2.0 ** min(self.unanswered - 1, _MAX_DOUBLINGS)
        return max(alarm, clock + min(step, DAY))
