"""Keeps the proposals and the release that the journal has recorded."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, TypeVar, cast

from core.model.plan import Plan
from core.model.plan_document import read_plan
from core.times import TimeBase
from twin_state.errors import NotFound
from twin_state.messages.documents import ProposalDocument, ProposalHeader
from twin_state.messages.record_data import PlanReleased, ProposalRejected
from twin_state.messages.records import read_time

#: These parts are too large to keep for every proposal. The journal has them.
_LARGE_KEYS = ("plan", "changes", "projection", "late_orders", "forecast")


class ReleaseInForce(PlanReleased):
    """The data of a release's record, with the record's time."""

    released_at: str


#: What a rejected proposal did: add or remove work, or only change released work.
Rejection = Literal["new_work", "changes"]

WithPlan = TypeVar("WithPlan", ProposalDocument, ReleaseInForce)


@dataclass
class Recorded(Generic[WithPlan]):
    """A whole proposal or release, as its record has it. Its plan is read when first needed."""

    document: WithPlan

    @cached_property
    def plan(self) -> Plan:
        return read_plan(self.document["plan"], TimeBase(0))


@dataclass
class Proposals:
    """All proposals of a site, and the release that is in force."""

    #: Every proposal without its large parts, oldest first, with its status and the position of its record.
    headers: dict[str, ProposalHeader] = field(default_factory=dict)
    #: The open proposal, or else the one last rejected since the release.
    latest: Recorded[ProposalDocument] | None = None
    release: Recorded[ReleaseInForce] | None = None
    #: The released choice for operations with several modes on one resource. Started work keeps it.
    modes: dict[str, int] = field(default_factory=dict)
    #: What a planner has rejected since their last approval. A standing approval does not override that.
    rejection: Rejection | None = None
    #: When the last proposal was made that was not an interim one.
    last_asked: float = 0.0
    #: When the open proposal was made, or the first of those that it has replaced.
    waiting_since: float = 0.0

    @property
    def version(self) -> int:
        """The version of the released plan, or 0 before the first release."""
        return self.release.document["version"] if self.release else 0

    @property
    def open(self) -> Recorded[ProposalDocument] | None:
        is_open = self.latest and self.headers[self.latest.document["id"]]["status"] == "open"
        return self.latest if is_open else None

    @property
    def next_id(self) -> str:
        return f"p{len(self.headers) + 1}"

    def header(self, name: str) -> ProposalHeader:
        """Returns a copy of a proposal's header. Raises `NotFound` for an unknown id."""
        if name not in self.headers:
            raise NotFound(f"there is no proposal {name!r}")
        return self.headers[name].copy()

    def add(self, proposal: ProposalDocument, position: int, is_interim: bool = False) -> None:
        """Adds a proposal. One with the open proposal's id amends that, and any other supersedes it.

        An interim one is released by the very next record, and leaves the open or rejected proposal alone.
        """
        name = proposal["id"]
        if name not in self.headers and not is_interim:
            self.last_asked = read_time(proposal["created_at"])
            if self.open is None:
                self.waiting_since = self.last_asked
            self.supersede(f"replaced by {name}")
        small_keys = {key: value for key, value in proposal.items() if key not in _LARGE_KEYS}
        self.headers[name] = cast(
            ProposalHeader, {"id": name, "status": "open", **small_keys, "record": position}
        )
        if not is_interim:
            self.latest = Recorded(proposal)

    def supersede(self, reason: str) -> None:
        """Closes the open proposal, if there is one, and forgets a rejected one."""
        if current := self.open:
            self.headers[current.document["id"]] |= {"status": "superseded", "reason": reason}
        self.latest = None

    def reject(self, rejection: ProposalRejected, time: str) -> None:
        changes = self.latest.document["changes"] if self.latest else []
        adds_or_removes = any(change["change"] in ("added", "removed") for change in changes)
        self.rejection = "new_work" if adds_or_removes else "changes"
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
        if "standing" in release:
            self.headers[release["proposal"]]["standing"] = release["standing"]
        else:
            self.rejection = None
        if self.latest and self.latest.document["id"] == release["proposal"]:
            self.latest = None
        self.release = Recorded(in_force)
        operations = release["plan"]["operations"]
        # A plan names no mode for started work, so that keeps the mode of an earlier release.
        earlier = {placed["id"]: self.modes.get(placed["id"]) for placed in operations}
        chosen = {placed["id"]: placed["mode"] for placed in operations if "mode" in placed}
        self.modes = {name: mode for name, mode in (earlier | chosen).items() if mode is not None}
