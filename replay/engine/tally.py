"""What a replay found."""

from collections import Counter
from dataclasses import dataclass, field

from core.model.plan import Document
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.records import RecordType
from twin_state.queries import site_queries

_MOST_REJECTIONS = 100


@dataclass
class Tally:
    events: Counter[str] = field(default_factory=Counter)
    rejections: list[Document] = field(default_factory=list)
    #: One short entry for each proposal, oldest first.
    proposals: dict[str, Document] = field(default_factory=dict)
    releases: int = 0

    def count_event(self, outcome: str, line: int, reason: str = "") -> None:
        self.events[outcome] += 1
        if outcome == "rejected" and len(self.rejections) < _MOST_REJECTIONS:
            self.rejections.append({"line": line, "reason": reason})

    def count_record(self, record: WrittenLine) -> None:
        """Text is an event, which has been counted as it came."""
        if isinstance(record, str):
            return
        if record["type"] == RecordType.PROPOSED:
            proposal = record["data"]["proposal"]
            self.proposals[proposal["id"]] = {
                "id": proposal["id"],
                "created_at": proposal["created_at"],
                "measures": proposal["measures"],
                "cause": proposal["causes"][0]["message"],
                "changes": len(proposal["changes"]),
            }
        elif record["type"] == RecordType.RELEASED:
            self.releases += 1

    def document(self, twin: Twin) -> Document:
        state, headers, current = site_queries.state(twin), twin.proposals.headers, twin.proposals.open
        return {
            "site": twin.site,
            "configured": twin.configuration.setup is not None,
            "events": {
                "accepted": self.events["accepted"],
                "duplicates": self.events["duplicate"],
                "rejected": self.events["rejected"],
            },
            "rejections": sorted(self.rejections, key=lambda rejection: rejection["line"]),
            "waiting": len(state["waiting"]),
            "anomalies": dict(sorted(Counter(it["kind"] for it in state["anomalies"]).items())),
            "proposals": len(self.proposals),
            "releases": self.releases,
            "history": [it | {"status": headers[name]["status"]} for name, it in self.proposals.items()],
            "open_proposal": current
            and site_queries.whole_proposal(headers[current.document["id"]], current.document),
            "released_plan": site_queries.released_plan(twin),
            "observed_hash": state["observed_hash"],
        }
