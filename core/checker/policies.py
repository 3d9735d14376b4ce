"""Replays the record of a plan's construction, and checks that the policies allowed each of its steps.

A step may breach a policy only if the record lists an exception for it, and only if no rival could have been
chosen in its place that keeps the policies better.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from core.checker.activities import first_free_times, leaves_machine_at
from core.checker.audit import Audit
from core.checker.timeline import Requirement
from core.model.plan import ConstructionStep
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation
from core.model.work import Mode, Operation
from core.plant import Policy
from core.times import whole_seconds


def check_policies(audit: Audit) -> Iterator[Violation]:
    """Checks that the record of construction fits the plan, and if it does, replays it."""
    if not audit.problem.policies:
        return
    if record_violations := list(_check_record(audit)):
        yield from record_violations
    else:
        yield from _Replay(audit).violations()


def _check_record(audit: Audit) -> Iterator[Violation]:
    """Checks that the record has each free operation once, after its predecessors and in machine order."""
    problem = audit.problem
    steps = audit.plan.construction
    positions = {step.operation: position for position, step in enumerate(steps)}
    for position, (name, _, is_kept) in enumerate(steps):
        if positions[name] != position or name not in audit.placed or (is_kept and not problem.live):
            yield Violation("policy", name, "is in the construction's record twice, or without being chosen")
    for placed, operation, _, _ in audit.operations:
        if placed.id not in positions:
            if operation.started is None and placed.id not in problem.released:
                yield Violation("policy", placed.id, "is missing from the construction's record")
        elif any(positions.get(link.before, -1) > positions[placed.id] for link in audit.links_of(operation)):
            yield Violation("policy", placed.id, "comes before its predecessor in the construction's record")
    machines = {name for policy in problem.policies for name in policy.resources or ()}
    for machine in sorted(machines):
        sequence = audit.machine_sequences.get(machine, ())
        recorded_order = [positions.get(planned.placed.id, -1) for planned in sequence]
        if recorded_order != sorted(recorded_order):
            message = "takes its work in another order than the construction's record"
            yield Violation("policy", machine, message)


@dataclass
class _MachineState:
    """A machine that has policies, as the steps so far have left it."""

    id: str
    policies: list[Policy]
    free_at: int
    #: The families of its work so far, oldest first, and the seconds of work in the last one's run.
    families: list[str]
    campaign_work: int
    #: The work that a policy could prefer on it.
    rivals: list[tuple[Operation, Mode]] = field(default_factory=list)


class _Replay:
    """Applies the steps of a construction one by one, and judges each by the state before it."""

    def __init__(self, audit: Audit) -> None:
        self._audit = audit
        self._problem = audit.problem
        self._applied: set[str] = set()
        self._consumed = Counter[str]()
        #: By material, (time, units) of its stock, its receipts and the products of the steps so far.
        self._supplies: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for name, material in self._problem.materials.items():
            self._supplies[name].append((self._problem.now, material.stock))
            self._supplies[name] += [(receipt.at, receipt.units) for receipt in material.receipts]
        self._machines = _initial_machine_states(audit)
        for operation, mode in self._possible_rivals():
            self._machines[mode.resource].rivals.append((operation, mode))

    def violations(self) -> Iterator[Violation]:
        self._apply_unrecorded_work()
        planned_by_name = {planned.placed.id: planned for planned in self._audit.operations}
        for step in self._audit.plan.construction:
            planned = planned_by_name[step.operation]
            machine = self._machines.get(planned.placed.resource)
            was_free_choice = not step.kept and step.operation not in self._problem.pinned_starts
            if machine and planned.mode.work and was_free_choice:
                yield from self._check_step(step, planned, machine)
            self._apply(planned)

    def _apply_unrecorded_work(self) -> None:
        """Applies the work that was fixed before the construction began, on each machine in its order."""
        recorded = {step.operation for step in self._audit.plan.construction}
        for planned in chain(*self._audit.machine_sequences.values(), self._audit.operations):
            if planned.placed.id not in recorded and planned.placed.id not in self._applied:
                self._apply(planned)

    def _apply(self, planned: PlannedOperation) -> None:
        placed, operation, mode, _ = planned
        self._applied.add(placed.id)
        self._consumed.update(dict(operation.consumed_in(mode)))
        for material, units in operation.produced_in(mode):
            self._supplies[material].append((placed.ready, units))
        machine = self._machines.get(placed.resource)
        if machine is None or not mode.work:
            return
        machine.free_at = max(machine.free_at, leaves_machine_at(placed))
        if operation.family is not None:
            if machine.families[-1:] != [operation.family]:
                machine.campaign_work = 0
            machine.campaign_work += mode.work
            machine.families.append(operation.family)

    def _check_step(
        self, step: ConstructionStep, planned: PlannedOperation, machine: _MachineState
    ) -> Iterator[Violation]:
        operation = planned.operation
        exceptions = dict(step.exceptions)
        # Material that frozen work takes later may have been there for this step.
        ready = self._ready_time(operation, planned.mode, with_material=not self._problem.frozen)
        if ready is None:
            ready = planned.placed.start
        breaches = self._breaches(operation, machine, ready, as_rival=False)
        # These leave out the breaches that the operation's priority exempts it from.
        counted_breaches = []
        for policy, is_breached in zip(machine.policies, breaches, strict=True):
            is_exempt = policy.except_priority is not None and operation.priority >= policy.except_priority
            counted_breaches.append(is_breached and not is_exempt)
            if message := self._exception_fault(policy, is_breached, is_exempt, exceptions):
                yield Violation("policy", step.operation, message)
        if any(counted_breaches):
            is_waived = "waived" in exceptions.values()
            yield from self._check_rivals(operation, machine, counted_breaches, is_waived)

    def _exception_fault(
        self, policy: Policy, is_breached: bool, is_exempt: bool, exceptions: Mapping[str, str]
    ) -> str | None:
        """Describes what is wrong with a step's recorded exception to a policy, or with the lack of one."""
        if not is_breached:
            if policy.name in exceptions and not self._problem.frozen:
                return f"keeps {policy.name}, but the record has an exception for it"
            return None
        if not is_exempt and policy.fallback == "block":
            return f"breaks {policy.name}, which has no fallback"
        if policy.kind == "urgency":
            return None
        claims_exemption = exceptions.get(policy.name) == "priority"
        if claims_exemption != is_exempt:
            return f"has the wrong exception to {policy.name} in the construction's record"
        if policy.name not in exceptions:
            return f"does not keep {policy.name}, and the record has no exception for it"
        return None

    def _check_rivals(
        self, chosen: Operation, machine: _MachineState, chosen_breaches: list[bool], is_waived: bool
    ) -> Iterator[Violation]:
        """Reports the first rival that a policy prefers to the chosen operation."""
        for rival, mode in machine.rivals:
            if rival is chosen:
                continue
            policy = self._policy_that_prefers(rival, mode, machine, chosen_breaches)
            if policy is None:
                continue
            # A waiver is believed if the rival ends up elsewhere, or if a pinned start may have barred it.
            went_elsewhere = self._audit.placed[rival.id].resource != machine.id
            if is_waived and (went_elsewhere or machine.id in self._machines_with_pinned_starts):
                continue
            message = f"is chosen on {machine.id}, where {policy.name} prefers {rival.id}"
            yield Violation("policy", chosen.id, message)
            return

    def _policy_that_prefers(
        self, rival: Operation, mode: Mode, machine: _MachineState, chosen_breaches: list[bool]
    ) -> Policy | None:
        """Returns the policy by which a rival that could go now does better than the chosen operation.

        Policies rank in their order, so the first that only one of the two breaches decides.
        """
        if rival.id in self._applied:
            return None
        ready = self._ready_time(rival, mode, with_material=True)
        if ready is None:
            return None
        rules = self._problem.resources[machine.id].changeover_rules
        if rules and rival.family and rules.between(machine.families[-rules.memory :], rival.family) is None:
            return None
        rival_breaches = self._breaches(rival, machine, ready, as_rival=True)
        if rival_breaches >= chosen_breaches:
            return None
        compared = list(zip(machine.policies, rival_breaches, chosen_breaches, strict=True))
        if any(by_rival and policy.fallback == "block" for policy, by_rival, _ in compared):
            return None
        return next(policy for policy, by_rival, by_chosen in compared if by_rival != by_chosen)

    def _ready_time(self, operation: Operation, mode: Mode, with_material: bool) -> int | None:
        """Returns when an operation is ready by its release, its predecessors and its material.

        Returns None if the steps so far do not settle that.
        """
        ready = operation.release
        for link in self._audit.links_of(operation):
            predecessor_ready = self._audit.ready_of(link)
            is_pending = link.ready is None and link.before not in self._applied
            if predecessor_ready is None or is_pending:
                return None
            ready = max(ready, predecessor_ready + link.min_lag)
        if with_material:
            for material, units in operation.consumed_in(mode):
                supplied_at = self._supply_time(material, units)
                if supplied_at is None:
                    return None
                ready = max(ready, supplied_at)
        return ready

    def _supply_time(self, material: str, units: int) -> int | None:
        """Returns when the supply covers these units and the steps so far, or None if it never does."""
        shortage = self._consumed[material] + units
        now = self._problem.now
        for at, supplied in sorted((max(at, now), supplied) for at, supplied in self._supplies[material]):
            shortage -= supplied
            if shortage <= 0:
                return at
        return None

    def _breaches(
        self, operation: Operation, machine: _MachineState, ready: int, as_rival: bool
    ) -> list[bool]:
        """Tells, for each of a machine's policies, whether taking this operation next would breach it."""
        availability = self._problem.resources[machine.id].availability
        timeline = self._audit.timeline((Requirement(availability, capacity=1),))
        wait = max(0, timeline.seconds(machine.free_at, ready))
        # Beyond the plan's last end the timeline knows nothing, so such a rival counts as far off.
        is_far_off = as_rival and ready >= self._audit.last
        breaches = []
        for policy in machine.policies:
            is_in_time = not as_rival or (wait <= policy.max_wait and not is_far_off)
            if policy.kind == "campaign":
                is_over = not machine.families or machine.campaign_work >= whole_seconds(policy.min_work)
                is_same_family = machine.families[-1:] == [operation.family]
                continues_campaign = is_same_family or (operation.family is None and not as_rival)
                is_kept = is_over or (continues_campaign and is_in_time)
            elif policy.kind == "idle_gap":
                is_kept = wait <= policy.max_gap and not is_far_off
            else:
                due = self._problem.due_of(operation)
                is_urgent = due is not None and due - machine.free_at <= policy.within
                is_kept = is_urgent and operation.priority >= policy.min_priority and is_in_time
            breaches.append(not is_kept)
        return breaches

    def _possible_rivals(self) -> Iterator[tuple[Operation, Mode]]:
        """Yields the choices that nothing but the policies can hold back, once they are ready."""
        problem = self._problem
        if any(extension.filters for extension in problem.extensions):
            return
        ordered_machines = problem.common_order | {sequence.resource for sequence in problem.sequences}
        free_machines = self._machines.keys() - ordered_machines
        usable_resources = {
            name
            for name, resource in problem.resources.items()
            if not resource.availability.is_down_indefinitely(problem.now)
        }
        for name, _, is_kept in self._audit.plan.construction:
            if is_kept or name in problem.pins:
                continue
            operation = problem.operations[name]
            for mode in operation.modes:
                if mode.work and mode.resource in free_machines and _all_resources(mode) <= usable_resources:
                    yield operation, mode

    @cached_property
    def _machines_with_pinned_starts(self) -> set[str]:
        operations = self._problem.operations
        pinned = (operations[name] for name in self._problem.pinned_starts if name in operations)
        return {mode.resource for operation in pinned for mode in operation.modes}


def _initial_machine_states(audit: Audit) -> dict[str, _MachineState]:
    """Returns the machines whose policies can be checked, as they are before any work is applied."""
    problem = audit.problem
    # The plan does not say in what state blocked running work leaves its machine, so that is left out.
    blocked = (problem.operations[entry.operation] for entry in audit.plan.blocked)
    unknown = {operation.modes[0].resource for operation in blocked if operation.started is not None}
    first_free = first_free_times(audit)
    machines = {}
    for name, resource in problem.resources.items():
        policies = [policy for policy in problem.policies if name in (policy.resources or ())]
        if policies and name not in unknown:
            families = list(resource.families)
            machines[name] = _MachineState(name, policies, first_free[name], families, resource.campaign)
    return machines


def _all_resources(mode: Mode) -> set[str]:
    """Returns the resources of a mode, and of every mode of its preparation and its follow-up."""
    resources = set(mode.resources())
    for activity in mode.preparation + mode.follow_up:
        for activity_mode in activity.modes:
            resources.update(activity_mode.resources())
    return resources
