"""The types of proposals, releases, pins and scenarios in JSON. docs/loop.md explains them to users.

A key that the journals of earlier releases lack is `NotRequired`, although it is always written now.
"""

from typing import Annotated, Literal, NotRequired, TypeVar

from pydantic import GetPydanticSchema
from typing_extensions import TypedDict

from core.model.plan import Document
from core.model.plan_types import PlanDocument, PlanOutcome, ShownTime
from core.simulation.forecast_types import ForecastDocument

T = TypeVar("T")

#: A document that pydantic passes through as it is. Validation would reorder its keys, turn whole numbers
#: into floats and drop the keys of a later release, so that workers would write different journals.
Verbatim = Annotated[T, GetPydanticSchema(lambda _, handler: handler(Document))]

#: What became of a review that was carried through.
ReviewOutcome = Literal["holds", "proposed", "amended", "withdrawn"]
ProposalStatus = Literal["open", "released", "rejected", "superseded"]
ChangeKind = Literal["added", "moved", "reassigned", "blocked", "removed"]
#: A proposal compares the first three of these plans, and a what-if the last two.
ComparedPlan = Literal["released", "projection", "proposal", "baseline", "scenario"]

# `from` is a keyword, so it cannot be declared in a class.
_Window = TypedDict("_Window", {"from": ShownTime, "to": ShownTime}, total=False)


class PinDocument(_Window, total=False):
    """What a planner has fixed of an operation: its resource, its start, or a window `from` and `to`."""

    resource: str
    start: ShownTime
    #: Who put the pin in force, and when. A scenario's pin has neither until its plan is released.
    by: str
    at: str


class OperationPin(PinDocument):
    """A pin in force, with the operation that it holds."""

    operation: str


#: New pins by operation. None takes an earlier pin off.
PinChanges = dict[str, PinDocument | None]


class CauseDocument(TypedDict):
    """One reason for a proposal, with a sentence for the planner."""

    #: An event's type, or a word for something that the twin noticed.
    kind: str
    #: The id of what it is about, or empty.
    subject: str
    message: str


class PlaceDocument(TypedDict):
    """Where and when a plan starts an operation."""

    resource: str
    start: ShownTime
    #: The other resources that it uses.
    needs: NotRequired[list[str]]


_Places = TypedDict("_Places", {"from": PlaceDocument | None, "to": PlaceDocument | None})


class ChangeDocument(_Places):
    """How an operation differs from the released plan. `from` or `to` is null where a plan lacks it."""

    operation: str
    change: ChangeKind


class PlanFigures(TypedDict):
    """The figures by which plans are compared."""

    #: An order that is blocked counts as late.
    late_orders: int
    #: The seconds by which all orders together are late.
    lateness: int
    #: When the last order ends.
    finish: ShownTime | None
    #: How many unstarted operations leave the resource or the start that they were released with.
    moved: int
    blocked: int
    broken_commitments: int
    missed_deadlines: int
    measures: dict[str, float]


class OrderEnd(TypedDict):
    """When an order ends in one plan, and how many seconds late that is. A blocked order has no end."""

    end: ShownTime | None
    late_by: int


class LateOrder(TypedDict):
    """An order that is late in any of the compared plans, with its end in each one that has it."""

    order: str
    due: ShownTime | None
    released: NotRequired[OrderEnd | None]
    projection: NotRequired[OrderEnd | None]
    proposal: NotRequired[OrderEnd | None]
    baseline: NotRequired[OrderEnd | None]
    scenario: NotRequired[OrderEnd | None]


class ComparisonDocument(TypedDict):
    """Several plans side by side."""

    comparison: dict[ComparedPlan, PlanFigures]
    late_orders: list[LateOrder]


class ChosenScenario(TypedDict):
    """The scenario or alternative that a person chose, and that a proposal follows."""

    name: str
    by: str
    #: The scenario's assumptions in words. The proposal rests on the observed facts without them.
    left_out: list[str]
    #: The position of the record that promoted it.
    position: int


