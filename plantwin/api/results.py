"""The types of what `plantwin.solve` and `plantwin.check` return. At run time these are plain dicts."""

from typing import NotRequired

from typing_extensions import TypedDict

from core.model.plan import Document
from core.model.plan_types import PlanDocument


class SearchOutcome(TypedDict):
    """The work that a search did, and how it ended."""

    evaluations: int
    #: The number of search threads.
    strands: int
    #: The evaluations of each phase, for a method that has several.
    phases: NotRequired[dict[str, int]]
    #: The best dispatch policy, for a method that searches for one.
    policy: NotRequired[Document]
    #: How long it searched. A search with a count of evaluations lacks it, so that its result never varies.
    seconds: NotRequired[float]
    #: What stands in the way, if no plan was found that keeps every constraint.
    shortfall: NotRequired[str]


class SearchReport(SearchOutcome):
    """How a plan was found."""

    method: str
    seed: int


class SearchFindings(TypedDict):
    """The keys that `solve` adds to a plan."""

    search: SearchReport
    #: With `pareto`, the plans that trade one objective against another. The best plan comes first.
    front: NotRequired[list[PlanDocument]]


class SolvedPlan(PlanDocument, SearchFindings):
    """The best plan that was found."""


class ViolationDocument(TypedDict):
    """One way in which a plan breaks a rule of its plant."""

    rule: str
    subject: str
    message: str


class CheckReport(TypedDict):
    """The checker's verdict on a plan."""

    valid: bool
    violations: list[ViolationDocument]
    #: The measures as the checker computes them, whatever the plan claims.
    measures: dict[str, float]
