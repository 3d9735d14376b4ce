"""Decides which plant and which rules are in force. A change to the rules waits for an admin's approval.

Such a change is a revision. It comes either within a `plant.configured`, or as a draft. An approved draft is
laid over each later plant, so a system that goes on sending its plant neither undoes the draft nor has to
know of it.

The standing approval, `replanning.auto_release`, is decided apart from the settings around it. Only an
admin's decision holds the one in force. What a plant or a draft writes there is a request, and the rules in
force never show it before it is granted.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

from core.errors import InputError
from core.extensions import activate
from core.extensions.loaded import LoadedExtension
from core.model.plan import Document
from core.model.problem import Resource
from core.plant import Calendar, MaterialSpec, Plant, Workplan
from core.resolve.references import validate_plant
from core.resolve.resources import hours_of, resources_of
from core.resolve.rules import Commitments, commitments_of
from core.times import TimeBase
from twin_state.messages.events import DERIVED_RANK, Event
from twin_state.messages.record_data import RevisionDecided, RevisionDrafted
from twin_state.observed.standing_approval import (
    StandingApproval,
    auto_release_in,
    with_auto_release,
    written_auto_release,
)

#: The parts of a plant that say how to plan. The rest describes the factory, and applies at once.
RULES = ("objectives", "commitments", "replanning", "policies", "extensions", "common_job_order", "horizon")


class PlantVersion(NamedTuple):
    """A version is one `plant.configured` with its validated plant."""

    event: Event
    plant: Plant


class Revision(NamedTuple):
    """A revision is a change to the rules, with what has become of it."""

    id: str
    #: The `plant.configured` that brought it, or None for a draft.
    event: Event | None
    #: One of open, approved, rejected and superseded.
    status: str
    #: The rules that it changes, as they were written. None stands for a rule's default.
    rules: Document


class Draft(RevisionDrafted):
    """A draft holds the data of its journal record, and the record's time."""

    at: str


class RevisionDecision(TypedDict):
    """An admin made this decision on a revision."""

    status: Literal["approved", "rejected"]
    decided_by: str
    decided_at: str
    #: The rules that the revision changes, as they were at that moment.
    before: Document
    #: The `auto_release` that an approval put in force, if it changed that. None ends the standing approval.
    auto_release: NotRequired[Document | None]
    #: The calendar that it names, as it was written then. A later plant cannot widen these hours.
    calendar: NotRequired[Document]


class _Activation(NamedTuple):
    plant: Plant
    extensions: tuple[LoadedExtension, ...]
    failure: str | None


@dataclass(frozen=True)
class Setup:
    """A setup is the plant in force, with its approved drafts and its extensions applied.

    It resolves each part on first use. Any change to the plant or the rules makes a new setup.
    """

    #: The versions that have applied, oldest first. The last is in force.
    versions: list[PlantVersion]
    time: TimeBase
    #: The rules of approved drafts, and `replanning` if the plant's own has another standing approval.
    overlay: Document = field(default_factory=dict)
    #: Whether the overlay holds rules that are only being tried out.
    is_preview: bool = False

    @property
    def rules(self) -> Document:
        """Returns the rules in force as they were written. None stands for a rule's default."""
        return {rule: self.versions[-1].event.data.get(rule) for rule in RULES} | self.overlay

    @property
    def plant(self) -> Plant:
        """Returns the plant as its extensions have prepared it."""
        return self._activation.plant

    @property
    def extensions(self) -> tuple[LoadedExtension, ...]:
        return self._activation.extensions

    @property
    def failure(self) -> str | None:
        """Says why the extensions do not load or the drafts do not fit. Such a site is only observed."""
        return self._activation.failure

    @cached_property
    def _activation(self) -> _Activation:
        event, plant = self.versions[-1]
        try:
            if self.overlay:
                plant = validate_plant(event.data | self.overlay)
            return _Activation(*activate(plant), failure=None)
        except InputError as error:
            failure = str(error)
            if self.overlay and not self.is_preview:
                failure += f" (approved drafts set {', '.join(self.overlay)}; revise those or roll them back)"
            return _Activation(plant, (), failure)

    @cached_property
    def resources(self) -> dict[str, Resource]:
        return resources_of(self.plant, self.time)

    @cached_property
    def commitments(self) -> Commitments:
        return commitments_of(self.plant, self.time)

    @cached_property
    def workplans(self) -> dict[str, Workplan]:
        """Returns the workplans by id. One that a later plant drops still serves the orders that name it."""
        plants = [*(version.plant for version in self.versions), self.plant]
        return {workplan.id: workplan for plant in plants for workplan in plant.workplans}

    @cached_property
    def order_events(self) -> dict[str, list[Event]]:
        """Returns the `order.created` events that the plants' own orders and jobs stand for, by order.

        An order has one event for each version of the plant that changes it.
        """
        events_by_order: dict[str, list[Event]] = {}
        for event, plant in self.versions:
            documents = [data for key in ("orders", "jobs") for data in event.data.get(key) or ()]
            for index, (demand, data) in enumerate(zip(plant.orders + plant.jobs, documents, strict=True)):
                events = events_by_order.setdefault(demand.id, [])
                if not events or events[-1].data != data:
                    # They sort before the real events of that instant, in the order of the plant.
                    events.append(Event(event.time, DERIVED_RANK, index, "", "", "order.created", data))
        return events_by_order

    @cached_property
    def materials(self) -> dict[str, list[tuple[float, MaterialSpec]]]:
        """Returns each material's entry in each version of the plant, with the version's time."""
        entries: dict[str, list[tuple[float, MaterialSpec]]] = {}
        for event, plant in self.versions:
            for material in plant.materials:
                entries.setdefault(material.id, []).append((event.time, material))
        return entries


