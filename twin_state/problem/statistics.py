"""Measures a site's recent past for forecasts: the pace of its work, its breakdowns and its deliveries."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.kernels.layout import Numbers
from core.model.calendars import DAY, Availability
from core.model.problem import Problem, Resource
from core.model.units import FULL_RATE
from core.model.work import Mode, Phase
from core.model.working_time import Crew, crew_of, crew_rates
from core.plant.uncertainty import Assumptions
from core.simulation.uncertainty import Evidence, Uncertainty
from twin_state.messages.events import Event
from twin_state.observed.outages import Outages
from twin_state.observed.shop import Shop

#: Only so many of each resource's latest operations count.
_MAX_CASES = 100
#: Operations and breakdowns that are older than this do not count.
_MAX_AGE = 180 * DAY


class ShopStatistics(NamedTuple):
    """The raw observations, which are cheap to take from a twin.

    The real work is done in `uncertainty`, which any thread may call.
    """

    assumed: Assumptions
    #: When the site was first observed, but at most `_MAX_AGE` ago.
    since: int
    #: By resource, its latest finished operations and its outages.
    finished: Mapping[str, Sequence[Event]]
    outages: Mapping[str, Outages]
    #: By material, how many seconds after their first promise its deliveries came.
    delays: Mapping[str, Sequence[int]]
    #: By material and delivery, when one that is still to come was first promised.
    first_promises: Mapping[tuple[str, str], int]

    @classmethod
    def of(cls, shop: Shop, now: int) -> "ShopStatistics":
        setup = shop.setup
        stocks = {material: shop.stock(material) for material in shop.materials()}
        since = max(int(setup.versions[0].event.time), now - _MAX_AGE)
        return cls(
            assumed=setup.plant.uncertainty,
            since=since,
            finished={name: shop.timed_work_on(name, _MAX_CASES) for name in setup.resources},
            outages={name: shop.outages(name).recent(since) for name in setup.resources},
            delays={material: tuple(stock.delays) for material, stock in stocks.items()},
            first_promises={
                (material, delivery): promised
                for material, stock in stocks.items()
                for delivery, promised in stock.first_promised.items()
            },
        )

    def uncertainty(self, problem: Problem) -> Uncertainty:
        """Fits the distributions of work, breakdowns and deliveries. Resources count only working time."""
        now = problem.now
        past_resources = {}
        repairs = {}
        uptimes = {}
        expected_back = {}
        for name, outages in self.outages.items():
            resource = problem.resources[name]
            maintenance = [(start, min(now, end or now)) for start, end in outages.planned if start < now]
            breakdowns = list(outages.repaired)
            if outages.current:
                breakdowns.append((outages.current.since, now))
                if outages.current.until is not None:
                    expected_back[name] = resource.availability.outages[-1][1] or now
            past_resources[name] = _with_outages(resource, (*maintenance, *breakdowns))
            never_broken = crew_of(Mode(name, 0), Phase(0), {name: _with_outages(resource, maintenance)})
            seconds = _working_seconds(never_broken, self.since, now, [(self.since, now), *breakdowns])
            downtimes = seconds[1:]
            repairs[name] = downtimes[: len(outages.repaired)]
            uptimes[name] = int(seconds[0] - downtimes.sum())
        ratios = {name: list(self._work_ratios(name, past_resources, now)) for name in past_resources}
        overruns = [overrun for outages in self.outages.values() for overrun in outages.overruns]
        evidence = Evidence(
            ratios, repairs, uptimes, overruns, self.delays, self.first_promises, expected_back
        )
        return Uncertainty(self.assumed, evidence)

    def _work_ratios(self, name: str, resources: Mapping[str, Resource], now: int) -> Iterator[float]:
        """Yields the actual work over the standard work, for each recent operation on a resource."""
        cases_by_needs = defaultdict(list)
        for event in self.finished[name]:
            case = event.data
            first_start = case["spans"][0][0]
            if first_start >= now - _MAX_AGE:
                cases_by_needs[case["needs"]].append(case)
        for needs, cases in cases_by_needs.items():
            intervals = [interval for case in cases for interval in case["spans"]]
            case_numbers = [number for number, case in enumerate(cases) for _ in case["spans"]]
            crew = crew_of(Mode(name, 0), Phase(0, needs), resources)
            seconds = _working_seconds(crew, min(intervals)[0], now, intervals)
            actual_work = np.bincount(case_numbers, seconds)
            ratios = actual_work / [case["work"] for case in cases]
            # Work that was all done outside the shifts says nothing about them.
            yield from ratios[actual_work > 0].tolist()


def _with_outages(resource: Resource, outages: Sequence[tuple[int, int]]) -> Resource:
    hours = resource.availability
    return resource._replace(
        availability=Availability(hours.calendar, hours.zone, tuple(outages), hours.periods, hours.rate)
    )


def _working_seconds(crew: Crew, since: int, now: int, intervals: Sequence[tuple[int, int]]) -> Numbers:
    """Returns the seconds of work that a crew could do in each interval, between `since` and `now`."""
    starts, ends, shift_rates = crew_rates(crew, since, now)
    if not len(starts):
        return np.zeros(len(intervals))
    # The work done so far is piecewise linear in time, so it can be interpolated at each interval's ends.
    work_by_shift = (ends - starts) * shift_rates / FULL_RATE
    done_by_end = np.cumsum(work_by_shift)
    instants = np.column_stack([starts, ends]).ravel()
    done = np.column_stack([done_by_end - work_by_shift, done_by_end]).ravel()
    return np.diff(np.interp(intervals, instants, done)).ravel()
