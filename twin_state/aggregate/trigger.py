"""When to look at the plan again: after a burst of events, on request, or when something falls overdue."""

from dataclasses import dataclass, field

from core.model.calendars import DAY
from core.plant.replanning import Replanning
from twin_state.messages.events import Event, Subject
from twin_state.messages.record_data import ScenarioPromoted
from twin_state.problem.remaining import LEAST_STEP


class Promotion(ScenarioPromoted):
    """The data of the record that promoted a what-if, with the record's position."""

    position: int


@dataclass
class Trigger:
    """Its times are the journal's clock, which an event dated a little ahead does not move."""

    #: The latest arrival of each type on each subject, since the last review began.
    news: dict[tuple[str, Subject], Event] = field(default_factory=dict)
    first_arrival: float = 0.0
    last_arrival: float = 0.0
    #: Why a proposal is wanted even if the released plan holds.
    request: str | None = None
    #: The scenario that the proposal is to follow, if that is what was asked.
    promotion: Promotion | None = None
    alarm: float | None = None
    #: Proposals made since the last event.
    unanswered: int = 0

    def hear(self, event: Event, subject: Subject, clock: float) -> None:
        if not self.news:
            self.first_arrival = clock
        self.news[event.type, subject] = event
        self.last_arrival, self.unanswered = clock, 0

    def due(self, settings: Replanning, clock: float) -> float | None:
        if self.request:
            return clock
        if self.news:
            return min(self.last_arrival + settings.debounce, self.first_arrival + settings.max_wait)
        return self.alarm

    def spaced(self, alarm: float | None, settings: Replanning, clock: float) -> float | None:
        """A shop that reports nothing gets a new proposal ever more rarely, down to one a day."""
        if alarm is None or self.unanswered < 2:
            return alarm
        step = max(settings.tolerance, LEAST_STEP) * 2.0 ** min(self.unanswered - 1, 16)
        return max(alarm, clock + min(step, DAY))
