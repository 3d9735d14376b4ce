"""The simulated comparison: one recorded period, run again under several ways of planning.

A recorded day did not follow these plans, so it cannot show what they are worth. Here a simulated shop floor
follows each planner in turn, and meets the same arrivals, durations and outages.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from core.limits import HORIZON
from core.model.dispatch_rules import NAMED_RULES, apparent_tardiness_cost
from core.model.plan import Document
from replay.facts import OrderResult, best_case_order_results, finished_order_results
from replay.simulator.churn import Churn
from replay.simulator.planners import Planner, RightShiftPlanner, RulePlanner, TwinPlanner, problem_under
from replay.simulator.shop_floor import ShopFloor
from replay.simulator.world import World
from twin_state.messages.events import Event
from twin_state.observed.shop import Shop
from twin_state.queries import site_queries


class SimulatedRun(NamedTuple):
    """What came of one planner's period."""

    results: Mapping[str, OrderResult]
    #: How much its plans changed, and for the twin how they were released.
    counts: dict[str, int]
    #: The contradictions that its twin found in what the floor reported, beyond those that it began with.
    anomalies: int
    #: The observed shop at the end.
    shop: Shop


class SimulationOptions(NamedTuple):
    """How the twin's own run goes."""

    evaluations: int | None = None
    #: The seconds that the simulated person takes over each proposal.
    approval_delay: float = 0.0
    #: Is shown each event of the twin's run.
    on_event: Callable[[Event], None] = lambda event: None


def planners_for(world: World, options: SimulationOptions) -> Iterator[tuple[str, Planner]]:
    """Yields each planner by its name, with a new twin of its own."""
    for name, rule in (NAMED_RULES | {"atc": apparent_tardiness_cost()}).items():
        yield name, RulePlanner(world.opening(), rule)
    yield "right_shift", RightShiftPlanner(world.opening(), options.evaluations)
    yield "twin", TwinPlanner(world.opening(), options.evaluations, lambda: options.approval_delay)


def compare(world: World, options: SimulationOptions, on_progress: Callable[[float], None]) -> Document:
    """Runs the period under each planner, and returns their figures side by side.

    An order that a planner leaves unfinished counts as done when the last of all work ends.
    """
    runs = {}
    planners = dict(planners_for(world, options))
    for place, (name, planner) in enumerate(planners.items()):

        def report_progress(share: float, place: int = place) -> None:
            on_progress((place + share) / len(planners))

        runs[name] = simulate(
            world, planner, report_progress, options.on_event if name == "twin" else _ignore
        )
    last_end = max([world.end, *(result.end for run in runs.values() for result in run.results.values())])
    rows = [_row(name, run, last_end) for name, run in runs.items()]
    return {
        "simulated": True,
        "orders": max(row["finished_orders"] + row["unfinished_orders"] for row in rows),
        "planners": rows,
    }


def _ignore(_: object) -> None:
    pass


def simulate(
    world: World,
    planner: Planner,
    on_progress: Callable[[float], None] = _ignore,
    on_event: Callable[[Event], None] = _ignore,
    works_off: bool = True,
) -> SimulatedRun:
    """Runs the period under one planner.

    After the period the floor `works_off` its last plan, which then changes only for a repair or a delivery.
    """
    site = planner.site
    twin = site.twin
    shop = twin.update_shop()
    assert shop is not None
    finished_before = finished_order_results(shop).keys()
    anomalies_before = len(site_queries.state(twin)["anomalies"])
    floor = ShopFloor(world, twin, on_event)
    execution = planner.execution(floor)
    churn = Churn()
    # A person finishes reading a proposal even if the period ends meanwhile.
    last_decision: int | None = None
    now: int | None = world.start
    while now is not None and (works_off or now <= world.end):
        site.tick(now)
        site.unwritten.clear()
        has_news = floor.deliver_news(now)
        has_changed = floor.end_steps(now) or has_news
        is_on_duty = now <= world.end or has_news
        if (is_on_duty or now == last_decision) and (
            answer := planner.respond(now, has_changed, now >= world.end)
        ):
            churn.count(*answer)
            execution.follow(*answer)
        elif has_news:
            execution.hear_news(lambda: problem_under(twin, twin.released))
        moments = [*floor.continue_tasks(now), *execution.begin_work(now), floor.next_news]
        if is_on_duty:
            last_decision = planner.decides_at()
        if last_decision is not None and last_decision > now:
            moments.append(last_decision)
        if now < world.end:
            moments += [planner.next_moment(), world.end]
            on_progress((now - world.start) / (world.end - world.start))
        now = _next_moment(now, moments)
    shop = twin.update_shop()
    assert shop is not None
    finished = {
        name: result for name, result in finished_order_results(shop).items() if name not in finished_before
    }
    anomalies = len(site_queries.state(twin)["anomalies"]) - anomalies_before
    counts = churn.figures(floor.begun, twin.settings.tolerance) | planner.figures()
    return SimulatedRun(finished, counts, anomalies, shop)


def _next_moment(now: int, moments: list[int | None]) -> int | None:
    """Work that can never be done is reported to end far beyond the horizon, and is not waited for."""
    reachable = [moment for moment in moments if moment is not None and moment < now + HORIZON // 2]
    return max(now, min(reachable)) if reachable else None


def _row(planner: str, run: SimulatedRun, last_end: int) -> Document:
    outcomes = {**run.results, **best_case_order_results(run.shop, last_end)}
    return {
        "planner": planner,
        "weighted_tardiness": round(math.fsum(outcome.tardiness for outcome in outcomes.values())),
        "late_orders": sum(outcome.is_late for outcome in outcomes.values()),
        "finished_orders": len(run.results),
        "unfinished_orders": len(outcomes) - len(run.results),
        **run.counts,
        "anomalies": run.anomalies,
    }
