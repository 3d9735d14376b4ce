"""The commands for pins, scenarios and drafts. As in `commands`, their fields have been checked before."""

from dataclasses import dataclass

from core.limits import MAX_DRAFTS, MAX_SCENARIOS
from core.model.plan import Document
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.records import RecordType
from twin_state.queries import site_queries
from twin_state.scenarios import revisions


def scenario_at(twin: Twin, name: str, revision: int | None) -> Document:
    """`revision` is the one that the caller has seen, if it matters."""
    scenario = site_queries.scenario(twin, name)
    if revision not in (None, scenario["revision"]):
        raise Conflict(f"{name} is at revision {scenario['revision']}, not {revision}; read it again")
    return scenario


def changed_since(twin: Twin, basis: Document) -> list[str]:
    """Those of the released plan, the rules and the pins that are not as a plan was solved under."""
    current = {"plan": twin.proposals.version, "rules": twin.configuration.in_force, "pins": twin.desk.pins}
    return [name for name, it in current.items() if it != basis[name]]


@dataclass(frozen=True)
class SetPin:
    operation: str
    pin: Document
    by: str

    def __call__(self, site: Site) -> Document:
        site.record(RecordType.PINNED, vars(self))
        return {"operation": self.operation, **site.twin.desk.pins[self.operation]}


@dataclass(frozen=True)
class RemovePin:
    operation: str
    by: str

    def __call__(self, site: Site) -> None:
        if self.operation not in site.twin.desk.pins:
            raise NotFound(f"{self.operation!r} has no planner's pin")
        site.record(RecordType.UNPINNED, vars(self))


@dataclass(frozen=True)
class SaveScenario:
    """Without an id it makes a new one. `revision` is the one that the caller has seen, if it matters."""

    id: str | None
    revision: int | None
    name: str
    edits: list[Document]
    by: str

    def __call__(self, site: Site) -> Document:
        desk = site.twin.desk
        revision = scenario_at(site.twin, self.id, self.revision)["revision"] if self.id else 0
        if not self.id and len(desk.scenarios) >= MAX_SCENARIOS:
            raise Conflict(f"a site keeps at most {MAX_SCENARIOS} scenarios; delete one")
        name = self.id or f"s{desk.scenarios_made + 1}"
        site.record(RecordType.SCENARIO_SAVED, vars(self) | {"id": name, "revision": revision + 1})
        return desk.scenarios[name]


@dataclass(frozen=True)
class DeleteScenario:
    id: str
    by: str

    def __call__(self, site: Site) -> None:
        site.record(
            RecordType.SCENARIO_DELETED,
            vars(self) | {"name": site_queries.scenario(site.twin, self.id)["name"]},
        )


@dataclass(frozen=True)
class NoteSolving:
    """Only for the history: the plan is not kept."""

    id: str
    revision: int
    name: str
    seed: int
    evaluations: int
    by: str

    def __call__(self, site: Site) -> None:
        site.record(RecordType.SCENARIO_SOLVED, vars(self))


@dataclass(frozen=True)
class Promote:
    """Asks for a proposal that follows this plan, as far as the observed facts allow."""

    name: str
    by: str
    #: The version, the revision and the pins that it was solved under.
    basis: Document
    plan: Document
    pins: dict[str, Document | None]
    #: The scenario's assumptions, in words.
    left_out: list[str]

    def __call__(self, site: Site) -> int:
        """Returns the position by which the proposal names it."""
        if changed := changed_since(site.twin, self.basis):
            raise Conflict(f"there has been a change to the {changed[0]} since it was solved; solve it again")
        site.record(RecordType.PROMOTED, vars(self))
        return site.twin.position


@dataclass(frozen=True)
class DraftRevision:
    base: str
    rules: Document
    note: str
    by: str

    def __call__(self, site: Site) -> Document:
        configuration = site.twin.configuration
        if self.base != configuration.in_force:
            raise Conflict(
                f"the rules in force are {configuration.in_force}, not {self.base}; read them again"
            )
        if sum(it.status == "open" for it in configuration.revisions) >= MAX_DRAFTS:
            raise Conflict(f"{MAX_DRAFTS} revisions wait for an admin; have some decided first")
        site.record(
            RecordType.REVISION_DRAFTED,
            vars(self) | {"revision": (name := f"d{len(configuration.drafts) + 1}")},
        )
        return revisions.revision(site.twin, name)
