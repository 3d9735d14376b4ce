"""What a site's recent past says about chance: the pace of work, breakdowns and deliveries."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from core.kernels.layout import Numbers
from core.model.calendars import DAY, Availability
from core.model.problem import Problem, Resource
from core.model.units import FULL_RATE
from core.model.work import Mode, Phase
from core.model.working_time import Crew, crew_of, rates
from core.plant.uncertainty import Assumptions
from core.simulation.uncertainty import Evidence, Uncertainty
from twin_state.messages.events import Event
from twin_state.observed.outages import Outages
from twin_state.observed.shop import Shop

#: Only so many of the latest cases of each resource count, and none that is older.
_CASES, _MEMORY = 100, 180 * DAY


class ShopStatistics(NamedTuple):
    """Cheap to take from a twin. The work lies in `uncertainty`, which any thread may call."""

    assumed: Assumptions
    #: When the site was first watched, or `_MEMORY` ago.
    since: int
    finished: Mapping[str, Sequence[Event]]
    outages: Mapping[str, Outages]
    delays: Mapping[str, Sequence[int]]
    first_promises: Mapping[tuple[str, str], int]

    @classmethod
    def of(cls, shop: Shop, now: int) -> "ShopStatistics":
        setup, stocks = shop.setup, {name: shop.stock(name) for name in shop.materials()}
        since = max(int(setup.versions[0].event.time), now - _MEMORY)
        return cls(
            setup.plant.uncertainty,
            since,
            {name: shop.finished_on(name, _CASES) for name in setup.resources},
            {name: shop.outages(name).recent(since) for name in setup.resources},
            {name: tuple(it.delays) for name, it in stocks.items()},
            {(name, key): at for name, it in stocks.items() for key, at in it.first_promised.items()},
        )

    def uncertainty(self, problem: Problem) -> Uncertainty:
        as_they_were, repairs, uptimes, down, now = {}, {}, {}, {}, problem.now
        for name, outages in self.outages.items():
            resource = problem.resources[name]
            spans = [(start, min(now, end or now)) for start, end in outages.planned if start < now]
            broken = [*outages.repaired, *([(outages.current.since, now)] if outages.current else [])]
            as_they_were[name] = _with_outages(resource, (*spans, *broken))
            alone = crew_of(Mode(name, 0), Phase(0), {name: _with_outages(resource, spans)})
            lost = _worked(alone, self.since, now, [(self.since, now), *broken])
            repairs[name], uptimes[name] = lost[1 : 1 + len(outages.repaired)], int(lost[0] - lost[1:].sum())
            if outages.current and outages.current.until is not None:
                down[name] = resource.availability.outages[-1][1] or now
        paces = {name: list(self._paces(name, as_they_were, now)) for name in as_they_were}
        overruns = [it for outages in self.outages.values() for it in outages.overruns]
        evidence = Evidence(paces, repairs, uptimes, overruns, self.delays, self.first_promises, down)
        return Uncertainty(self.assumed, evidence)

    def _paces(self, name: str, resources: Mapping[str, Resource], now: int) -> Iterator[float]:
        by_needs = defaultdict(list)
        for case in (it.data for it in self.finished[name] if it.data["spans"][0][0] >= now - _MEMORY):
            by_needs[case["needs"]].append(case)
        for needs, cases in by_needs.items():
            spans = [span for it in cases for span in it["spans"]]
            worked = _worked(crew_of(Mode(name, 0), Phase(0, needs), resources), min(spans)[0], now, spans)
            totals = np.bincount([number for number, it in enumerate(cases) for _ in it["spans"]], worked)
            # Work that was all done outside the shifts says nothing about them.
            yield from (totals / [it["work"] for it in cases])[totals > 0].tolist()


def _with_outages(resource: Resource, outages: Sequence[tuple[int, int]]) -> Resource:
    hours = resource.availability
    return resource._replace(
        availability=Availability(hours.calendar, hours.zone, tuple(outages), hours.periods, hours.rate)
    )


def _worked(crew: Crew, since: int, now: int, spans: Sequence[tuple[int, int]]) -> Numbers:
    """The seconds of work that it could do in each span, as far as that lies between `since` and `now`."""
    starts, ends, values = rates(crew, since, now)
    if not len(starts):
        return np.zeros(len(spans))
    done = np.cumsum(amounts := (ends - starts) * values / FULL_RATE)
    edges, totals = np.column_stack([starts, ends]).ravel(), np.column_stack([done - amounts, done]).ravel()
    return np.diff(np.interp(spans, edges, totals)).ravel()
