"""The distributions that trajectories draw from: fitted where there is enough evidence, else assumed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.kernels.layout import Numbers
from core.kernels.simulation.layout import SPREAD, WHOLE
from core.limits import YEAR
from core.model.plan import Document
from core.model.problem import Receipt
from core.model.work import Mode
from core.plant.uncertainty import Assumptions

#: With fewer cases a resource or a material goes by the whole plant's, and the plant by its assumptions.
ENOUGH_WORK, ENOUGH_BREAKDOWNS, ENOUGH_DELIVERIES = 20, 5, 5
_LARGEST_FACTOR = 100

_SHARES = (np.arange(SPREAD) + 0.5) / SPREAD
#: The exponential distribution with a mean of one.
MEMORYLESS = np.array([round(-WHOLE * math.log(1 - share)) for share in _SHARES])


@dataclass(frozen=True)
class Evidence:
    """What has been seen, by resource or material. Times of resources are seconds of their shifts."""

    #: Actual against standard work.
    paces: Mapping[str, Sequence[float]] = field(default_factory=dict)
    repairs: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: For every resource: for how long it was seen up, in the time that those repairs are from.
    uptimes: Mapping[str, int] = field(default_factory=dict)
    #: By how much repairs ended after their estimates, and deliveries came after they were first promised.
    overruns: Sequence[int] = ()
    delays: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: For each material and named delivery that is still to come, when it was first promised.
    first_promises: Mapping[tuple[str, str], int] = field(default_factory=dict)
    #: The resources that are down now, and when each is expected back.
    down: Mapping[str, int] = field(default_factory=dict)


class Spreads(NamedTuple):
    usual: Numbers
    own: Mapping[str, Numbers]
    #: How many cases they rest on; 0 if they are assumed.
    cases: int

    def of(self, name: str) -> Numbers:
        return self.own.get(name, self.usual)


class Uncertainty:
    def __init__(self, assumed: Assumptions, evidence: Evidence | None = None) -> None:
        self._assumed, self._evidence = assumed, (evidence := evidence or Evidence())
        factors = {name: WHOLE * np.minimum(paces, _LARGEST_FACTOR) for name, paces in evidence.paces.items()}
        self.work = _fitted(factors, ENOUGH_WORK, _lognormal(assumed.work_spread))
        self.repairs = _fitted(evidence.repairs, ENOUGH_BREAKDOWNS, _exponential(assumed.repair))
        self.delays = _fitted(evidence.delays, ENOUGH_DELIVERIES, _exponential(assumed.delivery_delay))
        overruns = _fitted({"": evidence.overruns}, ENOUGH_BREAKDOWNS, _exponential(0))
        self.overruns, self.down = np.maximum(0, overruns.usual), evidence.down
        self._plant_uptime = sum(evidence.uptimes.values()) // max(1, self.repairs.cases)

    def factors(self, mode: Mode, gauge: tuple[float, float] | None) -> Numbers:
        """For the work of a mode. Started work is drawn as a whole, knowing that it is not over yet."""
        usual = self.work.of(mode.resource)
        if gauge is None or not mode.work:
            return usual
        rest = usual * gauge[0] - WHOLE * gauge[1]
        return _resampled(rest[rest > 0] / mode.work, usual)

    def delays_of(self, material: str, receipt: Receipt) -> Numbers:
        """A delivery that has been put off has had that much of its delay already."""
        usual = self.delays.of(material)
        slip = receipt.at - self._evidence.first_promises.get((material, receipt.delivery), receipt.at)
        return _resampled(usual[usual >= slip] - slip, usual) if slip > 0 else usual

    def uptime_of(self, resource: str) -> int:
        """The mean time between its breakdowns; 0 if it has none.

        Its own record is joined by one breakdown at the plant's rate, so that a short record cannot mislead.
        """
        if not self.repairs.cases:
            return round(self._assumed.breakdown_every or 0)
        seen = self._evidence.uptimes.get(resource, 0) + self._plant_uptime
        return max(1, seen // (len(self._evidence.repairs.get(resource, ())) + 1))

    @property
    def fitted_from(self) -> Document:
        return {
            "operations": self.work.cases,
            "breakdowns": self.repairs.cases,
            "deliveries": self.delays.cases,
        }


def _fitted(cases: Mapping[str, Sequence[float] | Numbers], enough: int, assumed: Numbers) -> Spreads:
    if (count := sum(map(len, cases.values()))) < enough:
        return Spreads(assumed, {}, 0)
    own = {name: _as_seen(it) for name, it in cases.items() if len(it) >= enough}
    return Spreads(_as_seen(np.concatenate(list(cases.values()))), own, count)


def _resampled(values: NDArray[np.number], otherwise: Numbers) -> Numbers:
    """What has outlasted every case tells nothing more, and goes by `otherwise`."""
    if not len(values):
        return otherwise
    return np.rint(values[(_SHARES * len(values)).astype(np.int64)]).astype(np.int64)


def _as_seen(cases: Sequence[float] | Numbers) -> Numbers:
    """A further case is as likely to fall between any two neighbours of these."""
    places = np.arange(1, len(cases) + 1) / (len(cases) + 1)
    return np.rint(np.interp(_SHARES, places, np.sort(cases))).clip(-YEAR, YEAR).astype(np.int64)


@cache
def _lognormal(spread: float) -> Numbers:
    factors = (math.exp(spread * NormalDist().inv_cdf(share)) for share in _SHARES)
    return np.array([round(WHOLE * min(factor, _LARGEST_FACTOR)) for factor in factors])


def _exponential(mean: float) -> Numbers:
    return MEMORYLESS * round(mean) // WHOLE
