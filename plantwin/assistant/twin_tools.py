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
_PREVIEW_BOTTLENECKS = 3


class TwinTools:
    """The tools for the twin. The language model reads each method's docstring as the tool's description."""

    def __init__(self, service: ServiceClient) -> None:
        self._service = service

    def overview(self, site: SiteName = None) -> Document:
        """Begin here. The plant's time and origin, what is open, down and overdue, the objectives, the open
        proposal, and the current plan's figures, latest orders and bottlenecks."""
        client = SiteClient(self._service, site)
        pulse = client.pulse
        holder = self._service.token_holder()
        state = client.get("state", orders="open")
        rules = client.get("rules")
        proposals = client.get("proposals", status="open")

        down = [resource for resource in state["resources"] if resource["status"] == "down"]
        counts = {key: len(state[key]) for key in ("orders", "resources", "materials", "anomalies")}
        counts["overdue"] = len(client.get("status")["overdue"])
        counts["down"] = len(down)
        answer = {
            "site": client.name,
            "you": pick(holder, "name", "role"),
            **pick(pulse, "now", "origin", "timezone"),
            "now_since_origin": client.convert_times(pulse["now"], in_seconds=True, key="now"),
            "counts": counts,
            "operations": dict(Counter(operation["status"] for operation in state["operations"])),
            "down": [pick(resource, "id", "until", "reason") for resource in down[:_PREVIEW_ROWS]],
            "objectives": rules["rules"]["objectives"],
            "released_version": pulse["version"] or "none yet",
            "open_proposal": pick(proposals[0], *PROPOSAL_KEYS) if proposals else None,
            "failure": rules["failure"] or pulse["review_failure"],
            "current_plan": self._current_plan(client),
        }
        if not pulse["version"]:
            answer["next"] = "Until a plan is released, `current` is only a rough one; read `proposal`."
        return pick(client.convert_times(answer))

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
        client = SiteClient(self._service, site)
        rows = _fetch_rows(client, part)
        if matching:
            wanted = _searchable(matching)[1:-1]  # Without JSON's quotes.
            rows = [row for row in rows if wanted in _searchable(list(row.values()))]
        return paginate({}, part, client.convert_times(rows), offset)

    def _current_plan(self, client: SiteClient) -> Document:
        """Summarises the current plan. A refusal is only reported, since the rest of an overview holds."""
        try:
            self._service.ensure_ready()
            board = client.get("board")
        except Refusal as refusal:
            return {"error": refusal.cause, "mend": refusal.advice}
        return {
            "figures": client.flatten_figures(board["figures"]),
            "latest_orders": most_delayed_orders(board["orders"])[:_PREVIEW_ROWS],
            "bottlenecks": board["bottlenecks"][:_PREVIEW_BOTTLENECKS],
        }


def _fetch_rows(client: SiteClient, part: Literal[ObservedPart, PlanningPart]) -> list[Document]:
    match part:
        case "overdue":
            return list(client.get("status")["overdue"])
        case "rules":
            return _rule_rows(client.get("rules"))
        case "proposals":
            return [pick(proposal, *PROPOSAL_KEYS) for proposal in client.get("proposals")]
        case "scenarios":
            return [_scenario_row(scenario) for scenario in reversed(client.get("scenarios"))]
        case "revisions":
            keys = ("id", "status", "by", "at", "note", "difference", "decided_by")
            return [pick(revision, *keys) for revision in client.get("revisions")]
        case "pins" | "history" | "sources":
            return list(client.get(part))
        case _:
            return list(client.get("state", orders="open")[part])


def _scenario_row(scenario: Document) -> Document:
    row = pick(scenario, "id", "name", "revision", "by", "at")
    return row | {"edits": len(scenario["edits"]), "is_solved": bool(scenario["comparison"])}


def _rule_rows(in_force: Document) -> list[Document]:
    """Lists the rules, with a row for each policy, extension and commitment, since there may be thousands."""
    rules = dict(in_force["rules"])
    entry_rows: list[Document] = []
    for key in ("policies", "extensions", "commitments"):
        entry_rows.extend({key: entry} for entry in rules.pop(key))
    setting_rows = [{key: value} for key, value in rules.items()]
    return [pick(in_force, "revision", "failure"), *setting_rows, *entry_rows]


def _searchable(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).casefold()
