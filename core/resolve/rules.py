"""Commitments, policies and objectives as a problem has them."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from core import plant as file
from core.model.measures import Level
from core.model.problem import Choice, CommittedSequence, Pin
from core.model.work import Operation
from core.times import TimeBase


class Commitments(NamedTuple):
    """All that a plant commits to, whether or not the work is known or open."""

    pins: dict[str, Pin]
    #: By choice.
    routes: dict[str, str]
    sequences: list[CommittedSequence]

    def pins_among(self, operations: Mapping[str, Operation]) -> dict[str, Pin]:
        return {
            name: it
            for name, it in self.pins.items()
            if name in operations and operations[name].started is None
        }

    def sequences_among(
        self, operations: Mapping[str, Operation], begun: Collection[str]
    ) -> tuple[CommittedSequence, ...]:
        """`begun` has the operations that have started, finished or not."""
        return tuple(it for sequence in self.sequences for it in _open_part(sequence, operations, begun))

    def with_routes(self, choices: Mapping[str, Choice]) -> dict[str, Choice]:
        return {name: choice._replace(pinned=self.routes.get(name)) for name, choice in choices.items()}


def commitments_of(plant: file.Plant, time: TimeBase) -> Commitments:
    found = Commitments({}, {}, [])
    for it in plant.commitments:
        if it.job and it.route:
            found.routes[f"{it.job}/{it.choice}" if it.choice else it.job] = it.route
        if it.sequence and it.resource:
            found.sequences.append(CommittedSequence(it.resource, it.sequence, it.consecutive))
        for name in it.sequence or filter(None, [it.operation]):
            pin = found.pins.get(name, Pin())
            found.pins[name] = Pin(
                pin.resource or it.resource,
                time.optional(it.start) if pin.start is None else pin.start,
                pin.mode or it.mode,
                tuple((dict(pin.activities) | (it.activities or {})).items()),
            )
    return found


def objectives_of(plant: file.Plant) -> tuple[Level, ...]:
    return tuple({name: it.weight / it.scale for name, it in level.items()} for level in plant.objectives)


def policies_of(plant: file.Plant) -> tuple[file.Policy, ...]:
    return tuple(
        it.model_copy(update={"resources": it.resources or _machines(plant)}) for it in plant.policies
    )


def common_order_of(plant: file.Plant) -> frozenset[str]:
    named = plant.common_job_order
    return frozenset(_machines(plant) if named is True else named or ())


def _machines(plant: file.Plant) -> tuple[str, ...]:
    return tuple(resource.id for resource in plant.resources if resource.capacity == 1)


def _open_part(
    sequence: CommittedSequence, operations: Mapping[str, Operation], begun: Collection[str]
) -> Iterator[CommittedSequence]:
    names = tuple(name for name in sequence.operations if name in operations and name not in begun)
    has_begun = sequence.consecutive and any(name in begun for name in sequence.operations)
    if len(names) > 1 or (names and has_begun):
        yield sequence._replace(operations=names, begun=has_begun)
