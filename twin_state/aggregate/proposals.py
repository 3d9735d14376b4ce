"""The proposals and the release that the journal has recorded."""

from dataclasses import dataclass, field
from functools import cached_property

from core.model.plan import Document, Plan
from core.model.plan_document import read_plan
from core.times import TimeBase
from twin_state.errors import NotFound

#: Too large to keep for every proposal; the journal has them.
_BULK = ("plan", "changes", "projection", "late_orders", "forecast")


@dataclass
class Recorded:
    """A proposal or a release, whole, as its record has it."""

    document: Document

    @cached_property
    def plan(self) -> Plan:
        return read_plan(self.document["plan"], TimeBase(0))


@dataclass
class Proposals:
    #: Every proposal without its bulk, oldest first, with its status and the position of its record.
    headers: dict[str, Document] = field(default_factory=dict)
    #: The open proposal, or else the one last rejected since the release.
    latest: Recorded | None = None
    release: Recorded | None = None
    #: The released choice for operations with several modes on one resource. Started work keeps it.
    modes: dict[str, int] = field(default_factory=dict)

    @property
    def version(self) -> int:
        return int(self.release.document["version"]) if self.release else 0

    @property
    def open(self) -> Recorded | None:
        is_open = self.latest and self.headers[self.latest.document["id"]]["status"] == "open"
        return self.latest if is_open else None

    @property
    def next_id(self) -> str:
        return f"p{len(self.headers) + 1}"

    def header(self, name: str) -> Document:
        if name not in self.headers:
            raise NotFound(f"there is no proposal {name!r}")
        return dict(self.headers[name])

    def add(self, proposal: Document, position: int) -> None:
        """A proposal with the open one's id amends it; any other supersedes it."""
        name = proposal["id"]
        if name not in self.headers:
            self.supersede(f"replaced by {name}")
        header = {key: value for key, value in proposal.items() if key not in _BULK}
        self.headers[name] = {"id": name, "status": "open", **header, "record": position}
        self.latest = Recorded(proposal)

    def supersede(self, reason: str) -> None:
        if current := self.open:
            self.headers[current.document["id"]] |= {"status": "superseded", "reason": reason}
        self.latest = None

    def reject(self, name: str, decision: Document) -> None:
        self.headers[name] |= {"status": "rejected", **decision}

    def put_in_force(self, release: Document, decision: Document) -> None:
        self.headers[release["proposal"]] |= {"status": "released", "version": release["version"], **decision}
        self.latest, self.release = None, Recorded(release)
        kept = {it["id"]: self.modes.get(it["id"]) for it in release["plan"]["operations"]}
        chosen = {it["id"]: it["mode"] for it in release["plan"]["operations"] if "mode" in it}
        self.modes = {name: mode for name, mode in (kept | chosen).items() if mode is not None}
