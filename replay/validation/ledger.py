"""Notes what the plans of a replay promise as they come, so that no plan need be kept."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from typing import NamedTuple

from core.model.calendars import DAY
from core.model.plan_types import ShownTime
from core.plant.hours import seconds_of_day
from replay.engine.period import Period
from twin_state.aggregate.twin import Twin
from twin_state.messages.documents import ProposalDocument
from twin_state.messages.events import Event, EventKey
from twin_state.messages.intake import read_event
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.record_data import PlanReleased
from twin_state.messages.records import RecordType, read_time
from twin_state.observed.configuration import Setup

#: A prediction's lead time is how far it looks ahead. These are the upper bounds of its classes, in seconds.
_LEAD_TIME_BOUNDS = (3_600, 4 * 3_600, DAY, 3 * DAY)
LEAD_TIME_NAMES = ("under 1 h", "1 to 4 h", "4 to 24 h", "1 to 3 days", "over 3 days")
#: When the shifts of a plant without calendars begin, in seconds of the day.
_DEFAULT_SHIFT_STARTS = (6 * 3_600, 14 * 3_600, 22 * 3_600)


class PlannedWork(NamedTuple):
    """Says where and when a released plan has one operation."""

    resource: str
    start: float
    end: float
    released_at: float
    #: Whether the start had been reported by the release, and so was no prediction.
    has_started: bool


class NotedForecast(NamedTuple):
    """Holds what the forecast of a released proposal says about one order."""

    made_at: float
    due: float | None
    chance_on_time: float | None
    #: The time by which nine in ten simulated futures have finished the order.
    p90: float | None
    #: What the plan alone says.
    is_planned_late: bool


@dataclass
class ShiftTally:
    """Holds what was planned for one shift, and counts its proposals, releases and changes."""

    start: float
    end: float
    #: The starts and the ends that the shift's first plan has within the shift, by operation.
    planned_starts: dict[str, float] = field(default_factory=dict)
    planned_ends: dict[str, float] = field(default_factory=dict)
    has_plan: bool = False
    counts: Counter[str] = field(default_factory=Counter)


class Ledger:
    """Collects the predictions and forecasts in a journal. Call `note_line` for each line, then `close`."""

    def __init__(self, period: Period) -> None:
        self._period = period
        #: The bounds of the period, as far as the record reaches.
        self.start = math.inf
        self.end = -math.inf
        self.shifts: list[ShiftTally] = []
        #: The first prediction for each kind (`start`, `end`), operation and class of lead time. The last
        #: would flatter the twin, since a wrong prediction is mostly followed by another.
        self.predictions: dict[tuple[str, str, int], PlannedWork] = {}
        #: Each operation as the plan had it when its shift began.
        self.at_shift_start: dict[str, PlannedWork] = {}
        #: For each operation, every resource and start that it was given, oldest first.
        self.placements: dict[str, list[PlannedWork]] = defaultdict(list)
        #: The first forecast for each order and start of a shift.
        self.forecasts: dict[tuple[str, float], NotedForecast] = {}
        self.proposal_ids: set[str] = set()
        #: For each event, the seconds from its own time until the twin had it.
        self.arrival_delays: list[float] = []

        self._clock = 0.0
        self._plan_version = 0
        self._latest_proposal: ProposalDocument | None = None
        self._plan_in_force: dict[str, PlannedWork] = {}
        #: The operation of each report that has not been retracted, and how many of those each operation has.
        self._operation_of_report: dict[EventKey, str] = {}
        self._report_counts: Counter[str] = Counter()

    def note_line(self, twin: Twin, line: WrittenLine) -> None:
        """Takes in the journal's next line, which is the text of an event or a record."""
        if not isinstance(line, str):
            self._clock = max(self._clock, read_time(line["time"]))
        is_within = self._clock >= self._period.start
        if self._clock:
            self.start = min(self.start, max(self._clock, self._period.start))
        if isinstance(line, str):
            if event := read_event(line).event:
                self._count_report(event)
                if is_within:
                    self.arrival_delays.append(self._clock - event.time)
        elif line["type"] == RecordType.PROPOSED:
            proposal = line["data"]["proposal"]
            self._latest_proposal = proposal
            if is_within and proposal["id"] not in self.proposal_ids:
                self.proposal_ids.add(proposal["id"])
                self._shift_at(twin, self._clock).counts["proposals"] += 1
        elif line["type"] == RecordType.RELEASED and line["data"]["replaces"] == self._plan_version:
            self._plan_version = line["data"]["version"]
            self._note_release(twin, line["data"], is_within)

    def close(self, twin: Twin, is_cut: bool) -> None:
        """Fixes the bounds of the period, and completes the list of shifts.

        Unless the period cuts the record short, it ends with the last event: nothing later was observed.
        """
        self.end = self._period.end if is_cut else min(self._period.end, twin.latest_event)
        self.start = min(self.start, max(self.end, self._period.start))
        self.end = max(self.start, self.end)
        self._shift_at(twin, self.end)
        self.shifts = [shift for shift in self.shifts if shift.start < self.end or shift.counts]

    def _count_report(self, event: Event) -> None:
        if event.type.startswith("operation."):
            operation = event.data["operation"]
            self._operation_of_report[event.key] = operation
            self._report_counts[operation] += 1
        elif event.type == "event.retracted":
            operation = self._operation_of_report.pop((event.data["source"], event.data["id"]), "")
            self._report_counts[operation] -= 1

    def _note_release(self, twin: Twin, release: PlanReleased, is_within: bool) -> None:
        # The shifts up to now are opened first, because they began under the plan that this one replaces.
        shift = self._shift_at(twin, self._clock) if is_within else None
        self._plan_in_force = {
            operation["id"]: PlannedWork(
                operation["resource"],
                read_time(str(operation["start"])),
                read_time(str(operation["end"])),
                released_at=self._clock,
                has_started=self._report_counts[operation["id"]] > 0,
            )
            for operation in release["plan"]["operations"]
        }
        if shift:
            shift.counts["releases"] += 1
            shift.counts.update(change["change"] for change in release["changes"])
            self._note_plan(shift)
            for order, forecast in self._order_forecasts():
                self.forecasts.setdefault((order, shift.start), forecast)

    def _note_plan(self, shift: ShiftTally) -> None:
        """Notes the starts and ends that the plan in force predicts, as seen from one shift."""
        is_first_plan = not shift.has_plan
        shift.has_plan = True
        for name, planned in self._plan_in_force.items():
            for kind, instant, planned_in_shift in (
                ("start", planned.start, shift.planned_starts),
                ("end", planned.end, shift.planned_ends),
            ):
                if instant < planned.released_at or (planned.has_started and kind == "start"):
                    continue
                lead_class = bisect_right(_LEAD_TIME_BOUNDS, instant - planned.released_at)
                self.predictions.setdefault((kind, name, lead_class), planned)
                if is_first_plan and max(shift.start, self.start) <= instant < shift.end:
                    planned_in_shift[name] = instant
            if planned.start >= planned.released_at and not planned.has_started:
                placements = self.placements[name]
                last = placements[-1] if placements else None
                if last is None or last.resource != planned.resource or last.start != planned.start:
                    placements.append(planned)
                if name not in self.at_shift_start or (is_first_plan and planned.start >= shift.start):
                    self.at_shift_start[name] = planned

    def _order_forecasts(self) -> Iterator[tuple[str, NotedForecast]]:
        """Yields each order that the latest proposal has a forecast for, with that forecast."""
        proposal = self._latest_proposal
        if proposal is None:
            return
        forecast = proposal.get("forecast")
        if not forecast:
            return
        planned_ends = ((row["order"], row["proposal"]) for row in proposal.get("late_orders", ()))
        late_orders = {order for order, end in planned_ends if end and end["late_by"]}
        for row in forecast["orders"]:
            order = row["order"]
            due = _optional_time(row["due"])
            p90 = _optional_time(row["p90"])
            yield order, NotedForecast(self._clock, due, row["on_time"], p90, order in late_orders)

    def _shift_at(self, twin: Twin, instant: float) -> ShiftTally:
        """Returns the shift of an instant. It opens the shifts up to there, each with the plan in force."""
        setup = twin.configuration.setup
        assert setup is not None
        while not self.shifts or self.shifts[-1].end <= instant:
            first_uncovered = self.shifts[-1].end if self.shifts else self.start
            shift = _shift_around(setup, first_uncovered)
            self.shifts.append(shift)
            if self._plan_in_force:
                self._note_plan(shift)
        return self.shifts[-1]


def _optional_time(shown: ShownTime | None) -> float | None:
    return None if shown is None else read_time(str(shown))


def _shift_around(setup: Setup, instant: float) -> ShiftTally:
    """Returns an empty tally for the shift that contains an instant.

    Here a shift lasts from a time of day at which any shift of the plant begins, until the next such time.
    """
    starts = {seconds_of_day(shift.start) for calendar in setup.plant.calendars for shift in calendar.shifts}
    midnight = datetime.combine(setup.time.local(instant), time(), setup.time.zone)
    bounds = [
        (midnight + timedelta(days, seconds)).timestamp()
        for days in (-1, 0, 1)
        for seconds in starts or _DEFAULT_SHIFT_STARTS
    ]
    return ShiftTally(
        start=max(bound for bound in bounds if bound <= instant),
        end=min(bound for bound in bounds if bound > instant),
    )
