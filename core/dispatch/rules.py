"""The well-known dispatching rules as dispatch policies, and which numbers of a rule matter to a problem."""

from collections.abc import Iterator

import numpy as np

from core.dispatch.policy import GENES, Dispatcher, DispatchPolicy
from core.kernels.dispatching.signals import FIXED, FIXED_SIGNALS
from core.kernels.layout import MEASURES, NEVER

Rule = dict[str, float]

_LEAST_SLACK: Rule = {"latest_start": 4.0}
_MOST_WORK_REMAINING: Rule = {"remaining_work": -2.0, "work": 0.2}
_WEIGHTED_SHORTEST: Rule = {"work_per_priority": 1.0}
_LEAST_WORK_REMAINING: Rule = {"remaining_per_priority": 2.0, "work_per_priority": 0.5}
#: The logarithm of that index, with a bend standing in for the logarithm of the work.
_APPARENT_TARDINESS_COST: Rule = {"work_per_priority": 2.0, "bends.work_per_priority": 1.0, "slack": 2.0}
_SETUP_AVERSE: Rule = {
    "setup": 4.0,
    "transition_cost": 4.0,
    "mode_weights.setup": 1.0,
    "mode_weights.transition_cost": 1.0,
}
_THRIFTY: Rule = {"cost": 1.0, "mode_weights.cost": 1_000.0}
_PATIENT: Rule = {"patience": 0.4, "idle": 3.0}
_QUICK_MODES: Rule = {"extra_work": 2.0, "mode_weights.work": 1.0}

#: For each kind of measure, the rules that serve it, the best guess first.
_RULES: dict[str, list[Rule]] = {
    "makespan": [
        _MOST_WORK_REMAINING | _QUICK_MODES | {"starving": 4.0, "back_loading": -8.0},
        {"remaining_work": -2.0, "operations_left": -1.0, "next_queue": 0.3, "early_starving": 4.0}
        | _PATIENT,
        _MOST_WORK_REMAINING
        | {"extra_work": 4.0, "fussiness": 0.7, "mode_weights.work": 2.0, "blocking": 2.0},
    ],
    "flowtime": [
        _LEAST_WORK_REMAINING | _QUICK_MODES | {"early_starving": 3.0, "blocking": 1.0},
        _WEIGHTED_SHORTEST | _QUICK_MODES | {"next_queue": 0.5, "next_work": 0.5, "early_starving": 3.0},
        _LEAST_WORK_REMAINING | _PATIENT | {"extra_work": 4.0, "fussiness": 0.7, "mode_weights.work": 2.0},
    ],
    "tardiness": [
        _APPARENT_TARDINESS_COST | _QUICK_MODES,
        _LEAST_SLACK,
        {"due": 4.0, "remaining_per_priority": 1.0} | _QUICK_MODES,
        {"critical_ratio": 1.0, "work_per_priority": 1.0},
    ],
    "stability": [{"released_start": 8.0, "mode_weights.moved": 8.0}],
}


def known_policies(dispatcher: Dispatcher) -> Iterator[DispatchPolicy]:
    """Without repeats, and the best guesses for the problem's objectives first."""
    live, seen = live_genes(dispatcher), []
    for rule in _known_rules(dispatcher, live):
        if (own := {name: value for name, value in rule.items() if name in live}) not in seen:
            seen.append(own)
            yield dispatcher.policy(own)


def _known_rules(dispatcher: Dispatcher, live: list[str]) -> Iterator[Rule]:
    levels = dispatcher.bench.problem.objectives
    measures = [
        name for level in levels for name in sorted(level, key=level.__getitem__, reverse=True) if level[name]
    ]
    possible = {"tardiness": "slack" in live, "stability": "released_start" in live}
    kinds = [it for it in dict.fromkeys([*map(_kind, measures), *_RULES]) if possible.get(it, True)]
    first, *others = (_RULES[kind] for kind in kinds)
    always: Rule = {"no_deadline": 100.0, "setup": 1.0} | (_THRIFTY if "mode_cost" in measures[:1] else {})
    if "no_deadline" in live:
        yield always | _LEAST_SLACK
    if "extension" in live and any(name not in MEASURES for name in measures):
        yield {"extension": 1.0}
    if measures[:1] in (["setup_time"], ["transition_cost"]):
        yield always | first[0] | _SETUP_AVERSE
    yield from (always | rule for rule in first)
    yield always | first[0] | _SETUP_AVERSE
    if "mode_cost" in measures:
        yield always | first[0] | {"cost": 1.0, "mode_weights.cost": 2.0}
        yield always | first[0] | _THRIFTY
    if "extension" in live:
        yield {"extension": 1.0}
    yield first[0]
    yield from (always | rule for rules in others for rule in rules)
    yield from (_MOST_WORK_REMAINING, _WEIGHTED_SHORTEST, {"arrival": 1.0})


def _kind(measure: str) -> str:
    if measure.startswith("late_"):
        return "tardiness"
    return next((kind for kind in _RULES if measure.endswith(kind)), "makespan")


def live_genes(dispatcher: Dispatcher) -> list[str]:
    """The names in `GENES` that can make a difference here."""
    model, steering = dispatcher.bench.model, dispatcher.steering
    outlook, is_flexible = dispatcher.bench.outlook(), len(model.modes) > len(model.operations)
    is_dated = (np.minimum(outlook.latest_for_due, outlook.latest_for_deadline) < NEVER).any()
    has = dict(zip(FIXED_SIGNALS, steering.features.reshape(-1, FIXED).any(axis=0), strict=True))
    has |= dict.fromkeys(("due", "latest_start", "slack", "critical_ratio"), is_dated)
    has |= dict.fromkeys(
        ("starving", "early_starving", "blocking"), model.resources["shares_job_order"].any()
    )
    has |= dict.fromkeys(("extra_work", "fussiness"), is_flexible)
    has |= {
        "extension": len(model.signals),
        "cost": model.modes["cost"].any(),
        "setup": steering.burdens["work"].any(),
        "transition_cost": steering.burdens["cost"].any(),
        "moved": has["released_start"],
    }

    def is_live(name: str) -> bool:
        group, _, signal = name.rpartition(".")
        if group == "mode_weights":
            return is_flexible and (signal == "work" or bool(has.get(signal, True)))
        return bool(has.get(signal, True))

    return list(filter(is_live, GENES))