class ProposalBase(TypedDict):
    """The keys of a proposal that are small enough to stay in memory for good."""

    id: str
    created_at: str
    #: The version of the released plan that it would replace, or 0.
    base_version: int
    #: What happened, and then what that does to the released plan.
    causes: list[CauseDocument]
    #: A sentence or two for the planner.
    summary: NotRequired[str]
    #: The revision of the rules under which it was made.
    revision: NotRequired[str | None]
    comparison: NotRequired[dict[ComparedPlan, PlanFigures]]
    released_plan_holds: bool
    #: Whether it misses a deadline or breaks a pin or a rule, which the approver must acknowledge.
    needs_acknowledgement: bool
    measures: dict[str, float]
    #: The journal position of the state that was reviewed. This and the next four keys reproduce the search.
    position: int
    seed: int
    evaluations: int
    #: The number of search threads.
    strands: int
    #: The version of the search engine.
    engine: int
    scenario: NotRequired[ChosenScenario]
    #: The chosen scenario's pins, which come into force with its release.
    pins: NotRequired[PinChanges]


class ProposalDocument(ProposalBase):
    """A proposal as its journal record holds it."""

    late_orders: NotRequired[list[LateOrder]]
    #: It is None if the plant turns forecasts off.
    forecast: NotRequired[ForecastDocument | None]
    plan: PlanDocument
    #: What doing nothing leads to: the released plan, re-timed on the observed state.
    projection: PlanOutcome
    changes: list[ChangeDocument]


class ProposalHeader(ProposalBase):
    """A proposal without its plan and its other large parts, and with what has become of it."""

    status: ProposalStatus
    #: The position of the journal record that holds all of it.
    record: int
    decided_by: NotRequired[str]
    decided_at: NotRequired[str]
    #: Why it was rejected or superseded.
    reason: NotRequired[str | None]
    #: The version as which it was released.
    version: NotRequired[int]


class WholeProposal(ProposalHeader, ProposalDocument):
    """A proposal with all its parts, and with what has become of it."""


class ReleaseDocument(TypedDict):
    """What an approval releases: the proposal's plan, re-timed on the state at that moment."""

    proposal: str
    version: int
    #: The version that was in force before, or 0. The changes are against that version.
    replaces: int
    plan: PlanDocument
    changes: list[ChangeDocument]
    #: The pins that come into force with it.
    pins: NotRequired[PinChanges]


class VersionedPlan(PlanDocument):
    """A released plan with the version by which an MES acknowledges it."""

    version: int


class ReleasedPlan(VersionedPlan):
    """The plan in force, with its version and its changes against the version before."""

    proposal: str
    approved_by: str
    released_at: str
    #: Whether a `release.acknowledged` has come for this version.
    acknowledged: bool
    changes: list[ChangeDocument]


class SolvedUnder(TypedDict):
    """What was in force when a what-if was solved. It can be promoted only while all of that still is."""

    #: The version of the released plan.
    plan: int
    #: The revision of the rules.
    rules: str | None
    pins: PinChanges


class ScenarioDocument(TypedDict):
    """A named list of edits, as it was last saved."""

    id: str
    #: It counts how often the scenario has been saved.
    revision: int
    name: str
    #: The edits as they were written. docs/console.md lists their kinds.
    edits: list[Document]
    by: str
    at: str


class DecisionDocument(TypedDict):
    """An entry in the log of who decided what."""

    #: The position of its journal record.
    position: int
    by: str
    at: str
    #: A word such as `approved` or `pinned`.
    action: str
    #: The proposal, operation, scenario or revision that it is about.
    subject: str | None
    #: The version that an approval released.
    version: NotRequired[int]
    reason: NotRequired[str]
    note: NotRequired[str]
    #: The id and the revision of a scenario that was saved or solved.
    scenario: NotRequired[str]
    revision: NotRequired[int]
