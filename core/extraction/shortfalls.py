"""Lists the commitments, deadlines and lags that a plan does not keep, each with its cause."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from core.extraction.causes import CauseFinder
from core.model.plan import BrokenCommitment, MissedDeadline, Placement, Plan
from core.model.problem import CommittedSequence, Pin, Problem
from core.model.work import Mode, Operation, mode_number
from core.plant.replanning import Dimension
from core.times import say_duration, say_exactly

#: The kinds of activity that belong to a mode, and so can be committed to. The others come from the machine.
_MODE_KINDS = ("preparation", "follow_up")


def missed_deadlines(
    problem: Problem, present: Mapping[str, Operation], plan: Plan
) -> tuple[MissedDeadline, ...]:
    """Lists the deadlines and maximum lags that the operations on the plan's routes miss."""
    missed: list[MissedDeadline] = []
    for name, operation in present.items():
        if operation.links and name in plan.placements:
            missed += _missed_lags(operation, plan)
        if operation.deadline is None:
            continue
        deadline = problem.time.say(operation.deadline)
        placement = plan.placements.get(name)
        if placement is None:
            missed.append(MissedDeadline(name, f"it is blocked; its deadline is {deadline}"))
        elif placement.ready > operation.deadline:
            lateness = placement.ready - operation.deadline
            verb = "ends" if placement.held_until is None else "is ready"
            reason = f"it {verb} {say_duration(lateness)} after its deadline of {deadline}"
            missed.append(MissedDeadline(name, reason, lateness))
    return tuple(missed)


def _missed_lags(operation: Operation, plan: Plan) -> Iterator[MissedDeadline]:
    for link in operation.links:
        ready = plan.placements[link.before].ready if link.ready is None else link.ready
        lag = plan.placements[operation.id].start - ready
        if link.max_lag is not None and lag > link.max_lag:
            reason = (
                f"it starts {say_exactly(lag)} after {link.before} is ready, "
                f"beyond the maximum lag of {say_exactly(link.max_lag)}"
            )
            yield MissedDeadline(operation.id, reason, lag - link.max_lag, "max_lag")


def broken_commitments(problem: Problem, plan: Plan) -> tuple[BrokenCommitment, ...]:
    """Lists what the plan does not keep of pins, pinned routes, committed sequences and the freeze."""
    causes = CauseFinder(problem, plan)
    broken = [*_broken_pins(problem, plan, causes), *_broken_route_pins(problem, plan)]
    for sequence in problem.sequences:
        broken += _broken_sequence(problem, plan, sequence)
    broken += _broken_freeze(problem, plan, causes)
    return tuple(broken)


# Pins


def _broken_pins(problem: Problem, plan: Plan, causes: CauseFinder) -> Iterator[BrokenCommitment]:
    for name, pin in problem.pins.items():
        if name not in problem.operations:
            continue
        if lost := _lost_of_pin(problem.operations[name], plan.placements.get(name), pin):
            yield BrokenCommitment(name, causes.explain(name, pin.resource, pin.start, lost), "pin", lost)


def _lost_of_pin(operation: Operation, placement: Placement | None, pin: Pin) -> tuple[Dimension, ...]:
    """Returns the dimensions that a pin fixes, and that this placement does not keep."""
    pinned_values: dict[Dimension, object] = {
        "resource": pin.resource,
        "start": pin.start,
        "mode": pin.mode,
        "activity_mode": pin.activities or None,
    }
    pinned = tuple(dimension for dimension, value in pinned_values.items() if value is not None)
    if placement is None or all(mode.resource != placement.resource for mode in operation.modes):
        return pinned
    # A released placement may name a mode that the operation no longer has.
    placed_number = placement.mode if (placement.mode or 0) < len(operation.modes) else None
    mode = operation.mode_at(placement.resource, placed_number)
    pinned_number = mode_number(operation.modes, pin.mode or "")
    is_kept: dict[Dimension, bool] = {
        "resource": placement.resource == pin.resource,
        "start": placement.start == pin.start,
        "mode": pinned_number is not None and operation.modes[pinned_number] is mode,
        "activity_mode": _keeps_activity_modes(mode, placement, pin),
    }
    return tuple(dimension for dimension in pinned if not is_kept[dimension])


def _keeps_activity_modes(mode: Mode, placement: Placement, pin: Pin) -> bool:
    activities = {activity.id: activity for activity in mode.preparation + mode.follow_up}
    chosen = {
        planned.id: planned.mode or 0 for planned in placement.activities if planned.kind in _MODE_KINDS
    }
    for name, mode_name in pin.activities:
        if name not in activities:
            return False
        if name in chosen and chosen[name] != mode_number(activities[name].modes, mode_name):
            return False
    return True


