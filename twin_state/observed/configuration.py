"""Which plant and rules are in force. A change to the rules waits for an admin's approval.

It comes either within a `plant.configured`, or as a draft. An approved draft is laid over each later plant,
so a system that goes on sending its plant neither undoes the draft nor has to know of it.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from core import plant as file
from core.errors import InputError
from core.extensions import activate
from core.extensions.loaded import Loaded
from core.model.plan import Document
from core.model.problem import Resource
from core.resolve.references import validate_plant
from core.resolve.resources import resources_of
from core.resolve.rules import Commitments, commitments_of
from core.times import TimeBase
from twin_state.messages.events import Event
from twin_state.messages.record_data import RevisionDecided, RevisionDrafted

#: The parts of a plant that say how to plan. The rest describes the factory, and applies at once.
RULES = ("objectives", "commitments", "replanning", "policies", "extensions", "common_job_order", "horizon")


class Version(NamedTuple):
    event: Event
    plant: file.Plant


class Revision(NamedTuple):
    id: str
    #: None for a draft.
    event: Event | None
    status: str
    #: As they were written; None is the default.
    rules: Document


class Draft(RevisionDrafted):
    """The data of a draft's record, with the record's time."""

    at: str


class RevisionDecision(TypedDict):
    """An admin's decision on a revision."""

    status: Literal["approved", "rejected"]
    decided_by: str
    decided_at: str
    #: The rules that the revision changes, as they were at that moment.
    before: Document


@dataclass(frozen=True)
class Setup:
    """The plant in force, resolved."""

    #: Oldest first; the last is in force.
    versions: list[Version]
    time: TimeBase
    #: The rules of approved drafts.
    overlay: Document = field(default_factory=dict)
    is_preview: bool = False

    @property
    def rules(self) -> Document:
        """As they were written; None is the default."""
        return {rule: self.versions[-1].event.data.get(rule) for rule in RULES} | self.overlay

    @property
    def plant(self) -> file.Plant:
        """As its extensions have prepared it."""
        return self._activated[0]

    @property
    def extensions(self) -> tuple[Loaded, ...]:
        return self._activated[1]

    @property
    def failure(self) -> str | None:
        """Why its extensions do not load or its drafts do not fit. It is then observed, but not planned."""
        return self._activated[2]

    @cached_property
    def _activated(self) -> tuple[file.Plant, tuple[Loaded, ...], str | None]:
        event, plant = self.versions[-1]
        try:
            plant = validate_plant(event.data | self.overlay) if self.overlay else plant
            return *activate(plant), None
        except InputError as error:
            drafted = f" (approved drafts set {', '.join(self.overlay)}; revise those or roll them back)"
            return plant, (), f"{error}{drafted if self.overlay and not self.is_preview else ''}"

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return resources_of(self.plant, self.time)

    @cached_property
    def commitments(self) -> Commitments:
        return commitments_of(self.plant, self.time)

    @cached_property
    def workplans(self) -> dict[str, file.Workplan]:
        """A workplan that a later plant drops still serves the orders that name it."""
        return {
            it.id: it for plant in (*(it.plant for it in self.versions), self.plant) for it in plant.workplans
        }

    @cached_property
    def jobs(self) -> dict[str, list[Event]]:
        """Each order and job of a plant as the `order.created` that it stands for, once for each form."""
        created: dict[str, list[Event]] = {}
        for event, plant in self.versions:
            documents = [data for key in ("orders", "jobs") for data in event.data.get(key) or ()]
            for place, (job, data) in enumerate(zip(plant.orders + plant.jobs, documents, strict=True)):
                forms = created.setdefault(job.id, [])
                if not forms or forms[-1].data != data:
                    forms.append(Event(event.time, -1, place, "", "", "order.created", data))
        return created

    @cached_property
    def materials(self) -> dict[str, list[tuple[float, file.MaterialSpec]]]:
        """Each material's entry in each version, with the version's time."""
        entries: dict[str, list[tuple[float, file.MaterialSpec]]] = {}
        for event, plant in self.versions:
            for material in plant.materials:
                entries.setdefault(material.id, []).append((event.time, material))
        return entries


