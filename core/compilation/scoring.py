"""Compiles the objectives, the policies and the hooks of extensions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.compilation.tables import TableBuilder
from core.kernels import layout
from core.kernels.layout import BROKEN_RULES, HARD_LEVELS, MEASURES, Records
from core.model.anticipation import ANTICIPATED_MEASURE, anticipated_level, anticipation_charges
from core.model.blocking import POINTS_PER_ORDER
from core.model.measures import FURTHER, IN_SECONDS, Level
from core.model.problem import Hooks, Problem
from core.plant import Policy
from core.times import whole_seconds

_POLICY_KINDS = {"campaign": layout.CAMPAIGN, "idle_gap": layout.IDLE_GAP, "urgency": layout.URGENCY}


def measure_names(problem: Problem) -> list[str]:
    """Returns the names of all that the kernels measure, in the order of `Schedule.measures`."""
    return [*MEASURES, *(name for extension in problem.extensions for name in extension.measures)]


def scoring_tables(
    problem: Problem, operation_numbers: Mapping[str, int], hooks: Sequence[Hooks]
) -> dict[str, Any]:
    """Returns the fields of the model that say how a schedule is scored."""
    charges = [
        (operation_numbers[operation], at, slope)
        for operation, at, slope in anticipation_charges(problem)
        if operation in operation_numbers
    ]
    levels = _levels(problem)
    measures = measure_names(problem)
    terms = [
        (number, measures.index(name), weight)
        for number, level in enumerate(levels)
        for name, weight in level.items()
    ]
    if charges and (level := anticipated_level(problem)) is not None:
        weight = problem.objectives[level][ANTICIPATED_MEASURE]
        terms.append((HARD_LEVELS + level, layout.ANTICIPATION, weight))
    return {
        "terms": np.array(terms, layout.TERM),
        "charges": np.array(charges, layout.END_CHARGE),
        "level_drivers": np.array([_drivers_row(level) for level in levels], layout.LEVEL_DRIVERS),
        "measure_scope": _measure_scope(problem),
        "policies": np.array([_policy_row(policy) for policy in problem.policies], layout.POLICY),
        **_hook_tables(problem, hooks, measures),
    }


def _levels(problem: Problem) -> list[Level]:
    """Returns the levels of the score: the hard levels, the plant's objectives, and one for delays."""
    levels = [{measure: 1.0} for measure in MEASURES[:HARD_LEVELS]]
    levels[layout.UNPLACED] = {MEASURES[layout.UNPLACED]: 1 / POINTS_PER_ORDER}
    levels += [dict(objective) for objective in problem.objectives]
    if problem.released and problem.change_cost and not any("stability" in level for level in levels):
        # Seconds can only be weighed against seconds; beside other measures, changes break ties.
        weight_of_second = sum(weight for measure, weight in levels[-1].items() if measure in IN_SECONDS)
        if weight_of_second:
            levels[-1]["stability"] = problem.change_cost * weight_of_second
        else:
            levels.append({"stability": 1.0})
    # The decoder adds a solution's delays to the last level, so that none is kept without a gain.
    return [*levels, {}]


def _drivers_row(level: Level) -> tuple[bool, bool, bool]:
    names = [name for name, weight in level.items() if weight]
    last_jobs = "makespan" in names
    late_work = any("tardiness" in name or name.startswith("late_") for name in names)
    # Nothing is known of an extension's measure, so any job may matter to it.
    all_jobs = any(name.endswith("flowtime") or name not in MEASURES for name in names)
    return last_jobs, late_work, all_jobs


def _measure_scope(problem: Problem) -> int:
    # The first of the further measures, the cost of changeovers, is always computed.
    if any(name in FURTHER[1:] for name in problem.reported_measures):
        return layout.ALL_MEASURES
    return layout.ORDER_MEASURES if problem.orders else layout.STANDARD_MEASURES


def _policy_row(policy: Policy) -> tuple[int, int, int, bool, float, float]:
    # Each kind of policy has one of these three, and the other two are zero.
    threshold = whole_seconds(policy.min_work) + int(policy.max_gap) + int(policy.within)
    return (
        _POLICY_KINDS[policy.kind],
        threshold,
        int(policy.max_wait),
        policy.fallback == "block",
        math.inf if policy.except_priority is None else policy.except_priority,
        policy.min_priority,
    )


def _hook_tables(problem: Problem, hooks: Sequence[Hooks], measures: list[str]) -> dict[str, Records]:
    filters = TableBuilder(layout.HOOK)
    signals = TableBuilder(layout.HOOK)
    changeover_hooks = TableBuilder(layout.HOOK)
    measure_hooks = TableBuilder(layout.HOOK)
    for extension, compiled in enumerate(hooks):
        functions = [
            (filters, compiled.allows, 0),
            (signals, compiled.signal, 0),
            (measure_hooks, compiled.violation, BROKEN_RULES),
            (changeover_hooks, compiled.changeover, len(changeover_hooks) * len(problem.resources)),
        ]
        functions += [(measure_hooks, code, measures.index(name)) for name, code in compiled.measures.items()]
        for builder, code, target in functions:
            if code:
                builder.add(code=code, data=compiled.data.address, extension=extension, target=target)
    return {
        "filters": filters.table(),
        "signals": signals.table(),
        "changeover_hooks": changeover_hooks.table(),
        "measure_hooks": measure_hooks.table(),
    }
