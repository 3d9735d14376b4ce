"""Works out what happens if nobody decides anything: the released resources and order on the observed state.

The scheduler's projection is the start of a search, so it appends new work, obeys each pin, and takes work
off a machine that is down. None of that reaches the floor without a release, and so it is left out here.
"""

from collections.abc import Mapping
from dataclasses import replace

from core.checker import measure
from core.extraction.shortfalls import broken_commitments, missed_deadlines
from core.model.plan import Blocked, Placement, Plan
from core.model.problem import CommittedSequence, Pin, Problem, Resource
from core.model.routes import narrow_to_routes, take_routes
from core.model.work import Operation
from core.solve import Scheduler
from twin_state.messages.documents import PinDocument
from twin_state.problem.builder import Situation
from twin_state.problem.pins import with_pins
from twin_state.review.context import ReviewContext

_NOT_RELEASED = "the released plan has no place for it"


def doing_nothing(context: ReviewContext) -> tuple[Problem, Plan]:
    """Returns the problem without its unreleased pins, and what the released plan comes to in it.

    Before the first release there is no plan to follow, and the projection stands in for one.
    """
    projection = context.scheduler.projection
    if context.released is None:
        return context.problem, projection
    problem = _without_unreleased_pins(context.situation)
    unreleased = {
        name: operation
        for name, operation in problem.operations.items()
        if name not in problem.released and operation.started is None
    }
    if (
        problem is not context.problem
        or _reassigns_work(problem, projection)
        or _bears_on_released_work(problem, projection, unreleased)
    ):
        return problem, _planned_again(problem, projection, unreleased)
    return problem, _without_work(problem, projection, unreleased)


# Pins


def _without_unreleased_pins(situation: Situation) -> Problem:
    """Keeps the pins and committed orders that the released plan follows. If all are, it makes no copy."""
    problem = situation.problem
    unpinned = situation.unpinned
    planner_pins = {
        name: pin for name, pin in situation.pins.items() if pin and _follows_window(problem, name, pin)
    }
    if len(planner_pins) < len(situation.pins):
        problem = with_pins(unpinned, planner_pins, situation.missed_starts)
    pins = {name: pin for name, pin in problem.pins.items() if _follows_pin(problem, name, pin)}
    sequences = tuple(sequence for sequence in problem.sequences if _follows_sequence(problem, sequence))
    if len(pins) < len(problem.pins) or sequences != problem.sequences:
        problem = replace(problem, pins=pins, sequences=sequences)
    return problem


def _follows_window(problem: Problem, name: str, pin: PinDocument) -> bool:
    released = problem.released.get(name)
    operation = problem.operations.get(name)
    if released is None or operation is None or operation.started is not None:
        return True
    earliest = problem.time.resolve_optional(pin.get("from"))
    latest = problem.time.resolve_optional(pin.get("to"))
    return (earliest is None or earliest <= released.start) and (latest is None or released.ready <= latest)


def _follows_pin(problem: Problem, name: str, pin: Pin) -> bool:
    released = problem.released.get(name)
    if released is None:
        return False
    keeps_start = pin.start in (None, released.start) or name in problem.missed_pins
    return keeps_start and pin.resource in (None, released.resource)


def _follows_sequence(problem: Problem, sequence: CommittedSequence) -> bool:
    starts = [problem.released[name].start for name in sequence.operations if name in problem.released]
    return starts == sorted(starts)


# What else the projection may hold


def _reassigns_work(problem: Problem, projection: Plan) -> bool:
    """Tells whether the projection gives released work another route, resource, mode or crew."""
    if any(
        choice.released not in (None, projection.routes[name]) for name, choice in problem.choices.items()
    ):
        return True
    for placed in projection.operations:
        before = problem.released.get(placed.id, placed)
        if (placed.resource, placed.mode, placed.needs) == (before.resource, before.mode, before.needs):
            continue
        if problem.operations[placed.id].started is None:
            return True
    return False


