"""Fetches any plan in one shape, a summary and some lists of rows, whichever routes it comes from."""

from typing import NamedTuple

from core.model.plan import Document
from plantwin.assistant.answers import pick
from plantwin.assistant.site import SiteClient
from twin_state.scenarios.comparison import CONCERNS

PROPOSAL_KEYS = ("id", "status", "created_at", "summary", "needs_acknowledgement", "decided_by", "reason")


class PlanContents(NamedTuple):
    """A plan's summary, and its lists of rows by the names that `read_plan` takes as `part`."""

    summary: Document
    parts: dict[str, list[Document]]


def fetch(client: SiteClient, plan: str) -> PlanContents:
    """Fetches `released`, `current`, `proposal`, or the plan of a scenario or a proposal by its id."""
    if plan == "released":
        return _release_contents(client.get("plan"))
    is_proposal_id = plan.startswith("p") and plan != "proposal"
    if is_proposal_id:
        return _proposal_contents(client, client.get(f"proposals/{plan}"))

    summary, parts = _board_contents(client, client.get("board", plan=plan))
    if plan == "proposal":
        open_proposals = client.get("proposals", status="open")
        if open_proposals:
            # The board is timed on the latest facts, so its parts replace those of the proposal as made.
            as_proposed = _proposal_contents(client, open_proposals[0])
            return PlanContents(as_proposed.summary, as_proposed.parts | parts)
    return PlanContents(summary, parts)


def proposal_summary(client: SiteClient, proposal: Document) -> Document:
    """Summarises a proposal, without the released plan's figures: they are older, and would mislead."""
    comparison = pick(proposal.get("comparison", {}), "projection", "proposal")
    return pick(proposal, *PROPOSAL_KEYS, "scenario") | {"figures": client.flatten_comparison(comparison)}


def most_delayed_orders(orders: list[Document]) -> list[Document]:
    """Returns the blocked orders and then the late ones, the latest first."""
    blocked = [order | {"is_blocked": True} for order in orders if order["end"] is None]
    late = [order for order in orders if order["late_by"]]
    return blocked + sorted(late, key=lambda order: -order["late_by"])


def concerns_in(plan: Document) -> list[Document]:
    """Lists all that a plan admits to, such as blocked work and missed deadlines, each with its kind."""
    return [{"concern": kind, **pick(concern)} for kind in CONCERNS for concern in plan.get(kind, ())]


def _release_contents(release: Document) -> PlanContents:
    summary = pick(release, "version", "proposal", "approved_by", "released_at", "acknowledged", "measures")
    if "standing" in release:
        summary["standing"] = release["standing"]
    return PlanContents(summary, _plan_parts(release) | {"changes": release["changes"]})


def _board_contents(client: SiteClient, board: Document) -> PlanContents:
    summary = {"now": board["now"], "figures": client.flatten_figures(board["figures"])}
    parts = {
        "operations": [operation for operation in board["operations"] if operation["status"] != "completed"],
        "orders": board["orders"],
        "late_orders": most_delayed_orders(board["orders"]),
        "concerns": concerns_in(board["concerns"]),
        "bottlenecks": board["bottlenecks"],
    }
    return PlanContents(summary, parts)


def _proposal_contents(client: SiteClient, proposal: Document) -> PlanContents:
    parts = {key: proposal.get(key, []) for key in ("causes", "changes", "late_orders")}
    if forecast := proposal.get("forecast"):
        parts["chances"] = sorted(
            forecast["orders"], key=lambda order: (order["on_time"] is None, order["on_time"])
        )
    return PlanContents(proposal_summary(client, proposal), _plan_parts(proposal["plan"]) | parts)


def _plan_parts(plan: Document) -> dict[str, list[Document]]:
    return {"operations": plan["operations"], "concerns": concerns_in(plan)}
