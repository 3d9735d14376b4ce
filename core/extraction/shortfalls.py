"""Lists the commitments, deadlines and lags that a plan does not keep, each with its cause."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from core.extraction.causes import Causes
from core.model.plan import BrokenCommitment, MissedDeadline, Placement, Plan
from core.model.problem import CommittedSequence, Pin, Problem
from core.model.work import Operation, mode_number
from core.plant.replanning import Dimension
from core.times import say_duration, say_exactly


def missed_deadlines(
    problem: Problem, present: Mapping[str, Operation], plan: Plan
) -> tuple[MissedDeadline, ...]:
    missed: list[MissedDeadline] = []
    for name, operation in present.items():
        if operation.links and name in plan.placements:
            missed += _missed_lag(operation, plan)
        if operation.deadline is None:
            continue
        deadline = problem.time.say(operation.deadline)
        if (placed := plan.placements.get(name)) is None:
            missed.append(MissedDeadline(name, f"it is blocked; its deadline is {deadline}"))
        elif (late := placed.ready - operation.deadline) > 0:
            verb = "ends" if placed.held_until is None else "is ready"
            missed.append(
                MissedDeadline(name, f"it {verb} {say_duration(late)} after its deadline of {deadline}", late)
            )
    return tuple(missed)


def _missed_lag(operation: Operation, plan: Plan) -> Iterator[MissedDeadline]:
    for before, _, most, _, _, ready in operation.links:
        wait = plan.placements[operation.id].start - (
            plan.placements[before].ready if ready is None else ready
        )
        if most is not None and wait > most:
            reason = (
                f"it starts {say_exactly(wait)} after {before} is ready, "
                f"beyond the maximum lag of {say_exactly(most)}"
            )
            yield MissedDeadline(operation.id, reason, wait - most, "max_lag")


def broken_commitments(problem: Problem, plan: Plan) -> tuple[BrokenCommitment, ...]:
    causes, broken = Causes(problem, plan), []
    for name, pin in problem.pins.items():
        if name in problem.operations and (
            lost := _lost_of_pin(problem.operations[name], plan.placements.get(name), pin)
        ):
            broken.append(BrokenCommitment(name, causes.of(name, pin.resource, pin.start, lost), "pin", lost))
    for name, choice in problem.choices.items():
        if choice.pinned not in (None, plan.routes[name]):
            reason = f"route {choice.pinned} cannot be done, or work has begun on {plan.routes[name]}"
            broken.append(BrokenCommitment(name, reason, "pin", ("route",)))
    for sequence in problem.sequences:
        broken += _out_of_sequence(problem, plan, sequence)
    return (*broken, *_thawed(problem, plan, causes))


def _thawed(problem: Problem, plan: Plan, causes: Causes) -> Iterator[BrokenCommitment]:
    overtakers = _overtakers(problem, plan)
    rerouted = {
        it.job for name, it in problem.choices.items() if it.released not in (None, plan.routes[name])
    }
    for name, was in problem.frozen.items():
        placed, kept, pin = (
            plan.placements.get(name),
            problem.freeze[was.resource].dimensions,
            problem.pins.get(name),
        )
        if placed == was and not rerouted and name not in overtakers:
            continue
        lost = tuple(it for it in _changes(was, placed) if it in kept)
        if name in overtakers:
            lost += ("order",)
        if was.job in rerouted and "route" in kept:
            lost += ("route",)
        if not lost:
            continue
        operation = problem.operations[name]
        if pin and not _lost_of_pin(operation, placed, pin) and _lost_of_pin(operation, was, pin):
            reason = "a pin puts it elsewhere"
        elif lost in (("order",), ("route",)):
            reason = (
                f"{overtakers[name]} now runs before it"
                if name in overtakers
                else "its job takes another route"
            )
        else:
            reason = causes.of(name, was.resource, was.start, lost)
        yield BrokenCommitment(name, reason, "freeze", lost)


def _changes(was: Placement, placed: Placement | None) -> Iterator[Dimension]:
    if placed is None or placed.resource != was.resource:
        yield "resource"
    if placed is None or placed.start != was.start:
        yield "start"
    if placed is None or (placed.resource, placed.mode) != (was.resource, was.mode):
        yield "mode"
    modes = {it.id: it.mode for it in was.activities if it.kind in ("preparation", "follow_up")}
    own = (it for it in (placed.activities if placed else ()) if it.kind in ("preparation", "follow_up"))
    if any(modes.get(it.id, it.mode) != it.mode for it in own):
        yield "activity_mode"


def _lost_of_pin(operation: Operation, placed: Placement | None, pin: Pin) -> tuple[Dimension, ...]:
    kept: dict[Dimension, object] = {
        "resource": pin.resource,
        "start": pin.start,
        "mode": pin.mode,
        "activity_mode": pin.activities or None,
    }
    if placed is None or all(mode.resource != placed.resource for mode in operation.modes):
        return tuple(dimension for dimension, value in kept.items() if value is not None)
    mode = operation.mode_at(
        placed.resource, placed.mode if (placed.mode or 0) < len(operation.modes) else None
    )
    number = mode_number(operation.modes, pin.mode or "")
    activities = {it.id: it for it in mode.preparation + mode.follow_up}
    chosen = {it.id: it.mode or 0 for it in placed.activities if it.kind in ("preparation", "follow_up")}
    holds: dict[Dimension, bool] = {
        "resource": placed.resource == pin.resource,
        "start": placed.start == pin.start,
        "mode": number is not None and operation.modes[number] is mode,
        "activity_mode": all(
            name in activities
            and (name not in chosen or chosen[name] == mode_number(activities[name].modes, wanted))
            for name, wanted in pin.activities
        ),
    }
    return tuple(dimension for dimension, value in kept.items() if value is not None and not holds[dimension])


def _out_of_sequence(problem: Problem, plan: Plan, sequence: CommittedSequence) -> Iterator[BrokenCommitment]:
    line = [
        it.id
        for it in plan.operations
        if it.resource == sequence.resource
        and it.start < it.end
        and problem.operations[it.id].started is None
    ]
    places = {name: place for place, name in enumerate(line)}
    members = [name for name in sequence.operations if name in places]
    if sequence.begun and members and places[members[0]]:
        yield BrokenCommitment(members[0], f"{line[0]} comes into its block", "pin", ("order",))
    for before, after in pairwise(members):
        if places[after] < places[before]:
            yield BrokenCommitment(after, f"no way was found to let it wait for {before}", "pin", ("order",))
        elif sequence.consecutive and places[after] > places[before] + 1:
            reason = f"{line[places[before] + 1]} comes between it and {before}"
            yield BrokenCommitment(after, reason, "pin", ("order",))


def _overtakers(problem: Problem, plan: Plan) -> dict[str, str]:
    """For each frozen operation that has lost its turn on a single machine, one that now runs before it."""
    overtakers: dict[str, str] = {}
    first_behind: dict[str, Placement] = {}
    for name, was in reversed(problem.frozen.items()):
        placed = plan.placements.get(name)
        if not placed or placed.resource != was.resource or problem.resources[was.resource].capacity > 1:
            continue
        if (
            placed.start == placed.end
            or was.start == was.end
            or "order" not in problem.freeze[was.resource].dimensions
        ):
            continue
        if (other := first_behind.get(was.resource)) and other.start < placed.start:
            overtakers[name] = other.id
        else:
            first_behind[was.resource] = placed
    return overtakers
