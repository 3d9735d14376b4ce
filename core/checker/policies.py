"""Goes through the record of a plan's construction, and asks of each step whether the policies allowed it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from core.checker.activities import first_free, leaves
from core.checker.audit import Audit
from core.checker.hours import Hand
from core.model.plan import ConstructionStep
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation
from core.model.work import Mode, Operation
from core.plant import Policy
from core.times import whole_seconds


@dataclass
class _Machine:
    """As the steps so far have left it."""

    id: str
    policies: list[Policy]
    free: int
    families: list[str]
    campaign: int
    #: The unstarted work that could be preferred on it.
    rivals: list[tuple[Operation, Mode]] = field(default_factory=list)


def policies(audit: Audit) -> Iterator[Violation]:
    if audit.problem.policies:
        faults = list(_record_faults(audit))
        yield from faults or _Replay(audit).faults()


def _record_faults(audit: Audit) -> Iterator[Violation]:
    """The record must have each free operation once, after its predecessors and in its machine's order."""
    steps, live = audit.plan.construction, audit.problem.live
    places = {step.operation: place for place, step in enumerate(steps)}
    for place, (name, _, kept) in enumerate(steps):
        if places[name] != place or name not in audit.placed or (kept and not live):
            yield Violation("policy", name, "is in the construction's record twice, or without being chosen")
    for placed, operation, _, _ in audit.operations:
        if placed.id not in places:
            if operation.started is None and placed.id not in audit.problem.released:
                yield Violation("policy", placed.id, "is missing from the construction's record")
        elif any(places.get(link.before, -1) > places[placed.id] for link in audit.links_of(operation)):
            yield Violation("policy", placed.id, "comes before its predecessor in the construction's record")
    for machine in sorted({name for policy in audit.problem.policies for name in policy.resources or ()}):
        turns = [
            (places.get(it.placed.id, -1), it.placed.id) for it in audit.machine_sequences.get(machine, ())
        ]
        if [place for place, _ in turns] != sorted(place for place, _ in turns):
            yield Violation(
                "policy", machine, "takes its work in another order than the construction's record"
            )


