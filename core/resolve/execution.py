"""Work that has begun: what is left of it, and what that means for the work around it."""

from collections.abc import Iterable, Mapping, Sequence

from core import plant as file
from core.model.problem import Resource
from core.model.routes import linked
from core.model.work import Link, Mode, Operation
from core.model.working_time import crew_of, when_done, work_done
from core.resolve.modes import with_work, work_of
from core.times import whole_seconds


def mode_on(operation: Operation, resource: str, preferred: int | None = None) -> Mode:
    """The mode of work seen on a resource. Where the resource is not listed, the first mode stands in."""
    modes = operation.modes[preferred or 0 :][:1] + operation.modes
    if listed := next((mode for mode in modes if mode.resource == resource), None):
        return listed
    first = operation.modes[0]
    phases = (
        it._replace(needs=tuple(need for need in it.needs if need.resource != resource), rate_resource=None)
        for it in first.phases
    )
    return first._replace(resource=resource, units=1, phases=tuple(phases))


def spread(mode: Mode, left: float) -> list[float]:
    """Work that is left in all, by phase. It fills the last phases, and any excess goes to the first."""
    shares: list[float] = []
    for phase in reversed(mode.phases[1:]):
        shares.append(min(phase.work, max(0, left)))
        left -= shares[-1]
    return [left, *reversed(shares)]


def stated_by_phase(
    listed: file.ModeSpec, mode: Mode, quantity: float, stated: Sequence[float]
) -> list[float]:
    """A plant file has an entry for each phase, and a problem only for those with work."""
    shares = [it for it, phase in zip(stated, listed.phases, strict=False) if work_of(phase, quantity)]
    return shares if shares and len(stated) == len(listed.phases) else spread(mode, sum(stated))


def done_at(mode: Mode, work: Sequence[float], start: int, resources: Mapping[str, Resource]) -> int:
    for phase, share in zip(mode.phases_or(True), work, strict=True):
        start = when_done(crew_of(mode, phase, resources), start, share)
    return start


def worked_off(
    mode: Mode, left: Sequence[float], start: int, end: int, resources: Mapping[str, Resource]
) -> list[float]:
    """What is left of each phase after working from `start` to `end`. The last goes below zero on overrun."""
    phases, left = mode.phases_or(True), list(left)
    for number, phase in enumerate(phases):
        crew = crew_of(mode, phase, resources)
        done = work_done(crew, start, end)
        if done < left[number] or number == len(phases) - 1:
            left[number] -= done
            break
        start, left[number] = when_done(crew, start, left[number]), 0
    return left


def under_way(
    operation: Operation, mode: Mode, start: int, left: Sequence[float], paused: bool = False
) -> Operation:
    """Started work waits for nothing, has had its material, and has at least a second to go.

    The phase that it is in may be interrupted: the calendar will not wait for it.
    """
    work = [max(0, whole_seconds(share)) for share in left]
    mode = with_work(mode, work if any(work) else [*work[:-1], 1])
    if operation.detailed:
        phases = (*(it._replace(interruptible=True) for it in mode.phases[:1]), *mode.phases[1:])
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


def bypass(operations: Mapping[str, Operation], begun: Iterable[str]) -> dict[str, Operation]:
    """Work that began out of turn excuses only itself: what follows it still waits for what it skipped."""
    begun = set(begun)
    result = dict(operations)
    for name, operation in operations.items():
        if name in begun or begun.isdisjoint(operation.predecessors):
            continue
        found = list(operation.predecessors)
        seen = {name, *found}
        for before in found:
            if before in begun and before in operations:
                found += [earlier for earlier in operations[before].predecessors if earlier not in seen]
                seen.update(operations[before].predecessors)
        if skipped := found[len(operation.predecessors) :]:
            result[name] = linked(operation, [*operation.all_links(), *map(Link, skipped)])
    return result
