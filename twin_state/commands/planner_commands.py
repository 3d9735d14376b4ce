"""Defines the commands for pins, scenarios and draft revisions.

As in `loop_commands`, each is plain data whose fields have been checked before.
"""

from dataclasses import dataclass

from core.limits import MAX_OPEN_REVISIONS, MAX_SCENARIOS
from core.model.plan import Document
from core.model.plan_types import PlanDocument
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.errors import Conflict, NotFound
from twin_state.messages.documents import OperationPin, PinDocument, ScenarioDocument, SolvedUnder, Verbatim
from twin_state.messages.record_data import RevisionDrafted, ScenarioPromoted, ScenarioSaved, ScenarioSolved
from twin_state.messages.records import RecordType
from twin_state.queries import site_queries
from twin_state.scenarios import revisions


def scenario_at(twin: Twin, name: str, revision: int | None) -> ScenarioDocument:
    """Returns a scenario. Raises `Conflict` if the caller names a `revision` that is not its latest."""
    scenario = site_queries.scenario(twin, name)
    if revision not in (None, scenario["revision"]):
        raise Conflict(f"{name} is at revision {scenario['revision']}, not {revision}; read it again")
    return scenario


def changed_since(twin: Twin, basis: SolvedUnder) -> list[str]:
    """Names those of the released plan, the rules and the pins that have changed since a what-if."""
    has_changed = {
        "plan": twin.proposals.version != basis["plan"],
        "rules": twin.configuration.in_force != basis["rules"],
        "pins": twin.planner_state.pins != basis["pins"],
    }
    return [name for name in has_changed if has_changed[name]]


@dataclass(frozen=True)
class SetPin:
    """Pins an operation, in place of any earlier pin on it."""

    operation: str
    pin: Verbatim[PinDocument]
    by: str

    def __call__(self, site: Site) -> OperationPin:
        site.record(RecordType.PINNED, {"operation": self.operation, "pin": self.pin, "by": self.by})
        return {"operation": self.operation, **site.twin.planner_state.pins[self.operation]}


@dataclass(frozen=True)
class RemovePin:
    """Takes the planner's pin off an operation."""

    operation: str
    by: str

    def __call__(self, site: Site) -> None:
        if self.operation not in site.twin.planner_state.pins:
            raise NotFound(f"{self.operation!r} has no planner's pin")
        site.record(RecordType.UNPINNED, {"operation": self.operation, "by": self.by})


@dataclass(frozen=True)
class SaveScenario:
    """Saves the next revision of a scenario, or creates a scenario if there is no `id`."""

    id: str | None
    #: The revision that the caller has seen, if a change since then should be a conflict.
    revision: int | None
    name: str
    edits: list[Document]
    by: str

    def __call__(self, site: Site) -> ScenarioDocument:
        planner_state = site.twin.planner_state
        revision = scenario_at(site.twin, self.id, self.revision)["revision"] if self.id else 0
        if not self.id and len(planner_state.scenarios) >= MAX_SCENARIOS:
            raise Conflict(f"a site keeps at most {MAX_SCENARIOS} scenarios; delete one")
        scenario_id = self.id or f"s{planner_state.scenarios_made + 1}"
        saved = ScenarioSaved(
            id=scenario_id, revision=revision + 1, name=self.name, edits=self.edits, by=self.by
        )
        site.record(RecordType.SCENARIO_SAVED, saved)
        return planner_state.scenarios[scenario_id]


@dataclass(frozen=True)
class DeleteScenario:
    """Deletes a scenario."""

    id: str
    by: str

    def __call__(self, site: Site) -> None:
        name = site_queries.scenario(site.twin, self.id)["name"]
        site.record(RecordType.SCENARIO_DELETED, {"id": self.id, "by": self.by, "name": name})


@dataclass(frozen=True)
class NoteSolving:
    """Records in the decision log that a scenario was solved. The plan is not kept."""

    id: str
    revision: int
    name: str
    seed: int
    evaluations: int
    by: str

    def __call__(self, site: Site) -> None:
        solved = ScenarioSolved(
            id=self.id,
            revision=self.revision,
            name=self.name,
            seed=self.seed,
            evaluations=self.evaluations,
            by=self.by,
        )
        site.record(RecordType.SCENARIO_SOLVED, solved)


@dataclass(frozen=True)
class Promote:
    """Asks for a proposal that follows this plan, as far as the observed facts allow."""

    name: str
    by: str
    basis: Verbatim[SolvedUnder]
    plan: Verbatim[PlanDocument]
    pins: dict[str, Verbatim[PinDocument] | None]
    #: The scenario's assumptions, in words.
    left_out: list[str]

    def __call__(self, site: Site) -> int:
        """Returns the position of its record, by which the proposal refers to it."""
        if changed := changed_since(site.twin, self.basis):
            raise Conflict(f"there has been a change to the {changed[0]} since it was solved; solve it again")
        promoted = ScenarioPromoted(
            name=self.name,
            by=self.by,
            basis=self.basis,
            plan=self.plan,
            pins=self.pins,
            left_out=self.left_out,
        )
        site.record(RecordType.PROMOTED, promoted)
        return site.twin.position


@dataclass(frozen=True)
class DraftRevision:
    """Drafts new rules for an admin to decide on. `base` must be the revision that is in force."""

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
        if sum(revision.status == "open" for revision in configuration.revisions) >= MAX_OPEN_REVISIONS:
            raise Conflict(f"{MAX_OPEN_REVISIONS} revisions wait for an admin; have some decided first")
        name = f"d{len(configuration.drafts) + 1}"
        draft = RevisionDrafted(base=self.base, rules=self.rules, note=self.note, by=self.by, revision=name)
        site.record(RecordType.REVISION_DRAFTED, draft)
        return revisions.revision(site.twin, name)
