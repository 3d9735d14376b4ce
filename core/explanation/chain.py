"""The chain of binding causes: what an operation waits for, what that waits for, and so on back to now."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from core.explanation.occupancy import Occupancy, Occupation
from core.model.plan import Allocation, Plan
from core.model.problem import Problem

Wait = Literal["predecessor", "material", "delivery", "resource", "worker", "activity", "release"]
Kind = Wait | Literal["outage", "shift", "pin", "freeze", "kept", "running", "blocked", "now"]


class Reason(NamedTuple):
    operation: str
    kind: Kind
    #: The operation, resource or material that is waited for, and until when.
    subject: str
    until: int | None
    message: str
    #: The work that is waited for, with which the chain goes on.
    behind: Occupation | None = None


class Explanation:
    """The plan must be one for this very problem."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan, self._say = problem, plan, problem.time.say
        self.occupancy = Occupancy(problem, plan)
        self._supplies: defaultdict[str, list[Allocation]] = defaultdict(list)
        for allocation in plan.allocations:
            self._supplies[allocation.operation].append(allocation)

    def chain(self, operation: str, to_its_end: bool = False) -> Iterator[Reason]:
        """Why it starts when it does; or why its product is ready when it is."""
        if (placed := self._plan.placements.get(operation)) is None:
            yield from self._blocked(operation)
            return
        piece: Occupation | None = self._holding(operation) if to_its_end else Occupation(placed)
        seen: set[Occupation] = set()
        while piece and piece not in seen:
            if seen or to_its_end or self._has_begun(piece):
                yield from self._interruptions(piece)
            seen.add(piece)
            yield from (reasons := self.reasons_for(piece))
            piece = reasons[-1].behind

    def reasons_for(self, piece: Occupation) -> list[Reason]:
        """The last thing that it waited for, after whatever holds it beyond that."""
        name, start, now = piece.placed.id, piece.work.start, self._problem.now
        if self._has_begun(piece):
            ends = f"is under way, and expected to end at {self._say(piece.work.end)}"
            return [Reason(name, "running", piece.work.resource, piece.work.end, f"{piece.name} {ends}")]
        if not piece.task and self._problem.pinned_starts.get(name) == start:
            return [Reason(name, "pin", name, start, f"{name} is pinned to start at {self._say(start)}")]
        # Of several that end together, the first is named.
        waits = [it for it in self._waits(piece) if it.until is not None and now < it.until <= start]
        at_once = Reason(name, "now", name, now, f"{piece.name} waits for no other work")
        last = max(waits, key=lambda it: it.until or 0, default=at_once)
        if (free := last.until or now) == start:
            return [last]
        earlier = [] if last is at_once else [last]
        if closures := self._closures(piece, free):
            return closures + earlier
        if name in self._problem.frozen and self._problem.frozen[name].start == piece.placed.start:
            return [Reason(name, "freeze", name, start, f"{piece.name} is frozen where it was released")]
        kept = f"could start at {self._say(free)}, but keeps its planned time or yields to a rule"
        return [Reason(name, "kept", name, start, f"{piece.name} {kept}"), *earlier]

    def _has_begun(self, piece: Occupation) -> bool:
        if piece.task:
            return piece.task.work is not None
        return self._problem.operations[piece.placed.id].started is not None

    def _waits(self, piece: Occupation) -> Iterator[Reason]:
        placed, say = piece.placed, self._say
        operation = self._problem.operations[placed.id]

        def reason(
            kind: Kind, subject: str, until: int, what: str, behind: Occupation | None = None
        ) -> Reason:
            return Reason(
                placed.id, kind, subject, until, f"{piece.name} waits for {what} {say(until)}", behind
            )

        for link in operation.all_links():
            if before := self._plan.placements.get(link.before):
                what = f"{before.id}, which {'ends, with its lag,' if link.min_lag else 'ends'} at"
                yield reason(
                    "predecessor", before.id, before.ready + link.min_lag, what, self._holding(before.id)
                )
            elif link.ready is not None:
                yield reason(
                    "predecessor",
                    link.before,
                    link.ready + link.min_lag,
                    f"the lag after {link.before} until",
                )
        for supply in self._supplies.get(placed.id, ()):
            if supply.source == "receipt":
                what = f"delivery {supply.name} of" if supply.name else "a delivery of"
                yield reason("delivery", supply.material, supply.at, f"{what} {supply.material}, expected at")
            elif supply.source == "operation":
                what = f"{supply.material} from {supply.name}, ready at"
                yield reason("material", supply.name, supply.at, what, self._holding(supply.name))
        yield reason("release", placed.id, operation.release, "its release at")
        for own in (Occupation(placed, task) for task in (None, *placed.activities)):
            if own != piece:
                yield reason("activity", own.work.resource, own.work.end, f"{own.name}, which ends at", own)
        for resource in filter(self._problem.resources.__contains__, piece.resources):
            if other := self.occupancy.last_in_the_way(resource, piece):
                kind: Kind = "resource" if resource == piece.work.resource else "worker"
                yield reason(
                    kind, resource, other.work.end, f"{resource}, busy with {other.name} until", other
                )

    def _closures(self, piece: Occupation, free: int) -> list[Reason]:
        """The outages and breaks since it was free to go, if it starts just as one of them ends."""
        name, start, found = piece.placed.id, piece.work.start, []
        for resource in filter(self._problem.resources.__contains__, piece.resources):
            hours = self._problem.resources[resource].availability
            if hours.worked(start - 1, start):
                continue
            closed = max((end for _, end in hours.windows(free, start)), default=free)
            if not hours.shift_time(start - 1, start):
                shift = f"{piece.name} waits for the shift of {resource} at {self._say(start)}"
                found.append(Reason(name, "shift", resource, start, shift))
            for down, up in hours.outages:
                if up is not None and hours.shift_time(max(down, closed), min(up, start)):
                    outage = f"{piece.name} waits for {resource}, which is down until {self._say(up)}"
                    found.append(Reason(name, "outage", resource, up, outage))
            return found
        return found

    def _interruptions(self, piece: Occupation) -> Iterator[Reason]:
        start, end = max(piece.work.start, self._problem.now), piece.work.end
        for resource in filter(self._problem.resources.__contains__, piece.resources):
            hours = self._problem.resources[resource].availability
            for down, up in hours.outages:
                if up is not None and hours.shift_time(max(down, start), min(up, end)):
                    stands = f"{piece.name} stands still while {resource} is down, until {self._say(up)}"
                    yield Reason(piece.placed.id, "outage", resource, up, stands)

    def _holding(self, operation: str) -> Occupation:
        """The piece at whose end its product is ready."""
        placed = self._plan.placements[operation]
        follow_ups = (it for it in placed.activities if placed.end < it.end == placed.ready)
        return Occupation(placed, next(follow_ups, None))

    def _blocked(self, operation: str) -> Iterator[Reason]:
        for entry in self._plan.blocked:
            if operation == entry.operation or operation in entry.waiting:
                yield Reason(
                    entry.operation,
                    "blocked",
                    entry.operation,
                    None,
                    f"{entry.operation} is blocked: {entry.reason}",
                )
