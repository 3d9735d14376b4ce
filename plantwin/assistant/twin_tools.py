"""The tools that read the twin."""

import json
from collections import Counter
from typing import Annotated, Literal

from pydantic import Field

from core.model.plan import Document
from plantwin.assistant.answers import paginate, pick
from plantwin.assistant.arguments import Offset, SiteName, Text
from plantwin.assistant.plans import PROPOSAL_KEYS, most_delayed_orders
from plantwin.assistant.service import Refusal, ServiceClient
from plantwin.assistant.site import SiteClient

ObservedPart = Literal["orders", "operations", "resources", "materials", "anomalies", "waiting"]
PlanningPart = Literal[
    "overdue", "rules", "pins", "proposals", "scenarios", "revisions", "history", "sources"
]

_PREVIEW_ROWS = 5


class TwinTools:
    def __init__(self, service: ServiceClient) -> None:
        self._service = service

    def overview(self, site: SiteName = None) -> Document:
        """Begin here. The plant's time and origin, what is open, down and overdue, the objectives, the open
        proposal, and the current plan's figures, latest orders and bottlenecks."""
        at = SiteClient(self._service, site)
        pulse, holder, state = at.pulse, self._service.holder(), at.get("state", orders="open")
        rules, proposals = at.get("rules"), at.get("proposals", status="open")
        down = [pick(it, "id", "until", "reason") for it in state["resources"] if it["status"] == "down"]
        answer = {
            "site": at.name,
            "you": pick(holder, "name", "role"),
            **pick(pulse, "now", "origin", "timezone"),
            "now_since_origin": at.timed(pulse["now"], True, "now"),
            "counts": {key: len(state[key]) for key in ("orders", "resources", "materials", "anomalies")}
            | {"overdue": len(at.get("status")["overdue"]), "down": len(down)},
            "operations": dict(Counter(it["status"] for it in state["operations"])),
            "down": down[:_PREVIEW_ROWS],
            "objectives": rules["rules"]["objectives"],
            "released_version": pulse["version"] or "none yet",
            "open_proposal": pick(proposals[0], *PROPOSAL_KEYS) if proposals else None,
            "failure": rules["failure"] or pulse["review_failure"],
            "current_plan": self._current_plan(at),
        }
        if not pulse["version"]:
            answer["next"] = "Until a plan is released, `current` is only a rough one; read `proposal`."
        return pick(at.timed(answer))

    def read_twin(
        self,
        part: Annotated[
            Literal[ObservedPart, PlanningPart],
            Field(
                description="The first six are the observed state of open orders; `waiting` are events about "
                "unknown things. `rules` are those in force, `revisions` their drafts, `history` who did "
                "what, and `sources` when each system was last heard."
            ),
        ],
        matching: Annotated[
            Text | None, Field(description="Only rows with this text anywhere, such as an id or a status.")
        ] = None,
        offset: Offset = 0,
        site: SiteName = None,
    ) -> Document:
        """Lists one part of the twin, a page at a time. For planned times, use read_plan."""
        at = SiteClient(self._service, site)
        rows = _fetch_rows(at, part)
        if matching:
            wanted = _searchable(matching)[1:-1]
            rows = [it for it in rows if wanted in _searchable(list(it.values()))]
        return paginate({}, part, at.timed(rows), offset)

    def _current_plan(self, at: SiteClient) -> Document:
        """The rest of an overview is worth having while no plan can be made."""
        try:
            self._service.ensure_ready()
            board = at.get("board")
        except Refusal as refusal:
            return {"error": refusal.cause, "mend": refusal.mend}
        return {
            "figures": at.figures(board["figures"]),
            "latest_orders": most_delayed_orders(board["orders"])[:_PREVIEW_ROWS],
            "bottlenecks": board["bottlenecks"][:3],
        }


def _fetch_rows(at: SiteClient, part: Literal[ObservedPart, PlanningPart]) -> list[Document]:
    match part:
        case "overdue":
            return list(at.get("status")["overdue"])
        case "rules":
            return _rule_rows(at.get("rules"))
        case "proposals":
            return [pick(it, *PROPOSAL_KEYS) for it in at.get("proposals")]
        case "scenarios":
            return [
                pick(it, "id", "name", "revision", "by", "at")
                | {"edits": len(it["edits"]), "is_solved": bool(it["comparison"])}
                for it in reversed(at.get("scenarios"))
            ]
        case "revisions":
            keys = ("id", "status", "by", "at", "note", "difference", "decided_by")
            return [pick(it, *keys) for it in at.get("revisions")]
        case "pins" | "history" | "sources":
            return list(at.get(part))
        case _:
            return list(at.get("state", orders="open")[part])


def _rule_rows(in_force: Document) -> list[Document]:
    """A row for each commitment, policy and extension, since there may be thousands."""
    rules = dict(in_force["rules"])
    listed = [{key: it} for key in ("policies", "extensions", "commitments") for it in rules.pop(key)]
    return [pick(in_force, "revision", "failure"), *({key: it} for key, it in rules.items()), *listed]


def _searchable(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).casefold()
