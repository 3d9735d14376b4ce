"""Measures how the shop kept to its plans, and what the plans asked of the planner, shift by shift."""

from collections.abc import Iterator

from core.model.plan import Document
from replay.engine.player import APPROVER
from replay.facts import is_wanted
from replay.validation.figures import p90, rounded_median, share
from replay.validation.ledger import Ledger, PlannedWork, ShiftTally
from twin_state.aggregate.twin import Twin
from twin_state.messages.records import read_time
from twin_state.observed.progress import Progress
from twin_state.observed.shop import Shop


def adherence(ledger: Ledger, shop: Shop) -> Document:
    """Returns how closely the shop followed the last plan before each start, and each shift's first plan.

    The last plan follows the shop, and so flatters it. The plan at a shift's beginning does not.
    """
    starts = list(_starts_with_last_plan(ledger, shop))
    tolerance = shop.setup.plant.replanning.tolerance
    deviations = [abs((actual.start or 0) - planned.start) for planned, actual in starts]
    starts_kept = []
    ends_kept = []
    for shift in ledger.shifts:
        starts_kept += _kept_in_shift(ledger, shop, shift, "start")
        ends_kept += _kept_in_shift(ledger, shop, shift, "end")
    return {
        "begun": len(starts),
        "on_planned_resource": share(actual.resource == planned.resource for planned, actual in starts),
        "within_tolerance": share(deviation <= tolerance for deviation in deviations),
        "tolerance": tolerance,
        "started_in_their_shift": share(starts_kept),
        "ended_in_their_shift": share(ends_kept),
    }


def by_shift(ledger: Ledger, shop: Shop) -> list[Document]:
    """Returns for each shift its proposals, releases and changes, and how many planned ends it kept."""
    rows = []
    for shift in ledger.shifts:
        counts = {key: shift.counts[key] for key in ("proposals", "releases", "moved", "reassigned", "added")}
        ends_kept = _kept_in_shift(ledger, shop, shift, "end")
        start = shop.setup.time.show(int(shift.start))
        rows.append({"start": start, **counts, "planned_ends": len(ends_kept), "kept": sum(ends_kept)})
    return rows


def approval(ledger: Ledger, twin: Twin) -> Document:
    """Returns what became of the proposals, and how many seconds they waited for a person's approval."""
    headers = [twin.proposals.headers[name] for name in ledger.proposal_ids]
    statuses = [header["status"] for header in headers]
    released = [header for header in headers if header["status"] == "released"]
    waits = [
        max(0.0, read_time(header["decided_at"]) - read_time(header["created_at"]))
        for header in released
        if header["decided_by"] != APPROVER
    ]
    return {
        "by_people": len(waits),
        "automatic": len(released) - len(waits),
        "rejected": statuses.count("rejected"),
        "superseded": statuses.count("superseded"),
        "open": statuses.count("open"),
        "median": rounded_median(waits),
        "p90": p90(waits),
        "longest": round(max(waits)) if waits else None,
    }


def _starts_with_last_plan(ledger: Ledger, shop: Shop) -> Iterator[tuple[PlannedWork, Progress]]:
    """Yields the planned and the actual work of each operation that started within the period.

    The plan is the last one before the start itself, whose report may have come much later.
    """
    for name, placements in ledger.placements.items():
        progress = shop.progress.find(name)
        if progress and progress.start and progress.start >= ledger.start:
            earlier = [planned for planned in placements if int(planned.released_at) <= progress.start]
            if earlier:
                yield earlier[-1], progress


def _kept_in_shift(ledger: Ledger, shop: Shop, shift: ShiftTally, kind: str) -> list[bool]:
    """Returns for each `start` or `end` that was planned for a shift whether it happened by the shift's end.

    If the record cuts a shift short, only what was planned up to there counts. Cancelled work does not count.
    """
    planned = shift.planned_starts if kind == "start" else shift.planned_ends
    kept = []
    for name, instant in planned.items():
        if instant > ledger.end:
            continue
        progress = shop.progress.find(name)
        actual = None
        if progress is not None:
            actual = progress.first.time if kind == "start" else progress.end
        if actual is not None or is_wanted(shop, name):
            kept.append(actual is not None and actual <= shift.end)
    return kept
