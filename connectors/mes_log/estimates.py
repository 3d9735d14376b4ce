"""Standard times, estimated from the reports that had ended when an order was created."""

from collections import OrderedDict, defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from connectors.mes_log.reports import Report
from core.limits import YEAR

_RECENT_OPERATIONS = 20
_ANY_PART = ""


class Estimate(NamedTuple):
    """Seconds, as in a mode."""

    work: float
    work_per_unit: float = 0.0


WITHOUT_HISTORY = Estimate(3_600)


@dataclass(slots=True)
class _Effort:
    """What one operation has reported so far. Whether it is finished is the future, so it is not asked."""

    setup: int = 0
    production: int = 0
    pieces: float = 0.0


class History:
    """The log as it was known at a moment that only moves forward."""

    def __init__(self, reports: Iterable[Report]) -> None:
        work = (report for report in reports if report.kind != "breakdown")
        self._ahead = deque(sorted(work, key=lambda report: (report.end, report)))
        self._efforts: defaultdict[tuple[str, str], _Effort] = defaultdict(_Effort)
        self._recent: defaultdict[tuple[str, str], OrderedDict[str, _Effort]] = defaultdict(OrderedDict)

    def advance(self, now: int) -> None:
        # Strictly before: an order's own first report may end at the instant of the order's creation.
        while self._ahead and self._ahead[0].end < now:
            self._learn(self._ahead.popleft())

    def estimate(self, activity: str, part: str, quantity: float) -> Estimate:
        """From the same part where there is history of it, else from any. `quantity` is zero if unknown."""
        samples = [self._recent[activity, which].values() for which in (part, _ANY_PART)]
        rules = (_per_piece, _per_operation) if quantity else (_per_operation,)
        return next((found for rule in rules for each in samples if (found := rule(each))), WITHOUT_HISTORY)

    def _learn(self, report: Report) -> None:
        effort = self._efforts[report.order, report.activity]
        effort.pieces += report.done + report.scrapped
        if report.kind == "setup":
            effort.setup += report.end - report.start
        else:
            effort.production += report.end - report.start
        for part in {report.part, _ANY_PART}:
            recent = self._recent[report.activity, part]
            recent[report.order] = effort
            recent.move_to_end(report.order)
            if len(recent) > _RECENT_OPERATIONS:
                recent.popitem(last=False)


def _per_piece(efforts: Collection[_Effort]) -> Estimate | None:
    producing = [effort for effort in efforts if effort.production and effort.pieces]
    if not producing:
        return None
    setup = median(effort.setup for effort in producing)
    rate = median(effort.production / effort.pieces for effort in producing)
    return Estimate(round(min(setup, YEAR)), float(f"{min(rate, YEAR):.4g}"))


def _per_operation(efforts: Collection[_Effort]) -> Estimate | None:
    totals = [total for effort in efforts if (total := effort.setup + effort.production)]
    return Estimate(round(min(median(totals), YEAR))) if totals else None
