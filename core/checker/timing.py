"""Checks when work starts: by its recorded execution, its release, its predecessors and the job order."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise

from core.checker.audit import Audit
from core.model.plan import Placement
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation
from core.model.work import Operation

_MOST_JOBS_IN_MESSAGE = 12


def check_start_times(audit: Audit) -> Iterator[Violation]:
    """Checks that started work keeps its recorded times, and that no other starts before it may."""
    for planned in audit.operations:
        placed, operation, _, _ = planned
        if operation.started is not None:
            yield from _check_recorded_times(audit, planned)
            continue
        if operation.obstacle:
            yield Violation("readiness", placed.id, f"cannot be planned: {operation.obstacle}")
        if placed.start < operation.release:
            message = f"starts before its release at {audit.say(operation.release)}"
            yield Violation("release", placed.id, message)
        if operation.links or not _plainly_follows(audit, placed, operation.predecessors):
            yield from _check_links(audit, placed, operation)


def _plainly_follows(audit: Audit, placed: Placement, predecessors: tuple[str, ...]) -> bool:
    """Tells whether all predecessors end in time and hold no product. That usual case is quick to see."""
    for name in predecessors:
        predecessor = audit.placed.get(name)
        if predecessor is None or predecessor.end > placed.start or predecessor.held_until is not None:
            return False
    return True


def _check_links(audit: Audit, placed: Placement, operation: Operation) -> Iterator[Violation]:
    for link in audit.links_of(operation):
        ready = audit.ready_of(link)
        if ready is None:
            yield Violation("precedence", placed.id, f"is planned, but its predecessor {link.before} is not")
        elif placed.start < ready:
            predecessor = audit.placed.get(link.before)
            verb = "is ready" if predecessor and predecessor.held_until else "ends"
            message = f"starts before {link.before} {verb} at {audit.say(ready)}"
            yield Violation("precedence", placed.id, message)
        elif placed.start < ready + link.min_lag:
            wait = placed.start - ready
            message = f"should start {link.min_lag} s or more after {link.before}, not {wait} s"
            yield Violation("min_lag", placed.id, message)


def _check_recorded_times(audit: Audit, planned: PlannedOperation) -> Iterator[Violation]:
    placed, operation, _, begins = planned
    if operation.started is not None and placed.start != operation.started:
        yield Violation("running", placed.id, f"must keep its actual start, {audit.say(operation.started)}")
    if operation.ended is not None and placed.end != operation.ended:
        yield Violation("running", placed.id, f"must keep its actual end, {audit.say(operation.ended)}")
    if operation.held_until is not None and begins < operation.held_until:
        message = f"resumes before it is let go at {audit.say(operation.held_until)}"
        yield Violation("hold", placed.id, message)


def check_common_job_order(audit: Audit) -> Iterator[Violation]:
    """Checks that the machines with a common order take jobs in one order, led by those that have begun.

    Each machine's order adds arcs to one graph of jobs. A common order exists if that graph has no cycle.
    """
    sorter = TopologicalSorter[str]()
    leading_jobs = audit.problem.leading_jobs
    for earlier, later in pairwise(leading_jobs):
        sorter.add(later, earlier)
    for machine in sorted(audit.problem.common_order):
        jobs = _unstarted_jobs_on(audit, machine)
        for earlier, later in pairwise(jobs):
            sorter.add(later, earlier)
        for job in sorted(set(jobs).difference(leading_jobs)):
            sorter.add(job, *leading_jobs[-1:])
    try:
        sorter.prepare()
    except CycleError as error:
        # The error lists the cycle with its first job again at the end.
        cycle = error.args[1][:-1]
        names = ", ".join(cycle[:_MOST_JOBS_IN_MESSAGE])
        yield Violation("job_order", cycle[0], f"the machines take these jobs in no common order: {names}")


def _unstarted_jobs_on(audit: Audit, machine: str) -> list[str]:
    """Returns the jobs of a machine's unstarted work in order, once for each run of their operations."""
    sequence = audit.machine_sequences.get(machine, ())
    jobs = (planned.operation.job for planned in sequence if planned.operation.started is None)
    return [job for job, _ in groupby(jobs)]
