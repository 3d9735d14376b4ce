"""Counts what happens in a replay, and writes the main part of its report."""

from collections import Counter
from dataclasses import dataclass, field

from core.model.plan import Document
from twin_state.aggregate.twin import Twin
from twin_state.messages.journal_lines import WrittenLine
from twin_state.messages.records import RecordType
from twin_state.queries import site_queries

_MAX_LISTED_REJECTIONS = 100


@dataclass
class Tally:
    """Counts the events, proposals and releases of a replay."""

    #: How many events had each outcome.
    events: Counter[str] = field(default_factory=Counter)
    rejections: list[Document] = field(default_factory=list)
    #: A summary of each proposal by its id, oldest first.
    proposals: dict[str, Document] = field(default_factory=dict)
    releases: int = 0

    def count_event(self, outcome: str, line: int, reason: str = "") -> None:
        self.events[outcome] += 1
        if outcome == "rejected" and len(self.rejections) < _MAX_LISTED_REJECTIONS:
            self.rejections.append({"line": line, "reason": reason})

    def count_record(self, record: WrittenLine) -> None:
        """Counts a proposal or a release. A line of text is an event, which was counted as it arrived."""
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
        """Returns the report, from the counts and from the twin as the replay left it."""
        state = site_queries.state(twin)
        headers = twin.proposals.headers
        anomalies = Counter(anomaly["kind"] for anomaly in state["anomalies"])
        history = [summary | {"status": headers[name]["status"]} for name, summary in self.proposals.items()]
        open_proposal = None
        if proposal := twin.proposals.open:
            open_proposal = site_queries.whole_proposal(headers[proposal.document["id"]], proposal.document)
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
            "anomalies": dict(sorted(anomalies.items())),
            "proposals": len(self.proposals),
            "releases": self.releases,
            "history": history,
            "open_proposal": open_proposal,
            "released_plan": site_queries.released_plan(twin),
            "observed_hash": state["observed_hash"],
        }
