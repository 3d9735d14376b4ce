"""Resolves a plant's commitments, policies and objectives."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from core.model.measures import Level
from core.model.problem import Choice, CommittedSequence, Pin
from core.model.work import Operation
from core.plant import Commitment, Plant, Policy
from core.times import TimeBase


class Commitments(NamedTuple):
    """These are all of a plant's commitments, whether or not the work that they name is known or open."""

    #: By operation.
    pins: dict[str, Pin]
    #: By choice.
    routes: dict[str, str]
    sequences: list[CommittedSequence]

    def pins_among(self, operations: Mapping[str, Operation]) -> dict[str, Pin]:
        """Returns the pins of those of the operations that have not started."""
        return {
            name: pin
            for name, pin in self.pins.items()
            if name in operations and operations[name].started is None
        }

    def sequences_among(
        self, operations: Mapping[str, Operation], started: Collection[str]
    ) -> tuple[CommittedSequence, ...]:
        """Returns what is left of the sequences. `started` has the started operations, finished or not."""
        remainders = []
        for sequence in self.sequences:
            names = tuple(name for name in sequence.operations if name in operations and name not in started)
            has_started = sequence.consecutive and any(name in started for name in sequence.operations)
            # A single operation is still bound if it has to follow a started one directly.
            if len(names) > 1 or (names and has_started):
                remainders.append(sequence._replace(operations=names, has_started=has_started))
        return tuple(remainders)

    def with_routes(self, choices: Mapping[str, Choice]) -> dict[str, Choice]:
        """Returns the choices, each marked with the route that it is committed to, if any."""
        return {name: choice._replace(pinned=self.routes.get(name)) for name, choice in choices.items()}


def commitments_of(plant: Plant, time: TimeBase) -> Commitments:
    """Resolves a plant's commitments. All that are about one operation are merged into one pin."""
    pins: dict[str, Pin] = {}
    routes = {}
    sequences = []
    for commitment in plant.commitments:
        if commitment.job and commitment.route:
            routes[commitment.choice_name] = commitment.route
        if commitment.sequence and commitment.resource:
            sequences.append(
                CommittedSequence(commitment.resource, commitment.sequence, commitment.consecutive)
            )
        for name in commitment.pinned_operations:
            pins[name] = _merged_pin(pins.get(name, Pin()), commitment, time)
    return Commitments(pins, routes, sequences)


def objectives_of(plant: Plant) -> tuple[Level, ...]:
    """Returns the levels of the objectives, with each measure's weight divided by its scale."""
    return tuple(
        {measure: term.weight / term.scale for measure, term in level.items()} for level in plant.objectives
    )


def policies_of(plant: Plant) -> tuple[Policy, ...]:
    """Returns the policies, each with its `resources` filled in. The default is all machines."""
    return tuple(
        policy.model_copy(update={"resources": policy.resources or _machines(plant)})
        for policy in plant.policies
    )


def common_order_of(plant: Plant) -> frozenset[str]:
    """Returns the machines that must all take the jobs in the same order."""
    if plant.common_job_order is True:
        return frozenset(_machines(plant))
    return frozenset(plant.common_job_order or ())


def _machines(plant: Plant) -> tuple[str, ...]:
    return tuple(resource.id for resource in plant.resources if resource.capacity == 1)


def _merged_pin(pin: Pin, commitment: Commitment, time: TimeBase) -> Pin:
    activity_modes = dict(pin.activities) | (commitment.activities or {})
    return Pin(
        resource=pin.resource or commitment.resource,
        start=time.resolve_optional(commitment.start) if pin.start is None else pin.start,
        mode=pin.mode or commitment.mode,
        activities=tuple(activity_modes.items()),
    )
