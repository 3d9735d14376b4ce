"""Lists how a plan differs from the released one."""

from core.model.decisions import decision_changes
from core.model.plan import Placement, Plan
from core.model.problem import Problem
from twin_state.messages.documents import ChangeDocument, ChangeKind, DecisionCounts, PlaceDocument
from twin_state.review.figures import MIN_MOVE


def count_decisions(problem: Problem, plan: Plan, cancelled: frozenset[str]) -> DecisionCounts:
    """Counts the decisions of the released plan that a plan changes, and the times that merely shift."""
    released = problem.released
    changes = decision_changes(problem, plan, released)
    retimed = 0
    for placed in plan.operations:
        before = released.get(placed.id, placed)
        if abs(placed.start - before.start) >= MIN_MOVE and problem.operations[placed.id].started is None:
            retimed += (placed.resource, placed.mode, placed.needs) == (
                before.resource,
                before.mode,
                before.needs,
            )
    return {
        "added": changes.added,
        "dropped": changes.dropped,
        "cancelled": sum(name in released for name in cancelled),
        "reassigned": changes.reassigned,
        "reordered": changes.reordered,
        "shifted": max(0, retimed - changes.reordered),
    }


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
