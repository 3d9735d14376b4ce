"""Lists the choices that a dispatch policy fixes in advance, rather than by scoring waiting work.

These are the routes, the modes of operations whose modes differ in material, and the activity modes.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from core.kernels.layout import NONE, Model, Numbers
from core.model.work import Mode
from core.retiming.prepared_problem import PreparedProblem


class Option(NamedTuple):
    """One choice that a dispatch policy fixes, with the values that it may take."""

    #: The key under which a policy document holds it. "ways" is the key of the activity modes.
    kind: Literal["routes", "modes", "ways"]
    #: The names that lead to it under that key. They name the choice of a route, the operation of a mode, or
    #: the operation and the activity of an activity mode. A cleanup has its machine in the operation's place.
    subject: tuple[str, ...]
    #: Its index in a solution's genes.
    gene: int
    #: The values that the gene may have. The first is the default.
    values: tuple[int, ...]
    #: The name of each value. A default that leaves the choice to the dispatcher has no name.
    names: tuple[str | None, ...]


def options_of(prepared: PreparedProblem) -> list[Option]:
    return [*_route_options(prepared), *_mode_options(prepared), *_activity_mode_options(prepared)]


def with_free_mode(prepared: PreparedProblem, operations: Numbers) -> Numbers:
    """Returns those of the operations whose mode is not already settled by time held for a pinned start."""
    return operations[prepared.opening.details["reserved"][operations] == 0]


def _route_options(prepared: PreparedProblem) -> Iterator[Option]:
    baseline = prepared.baseline_solution
    labels = prepared.compiled.routes
    first_gene = len(baseline.order) + len(baseline.modes)
    for choice, (first_route, last_route) in enumerate(prepared.model.choices.tolist()):
        default = int(baseline.routes[choice])
        others = (route for route in range(first_route, last_route) if route != default)
        routes = (default, *others)
        choice_id = labels[first_route][0]
        route_ids = tuple(labels[route][1] for route in routes)
        yield Option("routes", (choice_id,), first_gene + choice, routes, route_ids)


def _mode_options(prepared: PreparedProblem) -> Iterator[Option]:
    """Yields an option for each operation whose modes differ in material.

    No signal could choose among such modes, because the best one shows only in what it leaves for later work.
    """
    model = prepared.model
    lots = model.modes[["first_lot", "last_lot"]]
    first_modes = model.operations["first_mode"]
    operation_of_mode = model.modes["operation"]
    differing = operation_of_mode[lots != lots[first_modes[operation_of_mode]]]
    free = with_free_mode(prepared, prepared.movable())
    first_gene = len(prepared.baseline_solution.order)
    for index in np.intersect1d(differing, free).tolist():
        operation = prepared.compiled.operations[index]
        modes = range(first_modes[index], model.operations[index]["last_mode"])
        names = (_mode_name(operation.modes, int(model.modes["number"][mode])) for mode in modes)
        yield Option("modes", (operation.id,), first_gene + index, (NONE, *modes), (None, *names))


def _activity_mode_options(prepared: PreparedProblem) -> Iterator[Option]:
    """Yields an option for each gene that chooses among the modes of an activity."""
    model = prepared.model
    baseline = prepared.baseline_solution
    if not len(baseline.task_modes):
        return
    first_gene = len(baseline.order) + len(baseline.modes) + len(baseline.routes)
    first_modes = model.activities["first_task_mode"]
    last_modes = model.activities["last_task_mode"]
    mode_counts = last_modes - first_modes
    subjects: set[tuple[str, str]] = set()
    for owner, activities in _activities_by_owner(prepared):
        owner_name = _owner_name(prepared, owner)
        for gene, index in _activity_by_gene(model, owner, activities, mode_counts).items():
            activity = prepared.compiled.activities[index][1]
            # Two activities of one owner may have the same id. Primes tell them apart.
            label = activity.id
            while (owner_name, label) in subjects:
                label += "'"
            subjects.add((owner_name, label))
            mode_numbers = model.task_modes["number"][first_modes[index] : last_modes[index]].tolist()
            values = (NONE, *range(len(mode_numbers)))
            names = (_mode_name(activity.modes, number) for number in mode_numbers)
            yield Option("ways", (owner_name, label), first_gene + gene, values, (None, *names))


def _activity_by_gene(model: Model, owner: int, activities: set[int], mode_counts: Numbers) -> dict[int, int]:
    """Maps each of the owner's activity mode genes to the activity that it is named for.

    Activities of different modes or changeovers may share a gene. The one with the most modes names it.
    """
    extras = model.operation_extras[owner]
    flexible = (activity for activity in activities if mode_counts[activity] > 1)
    by_gene: dict[int, int] = {}
    for activity in sorted(flexible, key=lambda activity: (-mode_counts[activity], activity)):
        offset = int(model.activities["gene"][activity])
        base = extras["last_task"] if offset < 0 else extras["first_task"]
        by_gene.setdefault(int(base) + offset, activity)
    return by_gene


def _activities_by_owner(prepared: PreparedProblem) -> Iterator[tuple[int, set[int]]]:
    """Yields each owner with the activities that may come with it.

    An owner is an operation that is not fixed, or a machine's cleanup. The cleanups are numbered on from the
    last operation.
    """
    model = prepared.model
    labels = prepared.compiled.activities

    @cache
    def of_machine(machine: int, is_cleanup: bool) -> set[int]:
        activities = _changeover_activities(model, machine)
        return {activity for activity in activities if (labels[activity][0] == "cleanup") == is_cleanup}

    for index in np.sort(prepared.baseline_solution.order).tolist():
        operation = model.operations[index]
        activities: set[int] = set()
        for mode in model.modes[operation["first_mode"] : operation["last_mode"]]:
            activities.update(range(mode["first_activity"], mode["last_activity"]))
            if model.operation_extras["family"][index] != NONE:
                activities |= of_machine(int(mode["resource"]), is_cleanup=False)
        yield index, activities
    for machine in range(len(model.resources)):
        yield len(model.operations) + machine, of_machine(machine, is_cleanup=True)


def _changeover_activities(model: Model, machine: int) -> set[int]:
    """Returns the activities of every changeover in the machine's table, with those of its cleanups."""
    table_starts = model.resources["matrix_start"]
    start = table_starts[machine]
    if start == NONE:
        return set()
    end = table_starts[table_starts > start].min(initial=len(model.changeover_matrix))
    allowed = np.setdiff1d(model.changeover_matrix[start:end]["changeover"], [NONE])
    return {
        activity
        for changeover in model.changeovers[allowed]
        for activity in range(changeover["first_activity"], changeover["last_activity"])
    }


def _owner_name(prepared: PreparedProblem, owner: int) -> str:
    compiled = prepared.compiled
    if owner < len(compiled.operations):
        return compiled.operations[owner].id
    return compiled.resources[owner - len(compiled.operations)]


def _mode_name(modes: Sequence[Mode], number: int) -> str:
    """Names a mode by its id, or else by its resource if that is unambiguous, or else by its number."""
    mode = modes[number]
    if mode.id:
        return mode.id
    matches = sum(mode.resource in (other.id, other.resource) for other in modes)
    return mode.resource if matches == 1 else f"#{number}"
