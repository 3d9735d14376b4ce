"""How the shop kept to its plans, and what the plans asked of the planner, shift by shift."""

from collections.abc import Iterator

from core.model.plan import Document
from replay.engine.player import APPROVER
from replay.facts import is_wanted
from replay.validation.figures import middle, p90, share
from replay.validation.ledger import Ledger, PlannedWork, ShiftTally
from twin_state.aggregate.twin import Twin
from twin_state.messages.records import read_time
from twin_state.observed.progress import Progress
from twin_state.observed.shop import Shop


def adherence(ledger: Ledger, shop: Shop) -> Document:
    """The last plan follows the shop, and so flatters it. The plan at a shift's beginning does not."""
    begun = list(_begun(ledger, shop))
    tolerance = shop.setup.plant.replanning.tolerance
    kept = {
        kind: [it for shift in ledger.shifts for it in _kept(ledger, shop, shift, kind)]
        for kind in ("start", "end")
    }
    return {
        "begun": len(begun),
        "on_planned_resource": share(it.resource == planned.resource for planned, it in begun),
        "within_tolerance": share(abs((it.start or 0) - planned.start) <= tolerance for planned, it in begun),
        "tolerance": tolerance,
        "started_in_their_shift": share(kept["start"]),
        "ended_in_their_shift": share(kept["end"]),
    }


def by_shift(ledger: Ledger, shop: Shop) -> list[Document]:
    return [
        {
            "start": shop.setup.time.show(int(shift.start)),
            **{key: shift.counts[key] for key in ("proposals", "releases", "moved", "reassigned", "added")},
            "planned_ends": len(ends := _kept(ledger, shop, shift, "end")),
            "kept": sum(ends),
        }
        for shift in ledger.shifts
    ]


def approval(ledger: Ledger, twin: Twin) -> Document:
    """Seconds from a proposal to a person's approval."""
    headers = [twin.proposals.headers[name] for name in ledger.proposals]
    released = [it for it in headers if it["status"] == "released"]
    waits = [
        max(0.0, read_time(it["decided_at"]) - read_time(it["created_at"]))
        for it in released
        if it["decided_by"] != APPROVER
    ]
    fates = {
        it: sum(header["status"] == it for header in headers) for it in ("rejected", "superseded", "open")
    }
    times = {"median": middle(waits), "p90": p90(waits), "longest": round(max(waits)) if waits else None}
    return {"by_people": len(waits), "automatic": len(released) - len(waits), **fates, **times}


def _begun(ledger: Ledger, shop: Shop) -> Iterator[tuple[PlannedWork, Progress]]:
    """Each start within the period, with the last plan before it. Its report may have come much later."""
    for name, plans in ledger.starts.items():
        if (progress := shop.progress.find(name)) and progress.start and progress.start >= ledger.start:
            earlier = [it for it in plans if int(it.made) <= progress.start]
            yield from ((it, progress) for it in earlier[-1:])


def _kept(ledger: Ledger, shop: Shop, shift: ShiftTally, kind: str) -> list[bool]:
    """For each start or end that was planned for a shift, whether it had happened when that was over.

    Of a shift that the record cuts short, only what was planned up to there counts; nor does cancelled work.
    """
    planned = shift.to_start if kind == "start" else shift.to_end
    kept = []
    for name in (name for name, instant in planned.items() if instant <= ledger.end):
        progress = shop.progress.find(name)
        actual = None if progress is None else progress.first.time if kind == "start" else progress.end
        if actual is not None or is_wanted(shop, name):
            kept.append(actual is not None and actual <= shift.end)
    return kept
