"""Work in progress: what is left of it, and what that means for the work around it."""

from collections.abc import Iterable, Mapping, Sequence

from core.model.problem import Resource
from core.model.routes import with_links
from core.model.work import Link, Mode, Operation
from core.model.working_time import crew_of, when_done, work_done
from core.plant import ModeSpec
from core.resolve.modes import with_work, work_of
from core.times import whole_seconds


def observed_mode(operation: Operation, resource: str, preferred: int | None = None) -> Mode:
    """Returns the mode of an operation that was seen to run on a resource.

    The mode with the number `preferred` is tried first. If the operation has no mode on that resource, its
    first mode is moved there.
    """
    number = preferred or 0
    for mode in operation.modes[number : number + 1] + operation.modes:
        if mode.resource == resource:
            return mode
    first = operation.modes[0]
    phases = []
    for phase in first.phases:
        other_needs = tuple(need for need in phase.needs if need.resource != resource)
        phases.append(phase._replace(needs=other_needs, rate_resource=None))
    return first._replace(resource=resource, units=1, phases=tuple(phases))


def split_over_phases(mode: Mode, left: float) -> list[float]:
    """Divides a total of remaining work among the phases. It fills the last; the first gets any excess."""
    shares: list[float] = []
    for phase in reversed(mode.phases[1:]):
        shares.append(min(phase.work, max(0, left)))
        left -= shares[-1]
    return [left, *reversed(shares)]


def stated_work_by_phase(spec: ModeSpec, mode: Mode, quantity: float, stated: Sequence[float]) -> list[float]:
    """Maps remaining work that is stated for each phase of the plant file to the phases of the mode.

    The mode has only the phases with work. If the list does not fit the phases, only its total is used.
    """
    shares = [share for share, phase in zip(stated, spec.phases, strict=False) if work_of(phase, quantity)]
    if shares and len(stated) == len(spec.phases):
        return shares
    return split_over_phases(mode, sum(stated))


def completion_time(mode: Mode, work: Sequence[float], start: int, resources: Mapping[str, Resource]) -> int:
    """Returns when the given work of each phase is done, if the phases follow each other from `start`."""
    for phase, share in zip(mode.phases_or(True), work, strict=True):
        start = when_done(crew_of(mode, phase, resources), start, share)
    return start


def work_left_after(
    mode: Mode, left: Sequence[float], start: int, end: int, resources: Mapping[str, Resource]
) -> list[float]:
    """Returns the work left in each phase after working from `start` to `end`.

    The last entry is below zero if the work has overrun.
    """
    phases = mode.phases_or(True)
    left = list(left)
    for number, phase in enumerate(phases):
        crew = crew_of(mode, phase, resources)
        done = work_done(crew, start, end)
        if done < left[number] or number == len(phases) - 1:
            left[number] -= done
            break
        start = when_done(crew, start, left[number])
        left[number] = 0
    return left


def as_started(
    operation: Operation, mode: Mode, start: int, left: Sequence[float], paused: bool = False
) -> Operation:
    """Returns the operation as started work, with `left` as the remaining work of each phase.

    Started work waits for nothing, has had its material, and has at least a second to go. The phase that it
    is in may be interrupted, because the calendar will not wait for it.
    """
    work = [max(0, whole_seconds(share)) for share in left]
    if not any(work):
        work = [*work[:-1], 1]
    mode = with_work(mode, work)
    if operation.detailed:
        phases = mode.phases
        if phases:
            phases = (phases[0]._replace(interruptible=True), *phases[1:])
        restart = mode.restart if paused else ()
        mode = mode._replace(phases=phases, preparation=(), restart=restart, consumes=None)
    return operation._replace(
        modes=(mode,),
        predecessors=(),
        links=(),
        consumes=(),
        interruptible=True,
        choice=None,
        started=start,
        paused=paused,
    )


def link_skipped_predecessors(
    operations: Mapping[str, Operation], started: Iterable[str]
) -> dict[str, Operation]:
    """Makes the successors of work that started out of order wait for the predecessors that it skipped.

    Starting early excuses only the started operation itself.
    """
    started = set(started)
    relinked = dict(operations)
    for name, operation in operations.items():
        if name in started or started.isdisjoint(operation.predecessors):
            continue
        # A breadth-first search back through started work: the list grows while it is read.
        ancestors = list(operation.predecessors)
        seen = {name, *ancestors}
        for before in ancestors:
            if before in started and before in operations:
                ancestors += [earlier for earlier in operations[before].predecessors if earlier not in seen]
                seen.update(operations[before].predecessors)
        if skipped := ancestors[len(operation.predecessors) :]:
            relinked[name] = with_links(operation, [*operation.all_links(), *map(Link, skipped)])
    return relinked