def _broken_route_pins(problem: Problem, plan: Plan) -> Iterator[BrokenCommitment]:
    for name, choice in problem.choices.items():
        if choice.pinned not in (None, plan.routes[name]):
            reason = f"route {choice.pinned} cannot be done, or work has begun on {plan.routes[name]}"
            yield BrokenCommitment(name, reason, "pin", ("route",))


def _broken_sequence(problem: Problem, plan: Plan, sequence: CommittedSequence) -> Iterator[BrokenCommitment]:
    machine_order = [
        placement.id
        for placement in plan.operations
        if placement.resource == sequence.resource
        and placement.start < placement.end
        and problem.operations[placement.id].started is None
    ]
    positions = {name: position for position, name in enumerate(machine_order)}
    members = [name for name in sequence.operations if name in positions]
    if sequence.has_started and members and positions[members[0]] > 0:
        yield BrokenCommitment(members[0], f"{machine_order[0]} comes into its block", "pin", ("order",))
    for before, after in pairwise(members):
        if positions[after] < positions[before]:
            yield BrokenCommitment(after, f"no way was found to let it wait for {before}", "pin", ("order",))
        elif sequence.consecutive and positions[after] > positions[before] + 1:
            reason = f"{machine_order[positions[before] + 1]} comes between it and {before}"
            yield BrokenCommitment(after, reason, "pin", ("order",))


# The freeze


def _broken_freeze(problem: Problem, plan: Plan, causes: CauseFinder) -> Iterator[BrokenCommitment]:
    overtakers = _overtakers(problem, plan)
    rerouted_jobs = {
        choice.job
        for name, choice in problem.choices.items()
        if choice.released not in (None, plan.routes[name])
    }
    for name, released in problem.frozen.items():
        placement = plan.placements.get(name)
        if placement == released and not rerouted_jobs and name not in overtakers:
            continue
        frozen_dimensions = problem.freeze[released.resource].dimensions
        lost = tuple(
            dimension for dimension in _changes(released, placement) if dimension in frozen_dimensions
        )
        if name in overtakers:
            lost += ("order",)
        if released.job in rerouted_jobs and "route" in frozen_dimensions:
            lost += ("route",)
        if not lost:
            continue
        if _is_moved_by_pin(problem, released, placement):
            reason = "a pin puts it elsewhere"
        elif lost not in (("order",), ("route",)):
            reason = causes.explain(name, released.resource, released.start, lost)
        elif name in overtakers:
            reason = f"{overtakers[name]} now runs before it"
        else:
            reason = "its job takes another route"
        yield BrokenCommitment(name, reason, "freeze", lost)


def _is_moved_by_pin(problem: Problem, released: Placement, placement: Placement | None) -> bool:
    """Tells whether the new placement keeps a pin that the released one does not."""
    pin = problem.pins.get(released.id)
    if pin is None:
        return False
    operation = problem.operations[released.id]
    return not _lost_of_pin(operation, placement, pin) and bool(_lost_of_pin(operation, released, pin))


def _changes(released: Placement, placement: Placement | None) -> Iterator[Dimension]:
    """Yields the dimensions in which a placement differs from the released one."""
    if placement is None:
        yield from ("resource", "start", "mode")
        return
    if placement.resource != released.resource:
        yield "resource"
    if placement.start != released.start:
        yield "start"
    if (placement.resource, placement.mode) != (released.resource, released.mode):
        yield "mode"
    released_modes = {
        activity.id: activity.mode for activity in released.activities if activity.kind in _MODE_KINDS
    }
    activities = (activity for activity in placement.activities if activity.kind in _MODE_KINDS)
    if any(released_modes.get(activity.id, activity.mode) != activity.mode for activity in activities):
        yield "activity_mode"


def _overtakers(problem: Problem, plan: Plan) -> dict[str, str]:
    """Maps each frozen operation that has lost its place in a machine's order to one that has passed it."""
    overtakers: dict[str, str] = {}
    # For each machine, the operation that now starts first of those that were released to come later.
    earliest_follower: dict[str, Placement] = {}
    for name, released in reversed(problem.frozen.items()):
        placement = plan.placements.get(name)
        machine = released.resource
        if not placement or placement.resource != machine or problem.resources[machine].capacity > 1:
            continue
        takes_no_time = placement.start == placement.end or released.start == released.end
        if takes_no_time or "order" not in problem.freeze[machine].dimensions:
            continue
        follower = earliest_follower.get(machine)
        if follower and follower.start < placement.start:
            overtakers[name] = follower.id
        else:
            earliest_follower[machine] = placement
    return overtakers
