"""The types of a plan as plantwin writes it in JSON. A key for a feature is there only where it is used."""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

from core.model.plan import ActivityKind
from core.plant.replanning import Dimension

#: ISO 8601 text, or seconds if the plant has no origin. The plant of a twin always has one.
ShownTime = str | int


class PhaseDocument(TypedDict):
    """The times of one phase of an operation or an activity."""

    start: ShownTime
    end: ShownTime


class WorkDocument(TypedDict):
    """The keys that an operation and an activity share: where and when it runs."""

    id: str
    resource: str
    start: ShownTime
    end: ShownTime
    #: Which of its modes it runs in, counted from 0, where it has several.
    mode: NotRequired[int]
    #: The other resources that it uses.
    needs: NotRequired[list[str]]
    #: Its phases, where it has several. Started work lists only those that are left.
    phases: NotRequired[list[PhaseDocument]]


class ActivityDocument(WorkDocument):
    """A supporting activity of an operation, such as a changeover."""

    kind: ActivityKind
    #: The seconds of work that are left, if it has begun.
    remaining_work: NotRequired[int]


class PlacementDocument(WorkDocument):
    """A planned operation. Started work keeps its actual start."""

    job: str
    #: When paused work goes on.
    resume: NotRequired[ShownTime]
    #: When its product is ready, if follow-ups hold it beyond the end.
    ready: NotRequired[ShownTime]
    activities: NotRequired[list[ActivityDocument]]
    #: Whether its preparation had begun, so that `activities` has only the rest of it.
    prepared: NotRequired[bool]


class BlockedDocument(TypedDict):
    """An operation that cannot be planned."""

    operation: str
    reason: str
    #: The work that is blocked only because it comes after this.
    waiting: list[str]
    #: The rule of the plant that stands in the way, unless the cause is a lack of material or resources.
    constraint: NotRequired[str]


class BrokenCommitmentDocument(TypedDict):
    """A pin or a part of the freeze that the plan does not keep."""

    #: For a pinned route, this names the choice.
    operation: str
    reason: str
    kind: Literal["pin", "freeze"]
    #: The parts of the commitment that are broken.
    dimensions: list[Dimension]


class MissedDeadlineDocument(TypedDict):
    """A deadline or a maximum lag that the plan misses."""

    operation: str
    reason: str
    #: The seconds past the limit, or None if the operation is blocked.
    late_by: int | None
    #: A plain deadline has no `kind`.
    kind: NotRequired[Literal["max_lag"]]


class BrokenRuleDocument(TypedDict):
    """An extension's rule or a machine's cleanup that the plan does not keep."""

    rule: str
    reason: str


class AllocationDocument(TypedDict):
    """A part of what an operation consumes, and where it comes from."""

    operation: str
    material: str
    quantity: float
    source: Literal["stock", "receipt", "operation"]
    #: The receipt's name, if it has one.
    delivery: NotRequired[str]
    #: The operation that makes the material.
    producer: NotRequired[str]
    #: When the source has the material. For stock, that is when the plan begins.
    at: ShownTime


class ConstructionStepDocument(TypedDict):
    """One choice in the construction of a plan."""

    operation: str
    #: The policies that it does not keep, each with what allows that: `priority`, `fallback` or `waived`.
    exceptions: NotRequired[dict[str, str]]
    #: Whether it was taken over from an earlier plan, and so not judged again.
    kept: NotRequired[bool]


class PlanOutcome(TypedDict):
    """A plan without its operations: its measures, and what it does not achieve."""

    measures: dict[str, float]
    blocked: list[BlockedDocument]
    broken_commitments: list[BrokenCommitmentDocument]
    missed_deadlines: list[MissedDeadlineDocument]
    broken_rules: NotRequired[list[BrokenRuleDocument]]
    #: The route that is taken for each choice.
    routes: NotRequired[dict[str, str]]
    allocations: NotRequired[list[AllocationDocument]]
    #: If the plant has policies, this lists the movable work in the order in which it was chosen.
    construction: NotRequired[list[ConstructionStepDocument]]


class PlanDocument(PlanOutcome):
    """A plan. Its operations are in order of start, and none comes before its predecessors."""

    operations: list[PlacementDocument]
