"""When work may start: by its recorded execution, its release, its predecessors and the common job order."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise

from core.checker.audit import Audit
from core.model.plan import Placement
from core.model.resolved_plan import PlannedOperation
from core.model.violation import Violation


def readiness(audit: Audit) -> Iterator[Violation]:
    for entry in audit.operations:
        name, placed, operation = entry.placed.id, entry.placed, entry.operation
        if operation.started is not None:
            yield from _recorded(audit, entry)
            continue
        if operation.obstacle:
            yield Violation("readiness", name, f"cannot be planned: {operation.obstacle}")
        if placed.start < operation.release:
            yield Violation("release", name, f"starts before its release at {audit.say(operation.release)}")
        if not operation.links and _follows(audit, placed, operation.predecessors):
            continue
        for link in audit.links_of(operation):
            if (ready := audit.ready_of(link)) is None:
                yield Violation("precedence", name, f"is planned, but its predecessor {link.before} is not")
            elif placed.start < ready:
                verb = (
                    "is ready"
                    if link.before in audit.placed and audit.placed[link.before].held_until
                    else "ends"
                )
                yield Violation(
                    "precedence", name, f"starts before {link.before} {verb} at {audit.say(ready)}"
                )
            elif placed.start < ready + link.min_lag:
                message = (
                    f"should start {link.min_lag} s or more after {link.before}, not {placed.start - ready} s"
                )
                yield Violation("min_lag", name, message)


def _follows(audit: Audit, placed: Placement, predecessors: tuple[str, ...]) -> bool:
    """The usual case, which is quick to see."""
    for name in predecessors:
        before = audit.placed.get(name)
        if before is None or before.end > placed.start or before.held_until is not None:
            return False
    return True


def _recorded(audit: Audit, entry: PlannedOperation) -> Iterator[Violation]:
    placed, operation = entry.placed, entry.operation
    if operation.started is not None and placed.start != operation.started:
        yield Violation("running", placed.id, f"must keep its actual start, {audit.say(operation.started)}")
    if operation.ended is not None and placed.end != operation.ended:
        yield Violation("running", placed.id, f"must keep its actual end, {audit.say(operation.ended)}")
    if operation.held_until is not None and entry.begins < operation.held_until:
        yield Violation(
            "hold", placed.id, f"resumes before it is let go at {audit.say(operation.held_until)}"
        )


def job_order(audit: Audit) -> Iterator[Violation]:
    """The order of jobs on each machine, with those that have begun at the head, must fit into one."""
    sorter, leading = TopologicalSorter[str](), audit.problem.leading_jobs
    for before, after in pairwise(leading):
        sorter.add(after, before)
    for machine in sorted(audit.problem.common_order):
        line = (
            it.operation.job
            for it in audit.machine_sequences.get(machine, ())
            if it.operation.started is None
        )
        jobs = [job for job, _ in groupby(line)]
        for before, after in pairwise(jobs):
            sorter.add(after, before)
        for job in sorted(set(jobs).difference(leading)):
            sorter.add(job, *leading[-1:])
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = error.args[1]
        yield Violation(
            "job_order",
            cycle[0],
            "the machines take these jobs in no common order: " + ", ".join(cycle[:-1][:12]),
        )
