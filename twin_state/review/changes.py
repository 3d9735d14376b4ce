"""Lists how a plan differs from the released one."""

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from twin_state.messages.documents import ChangeDocument, ChangeKind, PlaceDocument


def changes_between(problem: Problem, plan: Plan, cancelled: frozenset[str]) -> list[ChangeDocument]:
    """Lists each unstarted operation that is added, reassigned, moved, blocked or removed."""
    show = problem.time.show
    released = problem.released
    started = {name for name, operation in problem.operations.items() if operation.started is not None}

    def place(placed: Placement) -> PlaceDocument:
        document: PlaceDocument = {"resource": placed.resource, "start": show(placed.start)}
        if placed.needs:
            document["needs"] = list(placed.needs)
        return document

    changes: list[ChangeDocument] = []
    for placed in plan.operations:
        before = released.get(placed.id)
        if before == placed:
            continue
        if before is None:
            changes.append({"operation": placed.id, "change": "added", "from": None, "to": place(placed)})
            continue
        keeps_resources = placed.resource == before.resource and placed.needs == before.needs
        if (placed.start != before.start or not keeps_resources) and placed.id not in started:
            kind: ChangeKind = "moved" if keeps_resources else "reassigned"
            changes.append(
                {"operation": placed.id, "change": kind, "from": place(before), "to": place(placed)}
            )
    blocked = {entry.operation for entry in plan.blocked}
    dropped = blocked | cancelled
    if plan.routes:
        # The plan may take other routes, and so leave out released work that is still open.
        dropped |= released.keys() & (problem.operations.keys() - plan.placements.keys())
    for name in filter(dropped.__contains__, released):
        kind = "blocked" if name in blocked else "removed"
        changes.append({"operation": name, "change": kind, "from": place(released[name]), "to": None})
    return changes
