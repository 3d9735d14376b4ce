"""The distributions that trajectories draw from: fitted where there is enough evidence, and else assumed.

Each is an array of `QUANTILE_COUNT` equally likely values, in seconds or, for factors, in thousandths.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.kernels.layout import Numbers
from core.kernels.simulation.layout import FACTOR_SCALE, QUANTILE_COUNT
from core.limits import YEAR
from core.model.plan import Document
from core.model.problem import Receipt
from core.model.work import Mode
from core.plant.uncertainty import Assumptions

#: With fewer cases, a resource or a material goes by the whole plant's, and the plant by its assumptions.
_FEWEST_OPERATIONS = 20
_FEWEST_BREAKDOWNS = 5
_FEWEST_DELIVERIES = 5
#: No work takes more than so many times its standard.
_LARGEST_FACTOR = 100

#: The cumulative probability that each quantile stands for.
_PROBABILITIES = (np.arange(QUANTILE_COUNT) + 0.5) / QUANTILE_COUNT
#: The exponential distribution of a factor with a mean of one.
STANDARD_EXPONENTIAL = np.array(
    [round(-FACTOR_SCALE * math.log(1 - probability)) for probability in _PROBABILITIES]
)


@dataclass(frozen=True)
class Evidence:
    """What has been observed, by resource or material. A resource's times are seconds of its shifts."""

    #: For each finished operation, its actual work over its standard work.
    work_ratios: Mapping[str, Sequence[float]] = field(default_factory=dict)
    #: How long each repair took.
    repairs: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: For every resource, how long it was up in all, during the time that those repairs are from.
    uptimes: Mapping[str, int] = field(default_factory=dict)
    #: By how much repairs ended after their estimates.
    overruns: Sequence[int] = ()
    #: By how much deliveries came after they were first promised.
    delays: Mapping[str, Sequence[int]] = field(default_factory=dict)
    #: For each material and named delivery that is still to come, when it was first promised.
    first_promises: Mapping[tuple[str, str], int] = field(default_factory=dict)
    #: The resources that are down now, and when each is expected back.
    down_until: Mapping[str, int] = field(default_factory=dict)


class Distributions(NamedTuple):
    """The distributions of one quantity: the whole plant's, and those of single resources or materials."""

    plant_wide: Numbers
    #: Only those with enough cases of their own are in it.
    by_name: Mapping[str, Numbers]
    #: How many cases the distributions rest on, which is 0 if they are assumed.
    case_count: int

    def of(self, name: str) -> Numbers:
        return self.by_name.get(name, self.plant_wide)


class Uncertainty:
    """The distributions of a plant's work, breakdowns and deliveries."""

    def __init__(self, assumed: Assumptions, evidence: Evidence | None = None) -> None:
        evidence = evidence or Evidence()
        self._assumed = assumed
        self._evidence = evidence
        factors = {
            name: FACTOR_SCALE * np.minimum(ratios, _LARGEST_FACTOR)
            for name, ratios in evidence.work_ratios.items()
        }
        self.work_factors = _fit(factors, _FEWEST_OPERATIONS, _lognormal(assumed.work_spread))
        self.repairs = _fit(evidence.repairs, _FEWEST_BREAKDOWNS, _exponential(assumed.repair))
        self.delays = _fit(evidence.delays, _FEWEST_DELIVERIES, _exponential(assumed.delivery_delay))
        overruns = _fit({"": evidence.overruns}, _FEWEST_BREAKDOWNS, _exponential(0))
        #: How late a repair under way ends. It is never taken to end early.
        self.overruns = np.maximum(0, overruns.plant_wide)
        self.down_until = evidence.down_until
        self._plant_mean_uptime = sum(evidence.uptimes.values()) // max(1, self.repairs.case_count)

    def work_factors_of(self, mode: Mode, observed_work: tuple[float, float] | None) -> Numbers:
        """Returns the distribution of the factor on a mode's work.

        Work that has `observed_work` is drawn as a whole, given that it is not over yet.
        """
        factors = self.work_factors.of(mode.resource)
        if observed_work is None or not mode.work:
            return factors
        last_known_work, work_done_since = observed_work
        work_left = factors * last_known_work - FACTOR_SCALE * work_done_since
        return _resample(work_left[work_left > 0] / mode.work, fallback=factors)

    def delays_of(self, material: str, receipt: Receipt) -> Numbers:
        """Returns the distribution of a receipt's delay. A postponement counts as part of that delay."""
        delays = self.delays.of(material)
        first_promise = self._evidence.first_promises.get((material, receipt.delivery), receipt.at)
        postponement = receipt.at - first_promise
        if postponement <= 0:
            return delays
        return _resample(delays[delays >= postponement] - postponement, fallback=delays)

    def mean_uptime_of(self, resource: str) -> int:
        """Returns the mean working time between a resource's breakdowns, or 0 if it has none.

        Its own record is joined by one breakdown at the plant's rate, so that a short record cannot mislead.
        """
        if not self.repairs.case_count:
            return round(self._assumed.breakdown_every or 0)
        uptime = self._evidence.uptimes.get(resource, 0) + self._plant_mean_uptime
        breakdown_count = len(self._evidence.repairs.get(resource, ())) + 1
        return max(1, uptime // breakdown_count)

    @property
    def fitted_from(self) -> Document:
        """How many observed cases the distributions rest on, as a forecast reports it."""
        return {
            "operations": self.work_factors.case_count,
            "breakdowns": self.repairs.case_count,
            "deliveries": self.delays.case_count,
        }


def _fit(
    cases_by_name: Mapping[str, Sequence[float] | Numbers], fewest_cases: int, assumed: Numbers
) -> Distributions:
    """Fits a distribution to all cases and to those of each name, wherever there are enough."""
    case_count = sum(map(len, cases_by_name.values()))
    if case_count < fewest_cases:
        return Distributions(assumed, {}, 0)
    by_name = {name: _empirical(cases) for name, cases in cases_by_name.items() if len(cases) >= fewest_cases}
    all_cases = np.concatenate(list(cases_by_name.values()))
    return Distributions(_empirical(all_cases), by_name, case_count)


def _resample(tail: NDArray[np.number], fallback: Numbers) -> Numbers:
    """Stretches the tail of a distribution into a whole one.

    An empty tail means that something has outlasted every case. That tells nothing more, so `fallback` holds.
    """
    if not len(tail):
        return fallback
    indices = (_PROBABILITIES * len(tail)).astype(np.int64)
    return np.rint(tail[indices]).astype(np.int64)


def _empirical(cases: Sequence[float] | Numbers) -> Numbers:
    """Interpolates between observed cases, so that a further one is as likely between any two neighbours."""
    case_probabilities = np.arange(1, len(cases) + 1) / (len(cases) + 1)
    quantiles = np.interp(_PROBABILITIES, case_probabilities, np.sort(cases))
    return np.rint(quantiles).clip(-YEAR, YEAR).astype(np.int64)


@cache
def _lognormal(sigma: float) -> Numbers:
    """Returns the log-normal distribution of a factor with a median of one."""
    factors = (math.exp(sigma * NormalDist().inv_cdf(probability)) for probability in _PROBABILITIES)
    return np.array([round(FACTOR_SCALE * min(factor, _LARGEST_FACTOR)) for factor in factors])


def _exponential(mean: float) -> Numbers:
    return STANDARD_EXPONENTIAL * round(mean) // FACTOR_SCALE
