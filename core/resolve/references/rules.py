"""Finds the faults in a plant's changeovers, commitments, policies, replanning and objectives."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from core.errors import Fault, FieldPath
from core.model.measures import BUILT_IN
from core.plant import Commitment, Plant, TransitionsSpec
from core.plant.transitions import ChangeoverSpec, Cleanup
from core.resolve.references.names import cycle_faults, repeated_ids, unknown_name
from core.resolve.references.work import modes_in, need_faults, resource_faults, stage_faults


def rule_faults(plant: Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    """Checks all the rules of a plant. `capacities` has the capacity of each of its resources."""
    yield from _transitions_faults(plant, capacities)
    yield from _commitment_faults(plant, capacities)
    yield from repeated_ids((policy.name for policy in plant.policies), ("policies",))
    for index, policy in enumerate(plant.policies):
        yield from machine_faults(policy.resources or (), capacities, ("policies", index, "resources"))
    if isinstance(plant.common_job_order, tuple):
        yield from machine_faults(plant.common_job_order, capacities, ("common_job_order",))
    yield from _replanning_faults(plant, capacities)
    # Extensions may add measures, so the objectives of a plant that has some are checked when those load.
    if not plant.extensions:
        yield from measure_faults(plant, BUILT_IN)


def measure_faults(plant: Plant, measures: tuple[str, ...]) -> Iterator[Fault]:
    """Finds the names in the objectives that are not among these measures."""
    for index, level in enumerate(plant.objectives):
        for name in level:
            yield from unknown_name(name, measures, "measure", ("objectives", index, name))


def machine_faults(names: Iterable[str], capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    """Finds the names that are not those of machines, which are the resources with a capacity of one."""
    for name in names:
        yield from unknown_name(name, capacities, "resource", path)
        if capacities.get(name, 1) > 1:
            yield Fault(path, f"{name} is a pool, whose work has no one order; expected a capacity of 1")


def _replanning_faults(plant: Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    for name in plant.replanning.freeze_by_resource:
        yield from unknown_name(name, capacities, "resource", ("replanning", "freeze_by_resource", name))
    if auto_release := plant.replanning.auto_release:
        calendars = dict.fromkeys(calendar.id for calendar in plant.calendars)
        path = ("replanning", "auto_release", "calendar")
        yield from unknown_name(auto_release.calendar, calendars, "calendar", path)


def _transitions_faults(plant: Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    first_index: dict[str, int] = {}
    for index, table in enumerate(plant.transitions):
        path = ("transitions", index)
        yield from machine_faults(table.resources, capacities, (*path, "resources"))
        for name in table.resources:
            if first_index.setdefault(name, index) != index:
                message = f"{name} already has the transitions of entry {first_index[name]}"
                yield Fault((*path, "resources"), message)
        yield from need_faults(table.needs, capacities, path)
        for changeover, changeover_path in _changeovers_in(table, path):
            yield from _changeover_faults(changeover, capacities, changeover_path)
        yield from _pattern_faults(table, path)


def _changeovers_in(
    table: TransitionsSpec, path: FieldPath
) -> Iterator[tuple[ChangeoverSpec | Cleanup, FieldPath]]:
    """Yields the entries of the matrix, the patterns and the cleanups, each with its path."""
    for before, row in table.matrix.items():
        for after, changeover in row.items():
            yield changeover, (*path, "matrix", before, after)
    for index, pattern in enumerate(table.patterns):
        yield pattern, (*path, "patterns", index)
    for family, cleanup in table.cleanup.items():
        yield cleanup, (*path, "cleanup", family)


def _changeover_faults(
    changeover: ChangeoverSpec | Cleanup, capacities: Mapping[str, int], path: FieldPath
) -> Iterator[Fault]:
    for stage in sorted(changeover.model_fields_set & {"preparation", "follow_up"}):
        activities = getattr(changeover, stage)
        yield from stage_faults(activities, (*path, stage), may_hold_product=False)
        for mode, mode_path in modes_in(activities, (*path, stage)):
            yield from resource_faults(mode, capacities, mode_path)
            if mode.work_per_unit or any(phase.work_per_unit for phase in mode.phases):
                yield Fault(mode_path, 'belongs to a changeover, which has no quantity; give it only "work"')


def _pattern_faults(table: TransitionsSpec, path: FieldPath) -> Iterator[Fault]:
    """Finds repeated patterns, and activity ids of a pattern that a pair or another pattern has too.

    A pattern's activities join those of a pair, and a plan tells them apart by their ids.
    """
    taken = {"changeover"}
    for row in table.matrix.values():
        for changeover in row.values():
            taken |= _activity_ids(changeover)
    for index, pattern in enumerate(table.patterns):
        pattern_path = (*path, "patterns", index)
        ids = _activity_ids(pattern)
        if clashes := ids & taken:
            message = f"activity id {min(clashes)!r} is taken; those of a pattern need their own"
            yield Fault(pattern_path, message)
        if any(pattern.families == earlier.families for earlier in table.patterns[:index]):
            yield Fault((*pattern_path, "families"), "are those of an earlier pattern")
        taken |= ids


def _activity_ids(changeover: ChangeoverSpec) -> set[str]:
    return {activity.id for activity in changeover.preparation + changeover.follow_up}


class _Decision(NamedTuple):
    """A decision is one thing that a commitment fixes. Two with the same subject and key must agree."""

    subject: object
    #: The subject as a message names it.
    label: str
    #: The commitment's key that holds the value.
    key: str
    value: object


def _commitment_faults(plant: Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    """Finds unknown resources, commitments that contradict each other, and cycles among the sequences."""
    decided: dict[tuple[object, str], object] = {}
    predecessors: dict[str, list[str]] = {}
    for index, commitment in enumerate(plant.commitments):
        path = ("commitments", index)
        sequence = commitment.sequence or ()
        if sequence and commitment.resource:
            yield from machine_faults([commitment.resource], capacities, (*path, "resource"))
        else:
            yield from unknown_name(commitment.resource, capacities, "resource", (*path, "resource"))
        if len(set(sequence)) < len(sequence):
            yield Fault((*path, "sequence"), "names an operation twice")
            continue
        for before, after in pairwise(sequence):
            predecessors.setdefault(after, []).append(before)
        for subject, label, key, value in _decisions(commitment):
            if decided.setdefault((subject, key), value) != value:
                noun = {"activities": "mode", "sequence": "neighbour"}.get(key, key)
                yield Fault((*path, key), f"{label} is already committed to another {noun}")
    yield from cycle_faults(predecessors, ("commitments",), "sequences")


def _decisions(commitment: Commitment) -> Iterator[_Decision]:
    for name in commitment.pinned_operations:
        for key in ("resource", "start", "mode"):
            value = getattr(commitment, key)
            if value is not None:
                yield _Decision(name, name, key, value)
    for activity, mode in (commitment.activities or {}).items():
        yield _Decision((commitment.operation, activity), activity, "activities", mode)
    if commitment.job and commitment.route:
        yield _Decision((commitment.job, commitment.choice), commitment.job, "route", commitment.route)
    if commitment.consecutive:
        for before, after in pairwise(commitment.sequence or ()):
            yield _Decision(("after", before), before, "sequence", after)
            yield _Decision(("before", after), after, "sequence", before)
