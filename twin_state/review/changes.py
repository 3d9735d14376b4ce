"""How a plan differs from the released one."""

from core.model.plan import Placement, Plan
from core.model.problem import Problem
from twin_state.messages.documents import ChangeDocument, ChangeKind, PlaceDocument


def changes_between(problem: Problem, plan: Plan, cancelled: frozenset[str]) -> list[ChangeDocument]:
    """Each unstarted operation that is added, reassigned, moved, blocked or removed."""
    show, released = problem.time.show, problem.released
    started = {name for name, operation in problem.operations.items() if operation.started is not None}

    def place(placed: Placement) -> PlaceDocument:
        where: PlaceDocument = {"resource": placed.resource, "start": show(placed.start)}
        if placed.needs:
            where["needs"] = list(placed.needs)
        return where

    changes: list[ChangeDocument] = []
    for placed in plan.operations:
        if (was := released.get(placed.id)) == placed:
            continue
        if was is None:
            changes.append({"operation": placed.id, "change": "added", "from": None, "to": place(placed)})
            continue
        stays = placed.resource == was.resource and placed.needs == was.needs
        if (placed.start != was.start or not stays) and placed.id not in started:
            kind: ChangeKind = "moved" if stays else "reassigned"
            changes.append({"operation": placed.id, "change": kind, "from": place(was), "to": place(placed)})
    blocked = {entry.operation for entry in plan.blocked}
    left_out = released.keys() & problem.operations.keys() - plan.placements.keys() if plan.routes else ()
    for name in filter(blocked.union(cancelled, left_out).__contains__, released):
        kind = "blocked" if name in blocked else "removed"
        changes.append({"operation": name, "change": kind, "from": place(released[name]), "to": None})
    return changes
