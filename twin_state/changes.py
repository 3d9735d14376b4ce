"""How a plan differs from the released one."""

from core.plan import Document, Placement, Plan
from core.problem import Problem


def changes_between(problem: Problem, plan: Plan, cancelled: frozenset[str]) -> list[Document]:
    """Each unstarted operation that is added, reassigned, moved, blocked or removed."""
    show = problem.time.show

    def change(name: str, kind: str, was: Placement | None, placed: Placement | None) -> Document:
        return {
            "operation": name,
            "change": kind,
            "from": was and {"resource": was.resource, "start": show(was.start)},
            "to": placed and {"resource": placed.resource, "start": show(placed.start)},
        }

    changes = []
    for placed in plan.operations:
        was = problem.released.get(placed.id)
        if was is None:
            changes.append(change(placed.id, "added", None, placed))
        elif problem.operations[placed.id].started is None:
            if placed.resource != was.resource:
                changes.append(change(placed.id, "reassigned", was, placed))
            elif placed.start != was.start:
                changes.append(change(placed.id, "moved", was, placed))
    blocked = {entry.operation for entry in plan.blocked}
    for name, was in problem.released.items():
        if name in blocked or name in cancelled:
            changes.append(change(name, "blocked" if name in blocked else "removed", was, None))
    return changes
