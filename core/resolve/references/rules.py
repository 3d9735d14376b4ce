"""What can be wrong in a plant's transitions, commitments, policies and objectives."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from core import plant as file
from core.errors import Fault, FieldPath
from core.model.measures import BUILT_IN
from core.plant.transitions import ChangeoverSpec, Cleanup
from core.resolve.references.names import cycle, repeats, unknown
from core.resolve.references.work import need_faults, resource_faults, stage_faults, ways_in


def rule_faults(plant: file.Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    yield from _transition_faults(plant, capacities)
    yield from _commitment_faults(plant, capacities)
    yield from repeats((policy.name for policy in plant.policies), ("policies",))
    for index, policy in enumerate(plant.policies):
        yield from not_machines(policy.resources or (), capacities, ("policies", index, "resources"))
    if isinstance(plant.common_job_order, tuple):
        yield from not_machines(plant.common_job_order, capacities, ("common_job_order",))
    for name in plant.replanning.freeze_by_resource:
        yield from unknown(name, capacities, "resource", ("replanning", "freeze_by_resource", name))
    if not plant.extensions:
        yield from measure_faults(plant, BUILT_IN)


def measure_faults(plant: file.Plant, known: tuple[str, ...]) -> Iterator[Fault]:
    for index, level in enumerate(plant.objectives):
        for name in level:
            yield from unknown(name, known, "measure", ("objectives", index, name))


def not_machines(names: Iterable[str], capacities: Mapping[str, int], path: FieldPath) -> Iterator[Fault]:
    for name in names:
        yield from unknown(name, capacities, "resource", path)
        if capacities.get(name, 1) > 1:
            yield Fault(path, f"{name} is a pool, whose work has no one order; expected a capacity of 1")


def _transition_faults(plant: file.Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    first: dict[str, int] = {}
    for index, table in enumerate(plant.transitions):
        path = ("transitions", index)
        yield from not_machines(table.resources, capacities, (*path, "resources"))
        for name in table.resources:
            if first.setdefault(name, index) != index:
                yield Fault(
                    (*path, "resources"), f"{name} already has the transitions of entry {first[name]}"
                )
        yield from need_faults(table.needs, capacities, path)
        pairs = [(it, (*path, "matrix", a, b)) for a, row in table.matrix.items() for b, it in row.items()]
        patterns = [(it, (*path, "patterns", place)) for place, it in enumerate(table.patterns)]
        cleanups = [(it, (*path, "cleanup", family)) for family, it in table.cleanup.items()]
        entries: list[tuple[ChangeoverSpec | Cleanup, FieldPath]] = [*pairs, *patterns, *cleanups]
        for entry, where in entries:
            yield from _changeover_faults(entry, capacities, where)

        # A pattern's activities join those of a pair, and a plan tells them apart by their ids.
        taken = {"changeover"} | {it.id for pair, _ in pairs for it in pair.preparation + pair.follow_up}
        for place, (pattern, where) in enumerate(patterns):
            own = {it.id for it in pattern.preparation + pattern.follow_up}
            if clash := own & taken:
                yield Fault(where, f"activity id {min(clash)!r} is taken; those of a pattern need their own")
            if any(pattern.families == it.families for it in table.patterns[:place]):
                yield Fault((*where, "families"), "are those of an earlier pattern")
            taken |= own


def _changeover_faults(
    entry: ChangeoverSpec | Cleanup, capacities: Mapping[str, int], path: FieldPath
) -> Iterator[Fault]:
    for key in sorted(entry.model_fields_set & {"preparation", "follow_up"}):
        yield from stage_faults(getattr(entry, key), (*path, key), may_hold=False)
        for way, where in ways_in(getattr(entry, key), (*path, key)):
            yield from resource_faults(way, capacities, where)
            if any(part.work_per_unit for part in (way, *way.phases)):
                yield Fault(where, 'belongs to a changeover, which has no quantity; give it only "work"')


def _commitment_faults(plant: file.Plant, capacities: Mapping[str, int]) -> Iterator[Fault]:
    seen: dict[tuple[object, str], object] = {}
    leaders: dict[str, list[str]] = {}
    for index, it in enumerate(plant.commitments):
        path = ("commitments", index)
        if it.sequence and it.resource:
            yield from not_machines([it.resource], capacities, (*path, "resource"))
        else:
            yield from unknown(it.resource, capacities, "resource", (*path, "resource"))
        fixed: list[tuple[object, str, str, object]] = [
            (name, name, key, getattr(it, key))
            for name in it.sequence or filter(None, [it.operation])
            for key in ("resource", "start", "mode")
        ]
        fixed += [
            ((it.operation, name), name, "activities", mode) for name, mode in (it.activities or {}).items()
        ]
        fixed += [((it.job, it.choice), it.job, "route", it.route)] if it.job else []
        if it.sequence and len(set(it.sequence)) < len(it.sequence):
            yield Fault((*path, "sequence"), "names an operation twice")
            continue
        for before, after in pairwise(it.sequence or ()):
            leaders.setdefault(after, []).append(before)
            if it.consecutive:
                fixed += [
                    (("after", before), before, "sequence", after),
                    (("before", after), after, "sequence", before),
                ]
        for subject, name, key, value in fixed:
            if value is not None and seen.setdefault((subject, key), value) != value:
                what = {"activities": "mode", "sequence": "neighbour"}.get(key, key)
                yield Fault((*path, key), f"{name} is already committed to another {what}")
    yield from cycle(leaders, ("commitments",), "sequences")
