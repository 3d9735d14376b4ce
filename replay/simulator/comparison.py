"""The simulated comparison: one recorded period, run again under four ways of planning.

A recorded day did not follow these plans, so it cannot show what they are worth. Here a simulated shop floor
follows each planner in turn, and meets the same arrivals, durations and outages.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from core.model.plan import Document
from replay.facts import OrderResult, at_best, results
from replay.simulator.planners import PLANNERS, Planner
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.world import World
from twin_state.observed.shop import Shop
from twin_state.queries import site_queries
from twin_state.review.figures import has_moved


class SimulatedRun(NamedTuple):
    results: Mapping[str, OrderResult]
    #: How much its plans changed.
    churn: Document
    #: The contradictions that its twin found in what the floor reported, beyond those that it began with.
    anomalies: int
    #: As it was at the end.
    shop: Shop


def compare(world: World, evaluations: int | None, on_progress: Callable[[float], None]) -> Document:
    """An order that a planner leaves unfinished counts as done when the last of all work ends."""
    runs = {}
    for place, (name, make) in enumerate(PLANNERS.items()):
        runs[name] = run(
            world,
            make(world.opening(), evaluations),
            lambda share, place=place: on_progress((place + share) / len(PLANNERS)),  # type: ignore[misc]
        )
    last = max([world.end, *(result.end for it in runs.values() for result in it.results.values())])
    outcomes = {name: {**it.results, **at_best(it.shop, last)} for name, it in runs.items()}
    return {
        "simulated": True,
        "orders": max(map(len, outcomes.values())),
        "planners": [
            {
                "planner": name,
                "weighted_tardiness": round(math.fsum(own.tardiness for own in outcomes[name].values())),
                "late_orders": sum(own.is_late for own in outcomes[name].values()),
                "finished_orders": len(it.results),
                "unfinished_orders": len(outcomes[name]) - len(it.results),
                **it.churn,
                "anomalies": it.anomalies,
            }
            for name, it in runs.items()
        ],
    }


def run(
    world: World, planner: Planner, on_progress: Callable[[float], None] = lambda share: None
) -> SimulatedRun:
    """After the period the floor works off its last plan, which changes only for a repair or a delivery."""
    site, twin = planner.site, planner.site.twin
    assert twin.shop is not None
    before, anomalies = results(twin.shop).keys(), len(site_queries.state(twin)["anomalies"])
    floor, news, now = ShopFloor(world, twin), list(reversed(world.news)), world.start
    while True:
        site.tick(now)
        site.unwritten.clear()
        has_news = bool(news) and news[-1][0] <= now
        while news and news[-1][0] <= now:
            twin.observe(news.pop()[1])
        has_changed = floor.finish(now) or has_news
        if (now <= world.end or has_news) and (plan := planner.respond(now, has_changed, now >= world.end)):
            floor.follow(*plan)
        wakes = [floor.begin(now), news[-1][0] if news else None]
        if now < world.end:
            wakes += [planner.next_moment(), world.end]
            on_progress((now - world.start) / (world.end - world.start))
        if (later := min((it for it in wakes if it is not None), default=None)) is None:
            break
        now = max(now, later)
    finished = {name: it for name, it in results(twin.shop).items() if name not in before}
    new_anomalies = len(site_queries.state(twin)["anomalies"]) - anomalies
    return SimulatedRun(finished, _churn(floor, twin.settings.tolerance), new_anomalies, twin.shop)


def _churn(floor: ShopFloor, tolerance: float) -> Document:
    """Operations count against the first plan that had them, changes against the plan before."""
    pairs = [(floor.first_planned[name], actual) for name, actual in floor.begun.items()]
    reassigned = sum(planned.resource != actual.resource for planned, actual in pairs)
    return {
        "operations": len(pairs),
        "changed_operations": sum(has_moved(planned, actual, tolerance) for planned, actual in pairs),
        "reassigned_operations": reassigned,
        "plans": floor.plans,
        "changes": floor.changes,
    }