@dataclass
class Configuration:
    versions: list[Version] = field(default_factory=list)
    #: The revision id of the plant that set the site up, whose rules need no approval.
    founding: str | None = None
    #: Once a person has decided anything, a plant dated earlier no longer takes the founding one's place.
    settled: bool = False
    #: By revision, in the order in which they were made.
    decisions: dict[str, RevisionDecision] = field(default_factory=dict)
    drafts: dict[str, Draft] = field(default_factory=dict)

    setup: Setup | None = None
    revisions: list[Revision] = field(default_factory=list)

    @property
    def in_force(self) -> str | None:
        """The id of the last approved revision, or else of the plant that set the site up."""
        approved = (name for name, it in reversed(self.decisions.items()) if it["status"] == "approved")
        return next(approved, self.founding)

    def add(self, event: Event) -> None:
        first = self._founding()
        if self.founding is None or (first and not self.settled and event < first.event):
            self.founding = revision_id(event)
        self.versions.append(Version(event, validate_plant(event.data)))
        self.versions.sort(key=lambda version: version.event)
        self._work_out()

    def decide(self, decision: RevisionDecided, time: str) -> None:
        revision = decision["revision"]
        changed = next((it.rules for it in self.revisions if it.id == revision), {})
        before = {rule: self.setup.rules[rule] for rule in changed} if self.setup else {}
        self.decisions[revision] = RevisionDecision(
            status=decision["status"], decided_by=decision["by"], decided_at=time, before=before
        )
        self.settled = True
        self._work_out()

    def draft(self, draft: Draft) -> None:
        self.drafts[draft["revision"]] = draft
        self._work_out()

    def _status(self, revision: str, undecided: str) -> str:
        decision = self.decisions.get(revision)
        return decision["status"] if decision else undecided

    def _founding(self) -> Version | None:
        return next((it for it in self.versions if revision_id(it.event) == self.founding), None)

    def _work_out(self) -> None:
        if (first := self._founding()) is None:
            return
        applied: list[Version] = []
        self.revisions = []
        for version in self.versions:
            name, rules = revision_id(version.event), (applied[-1] if applied else first).plant
            changes = [rule for rule in RULES if getattr(version.plant, rule) != getattr(rules, rule)]
            status = self._status(name, undecided="open")
            if status == "approved" or (status == "open" and not changes):
                applied.append(version)
            if changes and version is not first:
                self.revisions.append(
                    Revision(
                        name, version.event, status, {rule: version.event.data.get(rule) for rule in changes}
                    )
                )
        event, plant = applied[-1]
        self.revisions = [
            it._replace(status="superseded")
            if it.status == "open" and it.event and it.event.time < event.time
            else it
            for it in self.revisions
        ]
        for name, draft in self.drafts.items():
            status = self._status(name, undecided="open" if draft["base"] == self.in_force else "superseded")
            self.revisions.append(Revision(name, None, status, draft["rules"]))
        overlay = self._overlay()
        if self.setup is None or (applied, overlay) != (self.setup.versions, self.setup.overlay):
            time = TimeBase.of(plant.origin, plant.timezone, math.floor(first.event.time))
            self.setup = Setup(applied, time, overlay)

    def _overlay(self) -> Document:
        """For each rule, the revision that was approved last decides."""
        overlay: Document = {}
        for name, decision in self.decisions.items():
            if decision["status"] == "approved" and name in self.drafts:
                overlay |= self.drafts[name]["rules"]
            elif decision["status"] == "approved":
                overlay = {rule: it for rule, it in overlay.items() if rule not in decision["before"]}
        return overlay


def revision_id(event: Event) -> str:
    return "r" + sha256(ascii(event.key).encode()).hexdigest()[:12]