class _Replay:
    def __init__(self, audit: Audit) -> None:
        self._audit, self._problem = audit, audit.problem
        self._entries = {entry.placed.id: entry for entry in audit.operations}
        self._done: set[str] = set()
        self._taken = Counter[str]()
        self._supplies = defaultdict(
            list,
            {
                name: [(audit.problem.now, it.stock), *(receipt[:2] for receipt in it.receipts)]
                for name, it in audit.problem.materials.items()
            },
        )
        # What blocked running work leaves of its machine is not in the plan.
        blocked = (audit.problem.operations[it.operation] for it in audit.plan.blocked)
        taken, free = {it.modes[0].resource for it in blocked if it.started is not None}, first_free(audit)
        self._machines = {
            name: _Machine(name, own, free[name], list(resource.families), resource.campaign)
            for name, resource in audit.problem.resources.items()
            if name not in taken
            and (own := [it for it in audit.problem.policies if name in (it.resources or ())])
        }
        for operation, mode in self._unencumbered():
            self._machines[mode.resource].rivals.append((operation, mode))

    def faults(self) -> Iterator[Violation]:
        steps = self._audit.plan.construction
        recorded = {step.operation for step in steps}
        in_line = [entry for line in self._audit.machine_sequences.values() for entry in line]
        for entry in in_line + self._audit.operations:
            if entry.placed.id not in recorded and entry.placed.id not in self._done:
                self._take(entry)
        for step in steps:
            entry = self._entries[step.operation]
            machine = self._machines.get(entry.placed.resource)
            if (
                machine
                and entry.mode.work
                and not step.kept
                and step.operation not in self._problem.pinned_starts
            ):
                yield from self._judge(step, entry, machine)
            self._take(entry)

    def _take(self, entry: PlannedOperation) -> None:
        placed, operation, mode, _ = entry
        self._done.add(placed.id)
        self._taken.update(dict(operation.consumed_in(mode)))
        for name, units in operation.produced_in(mode):
            self._supplies[name].append((placed.ready, units))
        if (machine := self._machines.get(placed.resource)) and mode.work:
            machine.free = max(machine.free, leaves(entry))
            if operation.family is not None:
                machine.campaign = mode.work + (
                    machine.campaign if machine.families[-1:] == [operation.family] else 0
                )
                machine.families.append(operation.family)

    def _judge(
        self, step: ConstructionStep, entry: PlannedOperation, machine: _Machine
    ) -> Iterator[Violation]:
        name, operation, listed = step.operation, entry.operation, dict(step.exceptions)
        # Material that frozen work takes later may have been there for it.
        ready = self._ready(operation, entry.mode, with_material=not self._problem.frozen)
        lapses = self._lapses(
            operation, machine, entry.placed.start if ready is None else ready, as_rival=False
        )
        record = []
        for policy, lapse in zip(machine.policies, lapses, strict=True):
            is_exempt = policy.except_priority is not None and operation.priority >= policy.except_priority
            record.append(lapse and not is_exempt)
            if not lapse and policy.name in listed and not self._problem.frozen:
                yield Violation(
                    "policy", name, f"keeps {policy.name}, but the record has an exception for it"
                )
            elif record[-1] and policy.fallback == "block":
                yield Violation("policy", name, f"breaks {policy.name}, which has no fallback")
            elif lapse and policy.kind != "urgency" and (listed.get(policy.name) == "priority") != is_exempt:
                yield Violation(
                    "policy", name, f"has the wrong exception to {policy.name} in the construction's record"
                )
            elif lapse and policy.kind != "urgency" and policy.name not in listed:
                yield Violation(
                    "policy", name, f"does not keep {policy.name}, and the record has no exception for it"
                )
        for rival, mode in machine.rivals if any(record) else ():
            if rival is not operation and (better := self._better(rival, mode, machine, record)):
                is_stuck = (
                    self._audit.placed[rival.id].resource != machine.id or machine.id in self._pinned_machines
                )
                if not (is_stuck and "waived" in listed.values()):
                    yield Violation(
                        "policy", name, f"is chosen on {machine.id}, where {better.name} prefers {rival.id}"
                    )
                    return

    def _better(self, rival: Operation, mode: Mode, machine: _Machine, record: list[bool]) -> Policy | None:
        """The policy by which a rival that could go now has the better record."""
        if rival.id in self._done or (ready := self._ready(rival, mode, with_material=True)) is None:
            return None
        transitions = self._problem.resources[machine.id].transitions
        if (
            transitions
            and rival.family
            and transitions.between(machine.families[-transitions.memory :], rival.family) is None
        ):
            return None
        own = self._lapses(rival, machine, ready, as_rival=True)
        compared = list(zip(machine.policies, own, record, strict=True))
        if own >= record or any(lapse and policy.fallback == "block" for policy, lapse, _ in compared):
            return None
        return next(policy for policy, lapse, other in compared if lapse != other)

    def _ready(self, operation: Operation, mode: Mode, with_material: bool) -> int | None:
        """By its release, its predecessors and its material; None if the steps so far do not settle that."""
        ready = operation.release
        for link in self._audit.links_of(operation):
            if (at := self._audit.ready_of(link)) is None or (
                link.ready is None and link.before not in self._done
            ):
                return None
            ready = max(ready, at + link.min_lag)
        for name, units in operation.consumed_in(mode) if with_material else ():
            level = -self._taken[name] - units
            for at, more in sorted((max(at, self._problem.now), more) for at, more in self._supplies[name]):
                if (level := level + more) >= 0:
                    ready = max(ready, at)
                    break
            else:
                return None
        return ready

    def _lapses(self, operation: Operation, machine: _Machine, ready: int, as_rival: bool) -> list[bool]:
        resource = self._problem.resources[machine.id]
        wait = max(0, self._audit.timeline((Hand(resource.availability, 1),)).seconds(machine.free, ready))
        # Beyond the plan's last end the timeline knows nothing, so such a rival counts as far off.
        is_far = as_rival and ready >= self._audit.last
        lapses = []
        for policy in machine.policies:
            is_there = not as_rival or (wait <= policy.max_wait and not is_far)
            if policy.kind == "campaign":
                is_over = not machine.families or machine.campaign >= whole_seconds(policy.min_work)
                goes_on = machine.families[-1:] == [operation.family] or (
                    operation.family is None and not as_rival
                )
                lapses.append(not (is_over or (goes_on and is_there)))
            elif policy.kind == "idle_gap":
                lapses.append(wait > policy.max_gap or is_far)
            else:
                due = self._problem.due_of(operation)
                is_urgent = due is not None and due - machine.free <= policy.within
                lapses.append(not (is_urgent and operation.priority >= policy.min_priority and is_there))
        return lapses

    def _unencumbered(self) -> Iterator[tuple[Operation, Mode]]:
        """The choices that nothing but the policies can hold back, once they are ready."""
        problem = self._problem
        ordered = problem.common_order | {sequence.resource for sequence in problem.sequences}
        usable = {name for name, it in problem.resources.items() if not it.availability.is_lost(problem.now)}
        for name, _, kept in (
            () if any(it.filters for it in problem.extensions) else self._audit.plan.construction
        ):
            for mode in () if kept or name in problem.pins else problem.operations[name].modes:
                ways = [mode, *(way for it in mode.preparation + mode.follow_up for way in it.modes)]
                if (
                    mode.work
                    and mode.resource in self._machines.keys() - ordered
                    and all(usable.issuperset(it.resources()) for it in ways)
                ):
                    yield problem.operations[name], mode

    @cached_property
    def _pinned_machines(self) -> set[str]:
        pinned = filter(None, map(self._problem.operations.get, self._problem.pinned_starts))
        return {mode.resource for operation in pinned for mode in operation.modes}
