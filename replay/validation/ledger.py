"""What a replay's plans promised, noted as they come so that no plan need be kept."""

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

#: The upper bounds of the lead times by which predictions are told apart, and the name of each class.
LEADS = (3_600, 4 * 3_600, DAY, 3 * DAY)
LEAD_NAMES = ("under 1 h", "1 to 4 h", "4 to 24 h", "1 to 3 days", "over 3 days")
#: Where the shifts of a plant without calendars begin.
_THREE_SHIFTS = (6 * 3_600, 14 * 3_600, 22 * 3_600)


class PlannedWork(NamedTuple):
    resource: str
    start: float
    end: float
    #: When that plan was released.
    made: float
    #: Whether the start was known by then, and so no prediction.
    has_begun: bool


class Foreseen(NamedTuple):
    """One order in a released proposal's forecast."""

    made: float
    due: float | None
    on_time: float | None
    p90: float | None
    #: What the plan alone says.
    is_planned_late: bool


@dataclass
class ShiftTally:
    start: float
    end: float
    #: The work that the first plan in force during it starts, and ends, within it; and when.
    to_start: dict[str, float] = field(default_factory=dict)
    to_end: dict[str, float] = field(default_factory=dict)
    has_plan: bool = False
    counts: Counter[str] = field(default_factory=Counter)


class Ledger:
    def __init__(self, period: Period) -> None:
        self._period = period
        #: The period, as far as the record reaches.
        self.start, self.end = math.inf, -math.inf
        self.shifts: list[ShiftTally] = []
        #: For each kind (`start`, `end`), operation and class of lead time, the first such prediction. The
        #: last would flatter: a wrong one is mostly followed by another.
        self.predictions: dict[tuple[str, str, int], PlannedWork] = {}
        #: For each operation: as the plan had it when its shift began, and each start that it was given.
        self.baseline: dict[str, PlannedWork] = {}
        self.starts: dict[str, list[PlannedWork]] = defaultdict(list)
        #: For each order and shift, the first forecast.
        self.forecasts: dict[tuple[str, float], Foreseen] = {}
        self.proposals: set[str] = set()
        #: For each event, the seconds from its own time until the twin had it.
        self.delays: list[float] = []
        self._clock, self._version = 0.0, 0
        self._open: ProposalDocument | None = None
        self._in_force: dict[str, PlannedWork] = {}
        #: The operation of each report that stands, and how many each has.
        self._reports: dict[EventKey, str] = {}
        self._reported: Counter[str] = Counter()

    def see(self, twin: Twin, entry: WrittenLine) -> None:
        if not isinstance(entry, str):
            self._clock = max(self._clock, read_time(entry["time"]))
        is_within = self._clock >= self._period.start
        if self._clock:
            self.start = min(self.start, max(self._clock, self._period.start))
        if isinstance(entry, str):
            if event := read_event(entry).event:
                self._hear(event)
                self.delays += [self._clock - event.time] * is_within
        elif entry["type"] == RecordType.PROPOSED:
            self._open = entry["data"]["proposal"]
            if is_within and self._open["id"] not in self.proposals:
                self.proposals.add(self._open["id"])
                self._shift_at(twin, self._clock).counts["proposals"] += 1
        elif entry["type"] == RecordType.RELEASED and entry["data"]["replaces"] == self._version:
            self._version = entry["data"]["version"]
            self._release(twin, entry["data"], is_within)

    def close(self, twin: Twin, is_cut: bool) -> None:
        """Unless the period cuts it, a record ends with its last event: what came then was not observed."""
        self.end = self._period.end if is_cut else min(self._period.end, twin.latest_event)
        self.start = min(self.start, max(self.end, self._period.start))
        self.end = max(self.start, self.end)
        self._shift_at(twin, self.end)
        self.shifts = [it for it in self.shifts if it.start < self.end or it.counts]

    def _hear(self, event: Event) -> None:
        if event.type.startswith("operation."):
            self._reports[event.key] = event.data["operation"]
            self._reported[event.data["operation"]] += 1
        elif event.type == "event.retracted":
            self._reported[self._reports.pop((event.data["source"], event.data["id"]), "")] -= 1

    def _release(self, twin: Twin, release: PlanReleased, is_within: bool) -> None:
        shift = self._shift_at(twin, self._clock) if is_within else None
        self._in_force = {
            it["id"]: PlannedWork(
                it["resource"],
                read_time(str(it["start"])),
                read_time(str(it["end"])),
                self._clock,
                self._reported[it["id"]] > 0,
            )
            for it in release["plan"]["operations"]
        }
        if shift:
            shift.counts.update(["releases", *(it["change"] for it in release["changes"])])
            self._note_plan(shift)
            for order, foreseen in self._foreseen():
                self.forecasts.setdefault((order, shift.start), foreseen)

    def _note_plan(self, shift: ShiftTally) -> None:
        is_first, shift.has_plan = not shift.has_plan, True
        for name, planned in self._in_force.items():
            for kind, instant, own in (
                ("start", planned.start, shift.to_start),
                ("end", planned.end, shift.to_end),
            ):
                if instant >= planned.made and not (planned.has_begun and kind == "start"):
                    lead = bisect_right(LEADS, instant - planned.made)
                    self.predictions.setdefault((kind, name, lead), planned)
                    if is_first and max(shift.start, self.start) <= instant < shift.end:
                        own[name] = instant
            if planned.start >= planned.made and not planned.has_begun:
                if not (starts := self.starts[name]) or starts[-1][:2] != planned[:2]:
                    starts.append(planned)
                if name not in self.baseline or (is_first and planned.start >= shift.start):
                    self.baseline[name] = planned

    def _foreseen(self) -> Iterator[tuple[str, Foreseen]]:
        if self._open is None or not (forecast := self._open.get("forecast")):
            return
        ends = ((row["order"], row["proposal"]) for row in self._open.get("late_orders", ()))
        late = {order for order, end in ends if end and end["late_by"]}
        for row in forecast["orders"]:
            due = _optional_time(row["due"])
            p90 = _optional_time(row["p90"])
            yield row["order"], Foreseen(self._clock, due, row["on_time"], p90, row["order"] in late)

    def _shift_at(self, twin: Twin, instant: float) -> ShiftTally:
        """It opens the shifts up to there, each with the plan that is in force."""
        setup = twin.configuration.setup
        assert setup is not None
        while not self.shifts or self.shifts[-1].end <= instant:
            self.shifts.append(
                ShiftTally(*_shift_around(setup, self.shifts[-1].end if self.shifts else self.start))
            )
            if self._in_force:
                self._note_plan(self.shifts[-1])
        return self.shifts[-1]


def _optional_time(shown: ShownTime | None) -> float | None:
    return None if shown is None else read_time(str(shown))


def _shift_around(setup: Setup, instant: float) -> tuple[float, float]:
    """Here a shift lasts from a time of day at which any of the plant's begins, until the next."""
    hours = {seconds_of_day(it.start) for calendar in setup.plant.calendars for it in calendar.shifts}
    midnight = datetime.combine(setup.time.local(instant), time(), setup.time.zone)
    edges = [
        (midnight + timedelta(day, it)).timestamp() for day in (-1, 0, 1) for it in hours or _THREE_SHIFTS
    ]
    return max(it for it in edges if it <= instant), min(it for it in edges if it > instant)
