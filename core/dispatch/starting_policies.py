"""The dispatch policies from which a search starts, and the parameters that matter to a problem.

They build on `core.model.dispatch_rules`. How those are combined for each objective is our own heuristic.
"""

from collections.abc import Iterator

import numpy as np

from core.dispatch.policy import PARAMETERS, Dispatcher, DispatchPolicy
from core.kernels.dispatching.signals import FIXED_COUNT, FIXED_SIGNALS
from core.kernels.layout import MEASURES, NEVER
from core.model import dispatch_rules

#: The values of a rule, by their names in `PARAMETERS`.
Rule = dict[str, float]

_LEAST_SLACK = dispatch_rules.LEAST_SLACK.policy_weights
_MOST_WORK_REMAINING = dispatch_rules.MOST_WORK_REMAINING.policy_weights
_WEIGHTED_SHORTEST = dispatch_rules.WEIGHTED_SHORTEST.policy_weights
_LEAST_WORK_REMAINING = dispatch_rules.LEAST_WORK_REMAINING.policy_weights
_EARLIEST_DUE_DATE = dispatch_rules.EARLIEST_DUE_DATE.policy_weights
_FIRST_COME = dispatch_rules.FIRST_COME.policy_weights
_APPARENT_TARDINESS_COST = dispatch_rules.apparent_tardiness_cost().policy_weights

# These are laid over a rule.
_BY_EXTENSION: Rule = {"extension": 1.0}
_SETUP_AVERSE: Rule = {
    "setup": 4.0,
    "transition_cost": 4.0,
    "mode_weights.setup": 1.0,
    "mode_weights.transition_cost": 1.0,
}
_CHEAP_MODES: Rule = {"cost": 1.0, "mode_weights.cost": 2.0}
_CHEAPEST_MODES: Rule = {"cost": 1.0, "mode_weights.cost": 1_000.0}
_PATIENT: Rule = {"patience": 0.4, "idle": 3.0}
_QUICK_MODES: Rule = {"extra_work": 2.0, "mode_weights.work": 1.0}
_QUICKEST_MODES: Rule = {"extra_work": 4.0, "fussiness": 0.7, "mode_weights.work": 2.0}

#: For each kind of measure, the rules that serve it, with the most promising first.
_RULES_BY_KIND: dict[str, list[Rule]] = {
    "makespan": [
        _MOST_WORK_REMAINING | _QUICK_MODES | {"starving": 4.0, "back_loading": -8.0},
        {"remaining_work": -2.0, "operations_left": -1.0, "next_queue": 0.3, "early_starving": 4.0}
        | _PATIENT,
        _MOST_WORK_REMAINING | _QUICKEST_MODES | {"blocking": 2.0},
    ],
    "flowtime": [
        _LEAST_WORK_REMAINING | _QUICK_MODES | {"early_starving": 3.0, "blocking": 1.0},
        _WEIGHTED_SHORTEST | _QUICK_MODES | {"next_queue": 0.5, "next_work": 0.5, "early_starving": 3.0},
        _LEAST_WORK_REMAINING | _PATIENT | _QUICKEST_MODES,
    ],
    "tardiness": [
        _APPARENT_TARDINESS_COST | _QUICK_MODES,
        _LEAST_SLACK,
        _EARLIEST_DUE_DATE | _QUICK_MODES,
        {"critical_ratio": 1.0, "work_per_priority": 1.0},
    ],
    "stability": [{"released_start": 8.0, "mode_weights.moved": 8.0}],
}


def known_policies(dispatcher: Dispatcher) -> Iterator[DispatchPolicy]:
    """Yields the known rules as policies, without repeats. Those that suit the objectives come first."""
    relevant = relevant_parameters(dispatcher)
    seen = []
    for rule in _known_rules(dispatcher, relevant):
        effective = {name: value for name, value in rule.items() if name in relevant}
        if effective not in seen:
            seen.append(effective)
            yield dispatcher.uniform_policy(effective)