def _bears_on_released_work(problem: Problem, projection: Plan, unreleased: Mapping[str, Operation]) -> bool:
    """Tells whether unreleased work may have changed other work. Mostly it is only appended, and has not."""
    appended = {name: operation for name, operation in unreleased.items() if name in projection.placements}
    if not appended:
        return False
    takes_material = any(entry.operation in problem.released for entry in projection.blocked)
    for name, operation in appended.items():
        if any(link.max_lag is not None and link.before not in unreleased for link in operation.links):
            return True
        placed = projection.placements[name]
        mode = operation.mode_at(placed.resource, placed.mode)
        if operation.produced_in(mode) or (takes_material and operation.consumed_in(mode)):
            return True
        # A machine's cleanup follows its last work, which would be other work without this.
        if any(activity.kind == "cleanup" for activity in placed.activities):
            return True
    others = (operation for name, operation in problem.operations.items() if name not in unreleased)
    return any(_waits_for(operation, appended) for operation in others)


def _waits_for(operation: Operation, others: Mapping[str, Operation]) -> bool:
    if operation.links:
        return any(link.before in others for link in operation.links)
    return not others.keys().isdisjoint(operation.predecessors)


# The plan


def _without_work(problem: Problem, projection: Plan, unreleased: Mapping[str, Operation]) -> Plan:
    """Lists appended work as blocked, and leaves all other work where the projection has it."""
    appended = [name for name in unreleased if name in projection.placements]
    if not appended:
        return projection
    plan = replace(
        projection,
        operations=tuple(placed for placed in projection.operations if placed.id not in unreleased),
        blocked=(*projection.blocked, *(Blocked(name, _NOT_RELEASED) for name in appended)),
        construction=(),
    )
    present = narrow_to_routes(problem.operations, take_routes(problem.choices, plan.routes))
    return replace(
        plan, measures=measure(problem, plan), missed_deadlines=missed_deadlines(problem, present, plan)
    )


def _planned_again(problem: Problem, projection: Plan, unreleased: Mapping[str, Operation]) -> Plan:
    """Projects a problem in which each operation has only its released mode, or else is blocked."""
    routes = projection.routes | {
        name: choice.released
        for name, choice in problem.choices.items()
        if choice.released is not None and choice.released in choice.routes
    }
    operations = dict(problem.operations)
    released = dict(problem.released)
    mode_numbers: dict[str, int | None] = {}
    for name, operation in problem.operations.items():
        if name in unreleased:
            operations[name] = operation._replace(obstacle=operation.obstacle or _NOT_RELEASED)
        elif operation.started is None:
            operations[name], mode_numbers[name] = _in_released_mode(operation, released[name])
            if released[name].mode is not None:
                released[name] = released[name]._replace(mode=None)
    confined = replace(
        problem,
        operations=operations,
        released=released,
        choices=take_routes(problem.choices, routes),
        resources={name: _with_head_start_among(operations, problem, name) for name in problem.resources},
    )
    plan = Scheduler(confined).projection
    # The placements get back the numbers that their modes have in the whole problem.
    placements = tuple(
        placed if mode_numbers.get(placed.id) is None else placed._replace(mode=mode_numbers[placed.id])
        for placed in plan.operations
    )
    plan = replace(plan, operations=placements)
    return replace(plan, broken_commitments=broken_commitments(problem, plan))


def _with_head_start_among(operations: Mapping[str, Operation], problem: Problem, name: str) -> Resource:
    """Returns a resource whose head start has the number that its mode has among these operations, if any."""
    resource = problem.resources[name]
    head_start = resource.head_start
    if head_start is None:
        return resource
    mode = problem.operations[head_start.operation].modes[head_start.mode]
    modes = operations[head_start.operation].modes
    return resource._replace(
        head_start=head_start._replace(mode=modes.index(mode)) if mode in modes else None
    )


def _in_released_mode(operation: Operation, released: Placement) -> tuple[Operation, int | None]:
    """Returns the operation with only its released mode, and the number that a placement gives that mode."""
    numbers = [number for number, mode in enumerate(operation.modes) if mode.resource == released.resource]
    if not numbers:
        obstacle = operation.obstacle or f"it was released on {released.resource}, which can no longer do it"
        return operation._replace(obstacle=obstacle), None
    if len(operation.modes) == 1:
        return operation, None
    number = released.mode if released.mode in numbers else numbers[0]
    return operation._replace(modes=(operation.modes[number],)), number if len(numbers) > 1 else None
