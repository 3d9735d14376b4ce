"""The proposals and the release that the journal has recorded."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar, cast

from core.model.plan import Plan
from core.model.plan_document import read_plan
from core.times import TimeBase
from twin_state.errors import NotFound
from twin_state.messages.documents import ProposalDocument, ProposalHeader
from twin_state.messages.record_data import PlanReleased, ProposalRejected

#: Too large to keep for every proposal; the journal has them.
_BULK = ("plan", "changes", "projection", "late_orders", "forecast")


class ReleaseInForce(PlanReleased):
    """The data of a release's record, with the record's time."""

    released_at: str


WithPlan = TypeVar("WithPlan", ProposalDocument, ReleaseInForce)


@dataclass
class Recorded(Generic[WithPlan]):
    """A proposal or a release, whole, as its record has it."""

    document: WithPlan

    @cached_property
    def plan(self) -> Plan:
        return read_plan(self.document["plan"], TimeBase(0))


@dataclass
class Proposals:
    #: Every proposal without its bulk, oldest first, with its status and the position of its record.
    headers: dict[str, ProposalHeader] = field(default_factory=dict)
    #: The open proposal, or else the one last rejected since the release.
    latest: Recorded[ProposalDocument] | None = None
    release: Recorded[ReleaseInForce] | None = None
    #: The released choice for operations with several modes on one resource. Started work keeps it.
    modes: dict[str, int] = field(default_factory=dict)

    @property
    def version(self) -> int:
        return self.release.document["version"] if self.release else 0

    @property
    def open(self) -> Recorded[ProposalDocument] | None:
        is_open = self.latest and self.headers[self.latest.document["id"]]["status"] == "open"
        return self.latest if is_open else None

    @property
    def next_id(self) -> str:
        return f"p{len(self.headers) + 1}"

    def header(self, name: str) -> ProposalHeader:
        if name not in self.headers:
            raise NotFound(f"there is no proposal {name!r}")
        return self.headers[name].copy()

    def add(self, proposal: ProposalDocument, position: int) -> None:
        """A proposal with the open one's id amends it; any other supersedes it."""
        name = proposal["id"]
        if name not in self.headers:
            self.supersede(f"replaced by {name}")
        small_keys = {key: value for key, value in proposal.items() if key not in _BULK}
        self.headers[name] = cast(
            ProposalHeader, {"id": name, "status": "open", **small_keys, "record": position}
        )
        self.latest = Recorded(proposal)

    def supersede(self, reason: str) -> None:
        if current := self.open:
            self.headers[current.document["id"]] |= {"status": "superseded", "reason": reason}
        self.latest = None

    def reject(self, rejection: ProposalRejected, time: str) -> None:
        self.headers[rejection["proposal"]] |= {
            "status": "rejected",
            "decided_by": rejection["by"],
            "decided_at": time,
            "reason": rejection["reason"],
        }

    def put_in_force(self, release: PlanReleased, time: str) -> None:
        self.headers[release["proposal"]] |= {
            "status": "released",
            "version": release["version"],
            "decided_by": release["by"],
            "decided_at": time,
        }
        in_force: ReleaseInForce = {**release, "released_at": time}
        self.latest = None
        self.release = Recorded(in_force)
        operations = release["plan"]["operations"]
        kept = {placed["id"]: self.modes.get(placed["id"]) for placed in operations}
        chosen = {placed["id"]: placed["mode"] for placed in operations if "mode" in placed}
        self.modes = {name: mode for name, mode in (kept | chosen).items() if mode is not None}
