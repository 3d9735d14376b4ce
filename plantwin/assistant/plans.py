"""Any plan as a summary and some lists, whichever routes it comes from."""

from typing import NamedTuple

from core.model.plan import Document
from plantwin.assistant.answers import pick
from plantwin.assistant.site import SiteClient
from twin_state.scenarios.comparison import CONCERNS

PROPOSAL_KEYS = ("id", "status", "created_at", "summary", "needs_acknowledgement", "decided_by", "reason")


class PlanContents(NamedTuple):
    summary: Document
    parts: dict[str, list[Document]]


def fetch(at: SiteClient, plan: str) -> PlanContents:
    if plan == "released":
        release = at.get("plan")
        summary = pick(
            release, "version", "proposal", "approved_by", "released_at", "acknowledged", "measures"
        )
        return PlanContents(summary, _plan_parts(release) | {"changes": release["changes"]})
    if plan not in ("current", "proposal") and plan.startswith("p"):
        return _proposal_contents(at, at.get(f"proposals/{plan}"))
    board = at.get("board", plan=plan)
    summary = {"now": board["now"], "figures": at.figures(board["figures"])}
    parts = {
        "operations": [it for it in board["operations"] if it["status"] != "completed"],
        "orders": board["orders"],
        "late_orders": most_delayed_orders(board["orders"]),
        "concerns": concerns_in(board["concerns"]),
        "bottlenecks": board["bottlenecks"],
    }
    if plan == "proposal" and (current := at.get("proposals", status="open")):
        made = _proposal_contents(at, current[0])
        return PlanContents(made.summary, made.parts | parts)
    return PlanContents(summary, parts)


def proposal_summary(at: SiteClient, proposal: Document) -> Document:
    """The released plan's figures are those of an earlier time, and would only mislead."""
    comparison = at.side_by_side(pick(proposal.get("comparison", {}), "projection", "proposal"))
    return pick(proposal, *PROPOSAL_KEYS, "scenario") | {"figures": comparison}


def most_delayed_orders(orders: list[Document]) -> list[Document]:
    """Those that are blocked, then those that are late, the latest first."""
    blocked = [it | {"is_blocked": True} for it in orders if it["end"] is None]
    return blocked + sorted((it for it in orders if it["late_by"]), key=lambda it: -it["late_by"])


def concerns_in(plan: Document) -> list[Document]:
    return [{"concern": key, **pick(it)} for key in CONCERNS for it in plan.get(key, ())]


def _proposal_contents(at: SiteClient, proposal: Document) -> PlanContents:
    lists = {key: proposal.get(key, []) for key in ("causes", "changes", "late_orders")}
    if forecast := proposal.get("forecast"):
        lists["chances"] = sorted(forecast["orders"], key=lambda it: (it["on_time"] is None, it["on_time"]))
    return PlanContents(proposal_summary(at, proposal), _plan_parts(proposal["plan"]) | lists)


def _plan_parts(plan: Document) -> dict[str, list[Document]]:
    return {"operations": plan["operations"], "concerns": concerns_in(plan)}
