"""The twin's weighted tardiness as a share of the best dispatch rule's, on the same shops."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from random import Random
from statistics import fmean, quantiles
from typing import NamedTuple

from benchmarks.figures import Figure
from core.model.dispatch_rules import NAMED_RULES, apparent_tardiness_cost
from core.model.plan import Document
from replay.simulator.comparison import simulate
from replay.simulator.demo_day import demo_day
from replay.simulator.disruptions import DisruptionRates
from replay.simulator.dynamic_shops import ARRIVAL_PERIOD, FAMILIES
from replay.simulator.factory import SHIFT_DAY
from replay.simulator.planners import Planner, RulePlanner, TwinPlanner
from replay.simulator.world import World

#: Makes a world from a seed and the plant's `replanning`.
Family = Callable[[int, Document], World]


class Setting(NamedTuple):
    """One way to run the loop, with its targets."""

    replanning: Document
    #: The seconds that the planner takes over a proposal.
    reading_time: int
    target: float
    most_approvals: float | None = None


class Outcome(NamedTuple):
    """What came of one run."""

    weighted_hours_late: float
    late_orders: int
    approvals: int
    approvals_failed: int


SETTINGS = {
    "new_work": Setting({"execution": "sequence", "auto_release": {"changes": "new_work"}}, 600, 0.95, 5),
    "any": Setting({"execution": "sequence", "auto_release": {"changes": "any"}}, 600, 0.80),
    "timed": Setting({"execution": "timed"}, 0, 1.2),
}
#: ATC's look-ahead, queueing and setup scale for each family, as `python -m benchmarks.loop tune` gives them.
_ATC_PARAMETERS = {
    "load-80": (1.5, 1.0, 1.0),
    "load-90": (0.75, 2.0, 1.0),
    "load-95": (1.5, 1.0, 1.0),
    "staffed": (3.0, 2.0, 1.0),
    "scarce": (1.5, 1.0, 1.0),
}
#: Each search has so many evaluations, which take about a twentieth of a live site's half second.
_EVALUATIONS = 12_000
#: Nothing was tuned on the seeds from here to 999.
_FIRST_SEED = 101
_RULES = (*NAMED_RULES, "atc")
_DEMO_DAYS = 30
_RESAMPLES = 2_000


def of_family(pool: Executor, name: str, settings: Sequence[str], seed_count: int) -> Iterator[Figure | str]:
    """Compares the twin in these settings with the best rule, on the family's shops."""
    chosen = {setting: SETTINGS[setting] for setting in settings}
    seeds = range(_FIRST_SEED, _FIRST_SEED + seed_count)
    return _compare(pool, name, FAMILIES[name], seeds, chosen, _ATC_PARAMETERS[name], ARRIVAL_PERIOD)


def of_demo(pool: Executor) -> Iterator[Figure | str]:
    """Compares the twin with the best rule on thirty days of the demo's factory."""
    settings = {"new_work": SETTINGS["new_work"]._replace(target=1.0, most_approvals=None)}
    return _compare(pool, "demo", _demo_day, range(1, _DEMO_DAYS + 1), settings, (), SHIFT_DAY)


def run_rule(family: Family, rule: str, atc_parameters: Sequence[float], seed: int) -> Outcome:
    world = family(seed, {})
    dispatch_rule = apparent_tardiness_cost(*atc_parameters) if rule == "atc" else NAMED_RULES[rule]
    return _run(world, RulePlanner(world.opening(), dispatch_rule), seed)


def run_twin(family: Family, setting: Setting, seed: int) -> Outcome:
    world = family(seed, setting.replanning)
    return _run(world, TwinPlanner(world.opening(), _EVALUATIONS, lambda: setting.reading_time), seed)


def _demo_day(seed: int, replanning: Document) -> World:
    return demo_day(seed, DisruptionRates(), replanning)


def _run(world: World, planner: Planner, seed: int) -> Outcome:
    run = simulate(world, planner)
    if run.anomalies or run.shop.open_orders():
        raise AssertionError(f"seed {seed}: the floor broke a rule or left work undone")
    return Outcome(
        sum(result.tardiness for result in run.results.values()) / 3_600,
        sum(result.is_late for result in run.results.values()),
        run.counts.get("approvals", 0),
        run.counts.get("approvals_failed", 0),
    )


def _compare(
    pool: Executor,
    name: str,
    family: Family,
    seeds: range,
    settings: dict[str, Setting],
    atc_parameters: Sequence[float],
    working_time: int,
) -> Iterator[Figure | str]:
    pending = {rule: pool.map(partial(run_rule, family, rule, atc_parameters), seeds) for rule in _RULES}
    pending |= {
        label: pool.map(partial(run_twin, family, setting), seeds) for label, setting in settings.items()
    }
    outcomes = {label: list(runs) for label, runs in pending.items()}

    yield f"\n{name}, means of {len(seeds)} shops: weighted hours late, late orders, approvals, failed ones"
    for label, runs in outcomes.items():
        yield f"  {label:<10}" + "".join(f"{fmean(column):9.1f}" for column in zip(*runs, strict=True))
    tardiness = {label: [run.weighted_hours_late for run in runs] for label, runs in outcomes.items()}
    best_rule = min(_RULES, key=lambda rule: sum(tardiness[rule]))
    for label, setting in settings.items():
        ratio, low, high = _ratio_with_interval(tardiness[label], tardiness[best_rule])
        interval = f"95% interval {low:.2f} to {high:.2f}"
        yield Figure(
            f"{name}, {label} against {best_rule} ({interval})", ratio, "times", at_most=setting.target
        )
        approvals = fmean(run.approvals for run in outcomes[label]) * 8 * 3_600 / working_time
        yield Figure("  approvals in 8 working hours", approvals, "", at_most=setting.most_approvals)


def _ratio_with_interval(twin: list[float], rule: list[float]) -> tuple[float, float, float]:
    """Returns the ratio of the sums, and its 95% interval by a bootstrap over the pairs of runs."""
    pairs = list(zip(twin, rule, strict=True))

    def ratio(sample: list[tuple[float, float]]) -> float:
        return sum(own for own, _ in sample) / max(1e-9, sum(rival for _, rival in sample))

    random = Random(0)
    low, *_, high = quantiles((ratio(random.choices(pairs, k=len(pairs))) for _ in range(_RESAMPLES)), n=40)
    return ratio(pairs), low, high
