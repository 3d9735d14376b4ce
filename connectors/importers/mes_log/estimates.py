"""Standard times, estimated from the reports that had ended when an order was created."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from connectors.importers.mes_log.reports import Report
from core.limits import YEAR

#: Of an activity's most recent operations, those nearest in quantity are compared: small lots take far
#: longer a piece than large ones.
_RECENT, _NEAREST = 50, 7


class Estimate(NamedTuple):
    """Seconds, as in a mode."""

    work: float
    work_per_unit: float = 0.0


_WITHOUT_HISTORY = Estimate(3_600)


@dataclass(slots=True)
class _Effort:
    """What one operation has reported so far. Whether it is finished is the future, so it is not asked."""

    setup: int = 0
    production: int = 0
    pieces: float = 0.0


class TimeEstimator:
    """The log as it was known at a moment that only moves forward."""

    def __init__(self, reports: Iterable[Report]) -> None:
        work = (report for report in reports if report.kind != "breakdown")
        self._ahead = deque(sorted(work, key=lambda report: report.end))
        self._efforts: defaultdict[tuple[str, str], _Effort] = defaultdict(_Effort)
        self._recent: defaultdict[str, OrderedDict[str, _Effort]] = defaultdict(OrderedDict)

    def advance(self, now: int) -> None:
        # Strictly before: an order's own first report may end at the instant of the order's creation.
        while self._ahead and self._ahead[0].end < now:
            self._learn(self._ahead.popleft())

    def estimate(self, activity: str, quantity: float) -> Estimate:
        """`quantity` is zero where the log does not give it."""
        efforts = self._recent[activity].values()
        return _per_piece(efforts, quantity) or _per_operation(efforts) or _WITHOUT_HISTORY

    def _learn(self, report: Report) -> None:
        effort = self._efforts[report.order, report.activity]
        effort.pieces += report.done + report.scrapped
        if report.kind == "setup":
            effort.setup += report.end - report.start
        else:
            effort.production += report.end - report.start
        recent = self._recent[report.activity]
        recent[report.order] = effort
        recent.move_to_end(report.order)
        if len(recent) > _RECENT:
            recent.popitem(last=False)


def _per_piece(efforts: Collection[_Effort], quantity: float) -> Estimate | None:
    producing = [effort for effort in efforts if effort.production and effort.pieces]
    if not producing or not quantity:
        return None
    producing.sort(key=lambda effort: max(effort.pieces / quantity, quantity / effort.pieces))
    nearest = producing[:_NEAREST]
    setup = median(effort.setup for effort in nearest)
    rate = median(effort.production / effort.pieces for effort in nearest)
    return Estimate(round(min(setup, YEAR)), float(f"{min(rate, YEAR):.4g}"))


def _per_operation(efforts: Collection[_Effort]) -> Estimate | None:
    totals = [total for effort in efforts if (total := effort.setup + effort.production)]
    return Estimate(round(min(median(totals), YEAR))) if totals else None
