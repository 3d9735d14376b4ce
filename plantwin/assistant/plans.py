"""Any plan as a summary and some lists, whichever routes it comes from."""

from typing import NamedTuple

from core.model.plan import Document
from plantwin.assistant.answers import brief
from plantwin.assistant.site import SiteClient
from twin_state.scenarios.comparison import CONCERNS

PROPOSAL_KEYS = ("id", "status", "created_at", "summary", "needs_acknowledgement", "decided_by", "reason")


class PlanReading(NamedTuple):
    summary: Document
    parts: dict[str, list[Document]]


def read(at: SiteClient, plan: str) -> PlanReading:
    if plan == "released":
        release = at.get("plan")
        summary = brief(
            release, "version", "proposal", "approved_by", "released_at", "acknowledged", "measures"
        )
        return PlanReading(summary, _parts(release) | {"changes": release["changes"]})
    if plan not in ("current", "proposal") and plan.startswith("p"):
        return _proposal(at, at.get(f"proposals/{plan}"))
    board = at.get("board", plan=plan)
    summary = {"now": board["now"], "figures": at.figures(board["figures"])}
    parts = {
        "operations": [it for it in board["operations"] if it["status"] != "completed"],
        "orders": board["orders"],
        "late_orders": latest_orders(board["orders"]),
        "concerns": concerns_in(board["concerns"]),
        "bottlenecks": board["bottlenecks"],
    }
    if plan == "proposal" and (current := at.get("proposals", status="open")):
        made = _proposal(at, current[0])
        return PlanReading(made.summary, made.parts | parts)
    return PlanReading(summary, parts)


def summary_of(at: SiteClient, proposal: Document) -> Document:
    """The released plan's figures are those of an earlier time, and would only mislead."""
    comparison = at.side_by_side(brief(proposal.get("comparison", {}), "projection", "proposal"))
    return brief(proposal, *PROPOSAL_KEYS, "scenario") | {"figures": comparison}


def latest_orders(orders: list[Document]) -> list[Document]:
    """Those that are blocked, then those that are late, the latest first."""
    blocked = [it | {"is_blocked": True} for it in orders if it["end"] is None]
    return blocked + sorted((it for it in orders if it["late_by"]), key=lambda it: -it["late_by"])


def concerns_in(plan: Document) -> list[Document]:
    return [{"concern": key, **brief(it)} for key in CONCERNS for it in plan.get(key, ())]


def _proposal(at: SiteClient, proposal: Document) -> PlanReading:
    lists = {key: proposal.get(key, []) for key in ("causes", "changes", "late_orders")}
    if forecast := proposal.get("forecast"):
        lists["chances"] = sorted(forecast["orders"], key=lambda it: (it["on_time"] is None, it["on_time"]))
    return PlanReading(summary_of(at, proposal), _parts(proposal["plan"]) | lists)


def _parts(plan: Document) -> dict[str, list[Document]]:
    return {"operations": plan["operations"], "concerns": concerns_in(plan)}