@dataclass
class Configuration:
    """Collects a site's plants, drafts and decisions, and derives its setup and its revisions from them."""

    #: All plants that were sent, oldest first, whether or not they apply.
    versions: list[PlantVersion] = field(default_factory=list)
    #: The revision id of the initial plant, which set the site up and whose rules need no approval.
    initial_revision: str | None = None
    #: Once a person has decided anything, a plant dated earlier no longer takes the initial one's place.
    is_initial_fixed: bool = False
    #: By revision, in the order in which they were made.
    decisions: dict[str, RevisionDecision] = field(default_factory=dict)
    drafts: dict[str, Draft] = field(default_factory=dict)

    # These two are derived from the fields above.
    setup: Setup | None = None
    revisions: list[Revision] = field(default_factory=list)

    @property
    def in_force(self) -> str | None:
        """Returns the id of the last approved revision, or else that of the initial plant."""
        for revision, decision in reversed(self.decisions.items()):
            if decision["status"] == "approved":
                return revision
        return self.initial_revision

    @property
    def standing_approval(self) -> StandingApproval | None:
        """Returns the `auto_release` in force, with the admin and the revision that last changed it."""
        setup = self.setup
        revision = self._last_auto_release_revision()
        if setup is None or revision is None or setup.failure:
            return None
        rule = auto_release_in(setup.rules)
        if rule is None:
            return None
        decision = self.decisions[revision]
        if rule.calendar is not None and "calendar" not in decision:
            return None
        calendar = Calendar.model_validate(decision["calendar"]) if "calendar" in decision else None
        return StandingApproval(rule, decision["decided_by"], revision, hours_of(calendar, setup.time))

    @property
    def initial_request(self) -> str | None:
        """Returns the id of the revision in which the initial plant asks for a standing approval, if it does.

        It is not the initial plant's own id, so that approving it changes `in_force` like any other revision.
        """
        return self.initial_revision and "a" + self.initial_revision.removeprefix("r")

    def add(self, event: Event) -> None:
        """Takes in a `plant.configured`."""
        if self.initial_revision is None or self._replaces_initial(event):
            self.initial_revision = revision_id(event)
        self.versions.append(PlantVersion(event, validate_plant(event.data)))
        self.versions.sort(key=lambda version: version.event)
        self._derive()

    def decide(self, decision: RevisionDecided, time: str) -> None:
        """Takes in an admin's decision on a revision."""
        name = decision["revision"]
        changed_rules = next((revision.rules for revision in self.revisions if revision.id == name), {})
        before = {rule: self.setup.rules[rule] for rule in changed_rules} if self.setup else {}
        made = RevisionDecision(
            status=decision["status"], decided_by=decision["by"], decided_at=time, before=before
        )
        if made["status"] == "approved" and auto_release_in(changed_rules) != auto_release_in(before):
            made["auto_release"] = written_auto_release(changed_rules)
        self.decisions[name] = made
        self.is_initial_fixed = True
        self._derive()
        if made.get("auto_release") and self.setup and (calendar := _calendar_of_auto_release(self.setup)):
            made["calendar"] = calendar

    def draft(self, draft: Draft) -> None:
        """Takes in a draft, which waits for a decision."""
        self.drafts[draft["revision"]] = draft
        self._derive()

    def _status(self, revision: str, undecided: str) -> str:
        decision = self.decisions.get(revision)
        return decision["status"] if decision else undecided

    def _initial_version(self) -> PlantVersion | None:
        return next(
            (version for version in self.versions if revision_id(version.event) == self.initial_revision),
            None,
        )

    def _replaces_initial(self, event: Event) -> bool:
        """Tells whether a plant takes the initial one's place because it is dated earlier.

        One that asks for a standing approval keeps its place. Otherwise its `auto_release` would become a
        change in later plants, whose revisions an admin may have read without it.
        """
        initial = self._initial_version()
        if initial is None or self.is_initial_fixed or initial.plant.replanning.auto_release:
            return False
        return event < initial.event

    def _last_auto_release_revision(self) -> str | None:
        """Returns the id of the last approved revision that began, changed or ended a standing approval."""
        return next((name for name, made in reversed(self.decisions.items()) if "auto_release" in made), None)

    def _granted_auto_release(self) -> Document | None:
        revision = self._last_auto_release_revision()
        return self.decisions[revision]["auto_release"] if revision else None

    def _derive(self) -> None:
        """Works out the revisions and the setup. An unchanged setup stays the same object."""
        initial = self._initial_version()
        if initial is None:
            return
        applied, plant_revisions = self._sift_versions(initial)
        latest = applied[-1]
        self.revisions = [_superseded_if_older(revision, latest.event.time) for revision in plant_revisions]
        for name, draft in self.drafts.items():
            undecided = "open" if draft["base"] == self.in_force else "superseded"
            self.revisions.append(Revision(name, None, self._status(name, undecided), draft["rules"]))
        overlay = self._overlay(latest)
        if self.setup is None or applied != self.setup.versions or overlay != self.setup.overlay:
            time = TimeBase.of(latest.plant.origin, latest.plant.timezone, math.floor(initial.event.time))
            self.setup = Setup(applied, time, overlay)
        if initial.plant.replanning.auto_release:
            self.revisions.insert(0, self._initial_request_revision(initial, self.setup))

    def _initial_request_revision(self, initial: PlantVersion, setup: Setup) -> Revision:
        """Returns the revision that adds the initial plant's `auto_release` to the rules, and nothing else.

        It stays open for as long as the plant in force asks for the same, and no admin has granted another.
        """
        name = self.initial_request
        assert name is not None
        is_still_asked = (
            auto_release_in(setup.versions[-1].event.data) == initial.plant.replanning.auto_release
        )
        is_open = is_still_asked and self._last_auto_release_revision() is None
        before = self.decisions[name]["before"] if name in self.decisions else setup.rules
        rules = with_auto_release(
            {"replanning": before.get("replanning")}, written_auto_release(initial.event.data)
        )
        return Revision(name, initial.event, self._status(name, "open" if is_open else "superseded"), rules)

    def _sift_versions(self, initial: PlantVersion) -> tuple[list[PlantVersion], list[Revision]]:
        """Returns the versions that apply, and a revision for each version that changes the rules."""
        applied: list[PlantVersion] = []
        revisions = []
        for version in self.versions:
            previous = applied[-1] if applied else initial
            changed_rules = self._changed_rules(previous, version)
            name = revision_id(version.event)
            status = self._status(name, undecided="open")
            if version is initial or status == "approved" or (status == "open" and not changed_rules):
                applied.append(version)
            if changed_rules and version is not initial:
                revisions.append(Revision(name, version.event, status, changed_rules))
        return applied, revisions

    def _changed_rules(self, previous: PlantVersion, version: PlantVersion) -> Document:
        """Returns the rules in which a plant differs from the one before it.

        A plant that only repeats an `auto_release` does not ask for it. Its revision keeps the one in force.
        """
        rules = {
            rule: version.event.data.get(rule)
            for rule in RULES
            if getattr(version.plant, rule) != getattr(previous.plant, rule)
        }
        is_repeated = version.plant.replanning.auto_release == previous.plant.replanning.auto_release
        if "replanning" not in rules or not is_repeated:
            return rules
        decision = self.decisions.get(revision_id(version.event))
        kept = written_auto_release(decision["before"]) if decision else self._granted_auto_release()
        return with_auto_release(rules, kept)

    def _overlay(self, latest: PlantVersion) -> Document:
        """Returns the rules that take the place of the plant's own, with the standing approval in force."""
        overlay = self._drafted_rules()
        written = {"replanning": latest.event.data.get("replanning")} | overlay
        granted = self._granted_auto_release()
        return overlay if written_auto_release(written) == granted else with_auto_release(written, granted)

    def _drafted_rules(self) -> Document:
        """Returns the rules that approved drafts set. For each rule, the revision approved last decides."""
        overlay: Document = {}
        for name, decision in self.decisions.items():
            if decision["status"] != "approved" or name == self.initial_request:
                continue
            if name in self.drafts:
                overlay |= self.drafts[name]["rules"]
            else:
                overlay = {rule: value for rule, value in overlay.items() if rule not in decision["before"]}
        return overlay


def _calendar_of_auto_release(setup: Setup) -> Document | None:
    """Returns the calendar that the standing approval names, as the plant in force writes it."""
    rule = auto_release_in(setup.rules)
    written = setup.versions[-1].event.data.get("calendars") or ()
    return next((calendar for calendar in written if rule and str(calendar["id"]) == rule.calendar), None)


def revision_id(event: Event) -> str:
    """Returns the revision id of a `plant.configured`, which depends only on its source and its id."""
    return "r" + sha256(ascii(event.key).encode()).hexdigest()[:12]


def _superseded_if_older(revision: Revision, time: float) -> Revision:
    """Marks an open revision as superseded if its plant is dated before `time`."""
    if revision.status == "open" and revision.event and revision.event.time < time:
        return revision._replace(status="superseded")
    return revision
