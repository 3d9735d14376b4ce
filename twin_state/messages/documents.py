"""Defines the JSON types of proposals, releases, pins and scenarios. docs/loop.md explains them to users.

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
    """A pin fixes an operation's resource, its start, or a window `from` and `to`."""

    resource: str
    start: ShownTime
    #: Who put the pin in force, and when. A scenario's pin has neither until its plan is released.
    by: str
    at: str


class OperationPin(PinDocument):
    """This is a pin in force, with the operation that it holds."""

    operation: str


#: New pins by operation. None takes an earlier pin off.
PinChanges = dict[str, PinDocument | None]


class CauseDocument(TypedDict):
    """A cause is one reason for a proposal, with a sentence for the planner."""

    #: An event's type, or a word for something that the twin noticed.
    kind: str
    #: The id of what it is about, or empty.
    subject: str
    message: str


class PlaceDocument(TypedDict):
    """A place says where and when a plan starts an operation."""

    resource: str
    start: ShownTime
    #: The other resources that it uses.
    needs: NotRequired[list[str]]


_Places = TypedDict("_Places", {"from": PlaceDocument | None, "to": PlaceDocument | None})


class ChangeDocument(_Places):
    """A change says how an operation leaves the released plan. `from` or `to` is null if a plan lacks it."""

    operation: str
    change: ChangeKind


class PlanFigures(TypedDict):
    """Plans are compared by these figures."""

    #: An order that is blocked counts as late.
    late_orders: int
    #: The seconds by which all orders together are late. A blocked order with a date counts a day at least.
    lateness: int
    #: When the last order ends.
    finish: ShownTime | None
    #: How many unstarted operations leave the resource or the start that they were released with.
    moved: int
    blocked: int
    blocked_orders: NotRequired[int]
    #: What the blocked work costs by priority and due date. An undated order of priority 1 costs about 1.
    blocked_cost: NotRequired[float]
    broken_commitments: int
    missed_deadlines: int
    measures: dict[str, float]


class OrderEnd(TypedDict):
    """Says when an order ends in one plan, and how many seconds late that is. A blocked order has no end."""

    end: ShownTime | None
    late_by: int


class LateOrder(TypedDict):
    """This order is late in one of the compared plans. Its end is given for each plan that has it."""

    order: str
    due: ShownTime | None
    released: NotRequired[OrderEnd | None]
    projection: NotRequired[OrderEnd | None]
    proposal: NotRequired[OrderEnd | None]
    baseline: NotRequired[OrderEnd | None]
    scenario: NotRequired[OrderEnd | None]


class ComparisonDocument(TypedDict):
    """A comparison shows several plans side by side."""

    comparison: dict[ComparedPlan, PlanFigures]
    late_orders: list[LateOrder]


class DecisionCounts(TypedDict):
    """These count the unstarted operations that a proposal treats otherwise than the released plan."""

    #: The released plan has no place for them.
    added: int
    #: They are still ordered, but are blocked now or on a route that is no longer taken.
    dropped: int
    #: They are no longer ordered.
    cancelled: int
    #: They have another resource, mode or crew.
    reassigned: int
    #: The fewest that must be moved on their machines to turn the released order into this one.
    reordered: int
    #: How many others only start at another time, by a minute or more.
    shifted: int


class ChosenScenario(TypedDict):
    """A person chose this scenario or alternative, and a proposal follows it."""

    name: str
    by: str
    #: The scenario's assumptions in words. The proposal rests on the observed facts without them.
    left_out: list[str]
    #: The position of the record that promoted it.
    position: int


class ProposalBase(TypedDict):
    """These keys of a proposal are small enough to stay in memory for good."""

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
    decisions: NotRequired[DecisionCounts]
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
    """This is a proposal as its journal record holds it."""

    late_orders: NotRequired[list[LateOrder]]
    #: It is None if the plant turns forecasts off.
    forecast: NotRequired[ForecastDocument | None]
    plan: PlanDocument
    #: What doing nothing leads to: the released resources and order on the observed state.
    projection: PlanOutcome
    changes: list[ChangeDocument]


class ProposalHeader(ProposalBase):
    """A header says what has become of a proposal, and leaves out its plan and its other large parts."""

    status: ProposalStatus
    #: The position of the journal record that holds all of it.
    record: int
    decided_by: NotRequired[str]
    decided_at: NotRequired[str]
    #: Why it was rejected or superseded.
    reason: NotRequired[str | None]
    #: The version as which it was released.
    version: NotRequired[int]
    #: The revision whose standing approval released it, if no planner did.
    standing: NotRequired[str]


class WholeProposal(ProposalHeader, ProposalDocument):
    """A whole proposal has all its parts, and says what has become of it."""


class ReleaseDocument(TypedDict):
    """A release holds the proposal's plan, re-timed on the state at the moment of its approval."""

    proposal: str
    version: int
    #: The version that was in force before, or 0. The changes are against that version.
    replaces: int
    plan: PlanDocument
    changes: list[ChangeDocument]
    #: The pins that come into force with it.
    pins: NotRequired[PinChanges]


class VersionedPlan(PlanDocument):
    """This is a released plan with the version by which an MES acknowledges it."""

    version: int


class ReleasedPlan(VersionedPlan):
    """This is the plan in force, with its version and its changes against the version before."""

    proposal: str
    approved_by: str
    released_at: str
    #: The revision whose standing approval gave the release, if no planner did.
    standing: NotRequired[str]
    #: Whether a `release.acknowledged` has come for this version.
    acknowledged: bool
    changes: list[ChangeDocument]


class SolvedUnder(TypedDict):
    """Says what was in force when a what-if was solved. It can be promoted only while that still is."""

    #: The version of the released plan.
    plan: int
    #: The revision of the rules.
    rules: str | None
    pins: PinChanges


class ScenarioDocument(TypedDict):
    """A scenario is a named list of edits. This is its last saved revision."""

    id: str
    #: It counts how often the scenario has been saved.
    revision: int
    name: str
    #: The edits as they were written. docs/console.md lists their kinds.
    edits: list[Document]
    by: str
    at: str


class DecisionDocument(TypedDict):
    """A decision is one entry in the log of who decided what."""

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
    #: The revision whose standing approval released it, if no planner did. `by` is then its admin.
    standing: NotRequired[str]
    reason: NotRequired[str]
    note: NotRequired[str]
    #: The id and the revision of a scenario that was saved or solved.
    scenario: NotRequired[str]
    revision: NotRequired[int]
