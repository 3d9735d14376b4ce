"""The chain of binding causes: what an operation waits for, what that waits for, and so on back to now."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from core.explanation.occupancy import Occupancy, Occupation, occupations_of
from core.model.calendars import Availability
from core.model.plan import Allocation, Plan
from core.model.problem import Problem

Wait = Literal["predecessor", "material", "delivery", "resource", "worker", "activity", "release"]
Kind = Wait | Literal["outage", "shift", "pin", "freeze", "kept", "running", "blocked", "now"]


class Reason(NamedTuple):
    """A reason is one link of a chain: something that holds up an operation."""

    operation: str
    kind: Kind
    #: The operation, resource or material that is waited for.
    subject: str
    #: When the wait ends; None for blocked work.
    until: int | None
    message: str
    #: The work that is waited for, with which the chain goes on.
    awaited: Occupation | None = None


class Explanation:
    """Explains the times of a plan, which must be a plan for this very problem."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        self._plan = plan
        self._say = problem.time.say
        self.occupancy = Occupancy(problem, plan)
        self._allocations: defaultdict[str, list[Allocation]] = defaultdict(list)
        for allocation in plan.allocations:
            self._allocations[allocation.operation].append(allocation)

    def chain(self, operation: str, until_ready: bool = False) -> Iterator[Reason]:
        """Yields the reasons why an operation starts when it does, going back in time.

        With `until_ready`, the chain explains when the operation's product is ready.
        """
        placed = self._plan.placements.get(operation)
        if placed is None:
            yield from self._blockers(operation)
            return
        occupation: Occupation | None = (
            self._last_before_ready(operation) if until_ready else Occupation(placed)
        )
        seen: set[Occupation] = set()
        while occupation and occupation not in seen:
            # An interruption delays only the end, so it does not explain a start that is still to come.
            if seen or until_ready or self._has_started(occupation):
                yield from self._interruptions(occupation)
            seen.add(occupation)
            reasons = self._reasons_for_start(occupation)
            yield from reasons
            occupation = reasons[-1].awaited

    def _reasons_for_start(self, occupation: Occupation) -> list[Reason]:
        """Returns whatever holds the work beyond its last wait, and then that wait."""
        name = occupation.placed.id
        work = occupation.work
        now = self._problem.now
        if self._has_started(occupation):
            message = f"{occupation.name} is under way, and expected to end at {self._say(work.end)}"
            return [Reason(name, "running", work.resource, work.end, message)]
        if not occupation.activity and self._problem.pinned_starts.get(name) == work.start:
            message = f"{name} is pinned to start at {self._say(work.start)}"
            return [Reason(name, "pin", name, work.start, message)]

        waits = [
            wait
            for wait in self._waits(occupation)
            if wait.until is not None and now < wait.until <= work.start
        ]
        no_wait = Reason(name, "now", name, now, f"{occupation.name} waits for no other work")
        # Of several waits that end together, the first is named.
        last_wait = max(waits, key=lambda wait: wait.until or 0, default=no_wait)
        free_at = last_wait.until or now
        if free_at == work.start:
            return [last_wait]

        earlier = [last_wait] if waits else []
        if closures := self._closures(occupation, free_at):
            return closures + earlier
        frozen = self._problem.frozen.get(name)
        if frozen and frozen.start == occupation.placed.start:
            return [
                Reason(name, "freeze", name, work.start, f"{occupation.name} is frozen where it was released")
            ]
        kept = f"could start at {self._say(free_at)}, but keeps its planned time or yields to a rule"
        return [Reason(name, "kept", name, work.start, f"{occupation.name} {kept}"), *earlier]

    def _has_started(self, occupation: Occupation) -> bool:
        if occupation.activity:
            return occupation.activity.work is not None
        return self._problem.operations[occupation.placed.id].started is not None

    def _waits(self, occupation: Occupation) -> Iterator[Reason]:
        """Yields all that the work may have waited for, whenever that ends."""
        placed = occupation.placed
        yield from self._predecessor_waits(occupation)
        yield from self._material_waits(occupation)
        release = self._problem.operations[placed.id].release
        yield self._wait(occupation, "release", placed.id, release, "its release at")
        for sibling in occupations_of(placed):
            if sibling != occupation:
                words = f"{sibling.name}, which ends at"
                yield self._wait(
                    occupation, "activity", sibling.work.resource, sibling.work.end, words, sibling
                )
        for resource in self._resources_of(occupation):
            if other := self.occupancy.last_in_the_way(resource, occupation):
                kind: Kind = "resource" if resource == occupation.work.resource else "worker"
                words = f"{resource}, busy with {other.name} until"
                yield self._wait(occupation, kind, resource, other.work.end, words, other)

    def _predecessor_waits(self, occupation: Occupation) -> Iterator[Reason]:
        for link in self._problem.operations[occupation.placed.id].all_links():
            if before := self._plan.placements.get(link.before):
                ends = "ends, with its lag," if link.min_lag else "ends"
                words = f"{before.id}, which {ends} at"
                awaited = self._last_before_ready(before.id)
                yield self._wait(
                    occupation, "predecessor", before.id, before.ready + link.min_lag, words, awaited
                )
            elif link.ready is not None:
                words = f"the lag after {link.before} until"
                yield self._wait(occupation, "predecessor", link.before, link.ready + link.min_lag, words)

    def _material_waits(self, occupation: Occupation) -> Iterator[Reason]:
        for supply in self._allocations.get(occupation.placed.id, ()):
            if supply.source == "receipt":
                delivery = f"delivery {supply.name}" if supply.name else "a delivery"
                words = f"{delivery} of {supply.material}, expected at"
                yield self._wait(occupation, "delivery", supply.material, supply.at, words)
            elif supply.source == "operation":
                words = f"{supply.material} from {supply.name}, ready at"
                awaited = self._last_before_ready(supply.name)
                yield self._wait(occupation, "material", supply.name, supply.at, words, awaited)

    def _wait(
        self,
        occupation: Occupation,
        kind: Kind,
        subject: str,
        until: int,
        words: str,
        awaited: Occupation | None = None,
    ) -> Reason:
        """Makes a reason whose message reads "<work> waits for <words> <until>"."""
        message = f"{occupation.name} waits for {words} {self._say(until)}"
        return Reason(occupation.placed.id, kind, subject, until, message, awaited)

    def _closures(self, occupation: Occupation, free_at: int) -> list[Reason]:
        """Returns the break and the outages that kept the work from starting when it was free to.

        They are those of the first of its resources that was not working in the second before the start.
        """
        name = occupation.placed.id
        start = occupation.work.start
        for resource in self._resources_of(occupation):
            availability = self._problem.resources[resource].availability
            if availability.worked(start - 1, start):
                continue
            closures = []
            if not availability.shift_time(start - 1, start):
                message = f"{occupation.name} waits for the shift of {resource} at {self._say(start)}"
                closures.append(Reason(name, "shift", resource, start, message))
            closed_since = max((end for _, end in availability.windows(free_at, start)), default=free_at)
            for up in _outage_ends(availability, closed_since, start):
                message = f"{occupation.name} waits for {resource}, which is down until {self._say(up)}"
                closures.append(Reason(name, "outage", resource, up, message))
            return closures
        return []

    def _interruptions(self, occupation: Occupation) -> Iterator[Reason]:
        """Yields the outages during which the work stands still."""
        start = max(occupation.work.start, self._problem.now)
        for resource in self._resources_of(occupation):
            availability = self._problem.resources[resource].availability
            for up in _outage_ends(availability, start, occupation.work.end):
                message = f"{occupation.name} stands still while {resource} is down, until {self._say(up)}"
                yield Reason(occupation.placed.id, "outage", resource, up, message)

    def _resources_of(self, occupation: Occupation) -> list[str]:
        """Returns the work's resources, without any that the problem does not have."""
        return [resource for resource in occupation.resources if resource in self._problem.resources]

    def _last_before_ready(self, operation: str) -> Occupation:
        """Returns the work at whose end an operation's product is ready: a follow-up or the main work."""
        placed = self._plan.placements[operation]
        follow_ups = (activity for activity in placed.activities if placed.end < activity.end == placed.ready)
        return Occupation(placed, next(follow_ups, None))

    def _blockers(self, operation: str) -> Iterator[Reason]:
        """Yields why an operation is blocked, and why any work that it waits for is."""
        for blocked in self._plan.blocked:
            if operation == blocked.operation or operation in blocked.waiting:
                message = f"{blocked.operation} is blocked: {blocked.reason}"
                yield Reason(blocked.operation, "blocked", blocked.operation, None, message)


def _outage_ends(availability: Availability, start: int, end: int) -> Iterator[int]:
    """Yields the known end of each outage that takes shift time away from an interval."""
    for down, up in availability.outages:
        if up is not None and availability.shift_time(max(down, start), min(up, end)):
            yield up