def _known_rules(dispatcher: Dispatcher, relevant: list[str]) -> Iterator[Rule]:
    measures = _measures_by_importance(dispatcher)
    main_measure = measures[0] if measures else None
    main_rules, *other_kinds = _rules_by_importance(measures, relevant)
    main_rule = main_rules[0]
    # Most rules are laid over this one, which puts work with a deadline first and mildly avoids changeovers.
    base: Rule = {"no_deadline": 100.0, "setup": 1.0}
    if main_measure == "mode_cost":
        base |= _CHEAPEST_MODES

    if "no_deadline" in relevant:
        yield base | _LEAST_SLACK
    if "extension" in relevant and any(measure not in MEASURES for measure in measures):
        yield _BY_EXTENSION
    if main_measure in ("setup_time", "transition_cost"):
        yield base | main_rule | _SETUP_AVERSE
    for rule in main_rules:
        yield base | rule
    yield base | main_rule | _SETUP_AVERSE
    if "mode_cost" in measures:
        yield base | main_rule | _CHEAP_MODES
        yield base | main_rule | _CHEAPEST_MODES
    if "extension" in relevant:
        yield _BY_EXTENSION
    yield main_rule
    for rules in other_kinds:
        for rule in rules:
            yield base | rule
    yield from (_MOST_WORK_REMAINING, _WEIGHTED_SHORTEST, _FIRST_COME)


def _measures_by_importance(dispatcher: Dispatcher) -> list[str]:
    """Lists the measures that the objectives weigh, by level and within a level by weight."""
    measures = []
    for weights in dispatcher.prepared.problem.objectives:
        heaviest_first = sorted(weights, key=weights.__getitem__, reverse=True)
        measures += [measure for measure in heaviest_first if weights[measure]]
    return measures


def _rules_by_importance(measures: list[str], relevant: list[str]) -> list[list[Rule]]:
    """Lists the rules of each kind that can apply, beginning with the kinds of these measures."""
    kinds = dict.fromkeys([*map(_kind_of, measures), *_RULES_BY_KIND])
    if "slack" not in relevant:
        del kinds["tardiness"]
    if "released_start" not in relevant:
        del kinds["stability"]
    return [_RULES_BY_KIND[kind] for kind in kinds]


def _kind_of(measure: str) -> str:
    if measure.startswith("late_"):
        return "tardiness"
    return next((kind for kind in _RULES_BY_KIND if measure.endswith(kind)), "makespan")


def relevant_parameters(dispatcher: Dispatcher) -> list[str]:
    """Lists the names in `PARAMETERS` that can make a difference to the plan of this problem."""
    model = dispatcher.prepared.model
    steering = dispatcher.steering
    lookahead = dispatcher.prepared.outlook()
    has_dates = (np.minimum(lookahead.latest_for_due, lookahead.latest_for_deadline) < NEVER).any()
    has_common_order = model.resources["shares_job_order"].any()
    is_flexible = len(model.modes) > len(model.operations)

    # A fixed signal matters if it differs between operations. A signal that is not listed always matters.
    matters = dict(zip(FIXED_SIGNALS, steering.features.reshape(-1, FIXED_COUNT).any(axis=0), strict=True))
    matters |= dict.fromkeys(("due", "latest_start", "slack", "critical_ratio"), has_dates)
    matters |= dict.fromkeys(("starving", "early_starving", "blocking"), has_common_order)
    matters |= dict.fromkeys(("extra_work", "fussiness"), is_flexible)
    matters |= {
        "extension": len(model.signals),
        "cost": model.modes["cost"].any(),
        "setup": steering.changeover_sizes["work"].any(),
        "transition_cost": steering.changeover_sizes["cost"].any(),
        "moved": matters["released_start"],
    }

    def is_relevant(parameter: str) -> bool:
        group, _, signal = parameter.rpartition(".")
        if group == "mode_weights":
            # The work of modes may differ even if the least work of all operations is the same.
            return is_flexible and (signal == "work" or bool(matters.get(signal, True)))
        return bool(matters.get(signal, True))

    return list(filter(is_relevant, PARAMETERS))
