"""Objectives, policies and the hooks of extensions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from core.compilation.tables import TableBuilder
from core.kernels import layout
from core.kernels.layout import BROKEN_RULES, HARD_LEVELS, MEASURES
from core.model.measures import FURTHER, IN_SECONDS, Level
from core.model.problem import Hooks, Problem
from core.times import whole_seconds

_KINDS = {"campaign": layout.CAMPAIGN, "idle_gap": layout.IDLE_GAP, "urgency": layout.URGENCY}


def measure_names(problem: Problem) -> list[str]:
    return [*MEASURES, *(name for extension in problem.extensions for name in extension.measures)]


def scoring_tables(problem: Problem, hooks: Sequence[Hooks]) -> dict[str, Any]:
    levels, names = _levels(problem), measure_names(problem)
    terms = [
        (place, names.index(name), weight)
        for place, level in enumerate(levels)
        for name, weight in level.items()
    ]
    asks_further = any(name in FURTHER[1:] for name in problem.reported_measures)
    policies = [
        (
            _KINDS[it.kind],
            whole_seconds(it.min_work) + int(it.max_gap) + int(it.within),
            int(it.max_wait),
            it.fallback == "block",
            math.inf if it.except_priority is None else it.except_priority,
            it.min_priority,
        )
        for it in problem.policies
    ]
    return {
        "terms": np.array(terms, layout.TERM),
        "aims": np.array([_aim(level) for level in levels], layout.AIM),
        "measures_further": 2 if asks_further else int(bool(problem.orders)),
        "policies": np.array(policies, layout.POLICY),
        **_hook_tables(problem, hooks, names),
    }


def _levels(problem: Problem) -> list[Level]:
    levels = [{measure: 1.0} for measure in MEASURES[:HARD_LEVELS]] + [dict(it) for it in problem.objectives]
    if problem.released and problem.change_cost and not any("stability" in level for level in levels):
        # Seconds can only be weighed against seconds; beside other measures, changes break ties.
        if worth := sum(weight for measure, weight in levels[-1].items() if measure in IN_SECONDS):
            levels[-1]["stability"] = problem.change_cost * worth
        else:
            levels.append({"stability": 1.0})
    # The decoder adds a solution's delays to the last level, so that none is kept without a gain.
    return [*levels, {}]


def _aim(level: Level) -> tuple[bool, bool, bool]:
    names = [name for name, weight in level.items() if weight]
    return (
        "makespan" in names,
        any("tardiness" in name or name.startswith("late_") for name in names),
        any(name.endswith("flowtime") or name not in MEASURES for name in names),
    )


def _hook_tables(problem: Problem, hooks: Sequence[Hooks], measures: list[str]) -> dict[str, Any]:
    tables = {name: TableBuilder(layout.HOOK) for name in ("filters", "signals", "additions", "gauges")}
    for number, own in enumerate(hooks):
        targets = [
            ("filters", own.allows, 0),
            ("signals", own.signal, 0),
            ("gauges", own.violation, BROKEN_RULES),
        ]
        targets.append(("additions", own.changeover, len(tables["additions"]) * len(problem.resources)))
        targets += [("gauges", code, measures.index(name)) for name, code in own.measures.items()]
        for table, code, target in targets:
            if code:
                tables[table].add(code=code, data=own.data.address, extension=number, target=target)
    return {name: rows.table() for name, rows in tables.items()}
