"""Defines a plan. `core.model.plan_document` writes and reads it as users see it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from core.plant.replanning import Dimension

#: A JSON object whose keys no type describes.
Document = dict[str, Any]

#: The kinds of supporting activity. Before an operation come the clearing and the changeover that a change of
#: family asks for, its own preparation, and for paused work the restart. After it come its follow-up, and
#: for a machine's last operation the cleanup.
ActivityKind = Literal["clearing", "changeover", "preparation", "restart", "follow_up", "cleanup"]

#: The start and the end of each phase, where there are several.
Phases = tuple[tuple[int, int], ...]


class PlannedActivity(NamedTuple):
    """Where and when one of an operation's supporting activities runs."""

    id: str
    kind: ActivityKind
    resource: str
    start: int
    end: int
    #: Which of the activity's modes, counted from 0, where it has several.
    mode: int | None = None
    phases: Phases = ()
    #: The other resources that it uses.
    needs: tuple[str, ...] = ()
    #: The seconds of work that are left, if it has begun.
    work: int | None = None


class Placement(NamedTuple):
    """Where and when an operation runs. Started work keeps its actual start."""

    id: str
    job: str
    resource: str
    start: int
    end: int
    #: When paused work goes on.
    resume: int | None = None
    #: Which of the operation's modes, counted from 0, where it has several on this resource.
    mode: int | None = None
    #: When its product is ready, if follow-ups hold it beyond the end.
    held_until: int | None = None
    #: For started work, only the phases that are left.
    phases: Phases = ()
    #: The other resources that it uses.
    needs: tuple[str, ...] = ()
    activities: tuple[PlannedActivity, ...] = ()
    #: Whether its preparation had begun, so that `activities` has only the rest of it.
    prepared: bool = False

    @property
    def ready(self) -> int:
        """When its product is ready for its successors."""
        return self.end if self.held_until is None else self.held_until


class Allocation(NamedTuple):
    """Part of what an operation consumes, and where it comes from."""

    operation: str
    material: str
    units: int
    source: Literal["stock", "receipt", "operation"]
    #: The delivery or the producing operation; empty for stock and for a receipt without a name.
    name: str
    #: When the source has it; for stock, when the plan begins.
    at: int


class ConstructionStep(NamedTuple):
    """One choice in the construction of a plan."""

    operation: str
    #: The policies that it does not keep, each with what allows that: `priority`, `fallback` or `waived`.
    exceptions: tuple[tuple[str, str], ...] = ()
    #: Whether it was taken over from an earlier plan, and so not judged again.
    kept: bool = False


class Blocked(NamedTuple):
    """An operation that cannot be planned."""

    operation: str
    reason: str
    #: The work that is blocked only because it comes after this.
    waiting: tuple[str, ...] = ()
    #: The rule of the plant that stands in the way, unless the cause is a lack of material or resources.
    constraint: str | None = None


class BrokenCommitment(NamedTuple):
    """A pin or a part of the freeze that the plan does not keep."""

    #: For a pinned route, this names the choice.
    operation: str
    reason: str
    kind: Literal["pin", "freeze"] = "pin"
    #: The parts of the commitment that are broken.
    dimensions: tuple[Dimension, ...] = ()


class MissedDeadline(NamedTuple):
    """A deadline or a maximum lag that the plan misses."""

    operation: str
    reason: str
    #: The seconds past the limit, or None if the operation is blocked.
    late_by: int | None = None
    #: A maximum lag is a deadline for the start.
    kind: Literal["deadline", "max_lag"] = "deadline"

    @property
    def limit(self) -> str:
        """What is missed, in the words of a message."""
        return "maximum lag" if self.kind == "max_lag" else "deadline"


class BrokenRule(NamedTuple):
    """An extension's rule or a machine's cleanup that the plan does not keep."""

    #: The extension's name, or `cleanup of <machine>`.
    rule: str
    reason: str


@dataclass(frozen=True)
class Plan:
    """A plan says where and when each operation runs, and what it does not achieve."""

    #: They are in order of start, and none comes before its predecessors.
    operations: tuple[Placement, ...]
    measures: dict[str, float] = field(default_factory=dict)
    blocked: tuple[Blocked, ...] = ()
    broken_commitments: tuple[BrokenCommitment, ...] = ()
    missed_deadlines: tuple[MissedDeadline, ...] = ()
    broken_rules: tuple[BrokenRule, ...] = ()
    #: The route taken for each choice. The operations of the others are neither planned nor blocked.
    routes: dict[str, str] = field(default_factory=dict)
    allocations: tuple[Allocation, ...] = ()
    #: Where the plant has policies: the work that was free to move, in the order in which it was chosen.
    construction: tuple[ConstructionStep, ...] = ()

    @cached_property
    def placements(self) -> dict[str, Placement]:
        """The planned operations by their ids."""
        return {placed.id: placed for placed in self.operations}

    @property
    def broken_pins(self) -> list[BrokenCommitment]:
        return [broken for broken in self.broken_commitments if broken.kind == "pin"]
