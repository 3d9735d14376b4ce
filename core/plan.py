"""A plan, and the document that users read and write it as."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, NotRequired

from pydantic import ConfigDict, Field, TypeAdapter, with_config
from typing_extensions import TypedDict

from core.replanning import Dimension
from core.times import Instant, TimeBase
from core.validation import Name

Document = dict[str, Any]


class Placement(NamedTuple):
    """Where and when an operation runs. Started work keeps its actual start."""

    id: str
    job: str
    resource: str
    start: int
    end: int
    #: When paused work goes on; the resource is free for other work until then.
    resume: int | None = None
    #: Which of the operation's modes, counted from 0, where it has several on this resource.
    mode: int | None = None


class Blocked(NamedTuple):
    operation: str
    reason: str
    #: The work that is blocked only because it comes after this.
    waiting: tuple[str, ...] = ()


class BrokenCommitment(NamedTuple):
    operation: str
    reason: str
    kind: Literal["pin", "freeze"] = "pin"
    dimensions: tuple[Dimension, ...] = ()


class MissedDeadline(NamedTuple):
    operation: str
    reason: str
    #: Seconds past the deadline; None where the operation is blocked.
    late_by: int | None = None


@dataclass(frozen=True)
class Plan:
    """`operations` are in order of start, and none comes before its predecessors."""

    operations: tuple[Placement, ...]
    measures: dict[str, float] = field(default_factory=dict)
    blocked: tuple[Blocked, ...] = ()
    broken_commitments: tuple[BrokenCommitment, ...] = ()
    missed_deadlines: tuple[MissedDeadline, ...] = ()

    @cached_property
    def placements(self) -> dict[str, Placement]:
        return {placed.id: placed for placed in self.operations}

    @property
    def broken_pins(self) -> list[BrokenCommitment]:
        return [broken for broken in self.broken_commitments if broken.kind == "pin"]

    def to_document(self, time: TimeBase) -> Document:
        show = time.show
        operations: list[Document] = []
        for name, job, resource, start, end, resume, mode in self.operations:
            entry = {"id": name, "job": job, "resource": resource, "start": show(start), "end": show(end)}
            if resume is not None:
                entry["resume"] = show(resume)
            if mode is not None:
                entry["mode"] = mode
            operations.append(entry)
        return {
            "operations": operations,
            "measures": self.measures,
            "blocked": [entry._asdict() | {"waiting": list(entry.waiting)} for entry in self.blocked],
            "broken_commitments": [
                entry._asdict() | {"dimensions": list(entry.dimensions)} for entry in self.broken_commitments
            ],
            "missed_deadlines": [entry._asdict() for entry in self.missed_deadlines],
        }

    @classmethod
    def from_document(cls, document: Document, time: TimeBase) -> "Plan":
        """Reads a document that `to_document` wrote or that `validate_plan` has passed."""
        resolve, entries = time.resolve, document["operations"]
        columns = (
            [entry["id"] for entry in entries],
            [entry.get("job", "") for entry in entries],
            [entry["resource"] for entry in entries],
            [resolve(entry["start"]) for entry in entries],
            [resolve(entry["end"]) for entry in entries],
            [time.optional(entry["resume"]) if "resume" in entry else None for entry in entries],
            [entry.get("mode") for entry in entries],
        )
        return cls(
            tuple(map(Placement._make, zip(*columns, strict=True))),
            document.get("measures", {}),
            tuple(
                Blocked(entry["operation"], entry.get("reason", ""), tuple(entry.get("waiting", ())))
                for entry in document.get("blocked", ())
            ),
            tuple(
                BrokenCommitment(
                    entry["operation"],
                    entry.get("reason", ""),
                    entry.get("kind", "pin"),
                    tuple(entry.get("dimensions", ())),
                )
                for entry in document.get("broken_commitments", ())
            ),
            tuple(
                MissedDeadline(entry["operation"], entry.get("reason", ""), entry.get("late_by"))
                for entry in document.get("missed_deadlines", ())
            ),
        )


_NUMBERS_AS_NAMES = ConfigDict(coerce_numbers_to_str=True)


@with_config(_NUMBERS_AS_NAMES)
class _PlacementDocument(TypedDict):
    id: Name
    job: NotRequired[Name]
    resource: Name
    start: Instant
    end: Instant
    resume: NotRequired[Instant | None]
    mode: NotRequired[Annotated[int, Field(ge=0)] | None]


@with_config(_NUMBERS_AS_NAMES)
class _Listed(TypedDict):
    operation: Name
    reason: NotRequired[str]
    kind: NotRequired[Literal["pin", "freeze"]]


class _PlanDocument(TypedDict):
    operations: list[_PlacementDocument]
    measures: NotRequired[dict[str, float]]
    blocked: NotRequired[list[_Listed]]
    broken_commitments: NotRequired[list[_Listed]]
    missed_deadlines: NotRequired[list[_Listed]]


def validate_plan(document: object) -> Document:
    """Checks the shape of a plan from outside. Other keys, such as a release's `version`, are ignored."""
    return dict(TypeAdapter(_PlanDocument).validate_python(document))
