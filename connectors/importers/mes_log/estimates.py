"""Estimates standard times from the reports that had ended when an order was created.

This is our own heuristic: the median over the recent operations of an activity that are nearest in quantity.
"""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from connectors.importers.mes_log.reports import Report
from core.limits import YEAR

#: Of an activity's most recent operations, those nearest in quantity are compared: small lots take far
#: longer a piece than large ones.
_RECENT = 50
_NEAREST = 7


class Estimate(NamedTuple):
    """Holds a fixed time and a time for each piece, in seconds, as a mode does."""

    work: float
    work_per_unit: float = 0.0


_WITHOUT_HISTORY = Estimate(3_600)


@dataclass(slots=True)
class _ReportedWork:
    """Sums what one operation has reported so far. Whether it is finished is not known at that time."""

    setup_seconds: int = 0
    production_seconds: int = 0
    pieces: float = 0.0


class TimeEstimator:
    """Estimates from the log as it was known at a moment that only moves forward."""

    def __init__(self, reports: Iterable[Report]) -> None:
        work_reports = (report for report in reports if report.kind != "breakdown")
        self._future_reports = deque(sorted(work_reports, key=lambda report: report.end))
        self._work_by_operation: defaultdict[tuple[str, str], _ReportedWork] = defaultdict(_ReportedWork)
        #: Holds each activity's recent work by order, with the most recently reported last.
        self._recent: defaultdict[str, OrderedDict[str, _ReportedWork]] = defaultdict(OrderedDict)

    def advance(self, now: int) -> None:
        """Learns from the reports that ended before `now`."""
        # The comparison is strict, since an order's own first report may end at the instant of its creation.
        while self._future_reports and self._future_reports[0].end < now:
            self._learn(self._future_reports.popleft())

    def estimate(self, activity: str, quantity: float) -> Estimate:
        """Estimates one operation. `quantity` is zero where the log does not give it."""
        history = self._recent[activity].values()
        return _estimate_per_piece(history, quantity) or _estimate_per_operation(history) or _WITHOUT_HISTORY

    def _learn(self, report: Report) -> None:
        work = self._work_by_operation[report.order, report.activity]
        work.pieces += report.done + report.scrapped
        if report.kind == "setup":
            work.setup_seconds += report.end - report.start
        else:
            work.production_seconds += report.end - report.start
        recent = self._recent[report.activity]
        recent[report.order] = work
        recent.move_to_end(report.order)
        if len(recent) > _RECENT:
            recent.popitem(last=False)


def _estimate_per_piece(history: Collection[_ReportedWork], quantity: float) -> Estimate | None:
    producing = [work for work in history if work.production_seconds and work.pieces]
    if not producing or not quantity:
        return None
    producing.sort(key=lambda work: max(work.pieces / quantity, quantity / work.pieces))
    nearest = producing[:_NEAREST]
    setup = median(work.setup_seconds for work in nearest)
    per_piece = median(work.production_seconds / work.pieces for work in nearest)
    return Estimate(round(min(setup, YEAR)), float(f"{min(per_piece, YEAR):.4g}"))


def _estimate_per_operation(history: Collection[_ReportedWork]) -> Estimate | None:
    totals = (work.setup_seconds + work.production_seconds for work in history)
    durations = [total for total in totals if total]
    return Estimate(round(min(median(durations), YEAR))) if durations else None
