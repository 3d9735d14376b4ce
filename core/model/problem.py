"""What is to be planned, with every name and time resolved: the one input of the scheduler and the checker.

Instants are whole seconds on the plant's `TimeBase`. Finished work is not part of a problem.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple, Protocol

from core.limits import HORIZON
from core.model.calendars import Availability
from core.model.changeovers import ChangeoverRules
from core.model.measures import FURTHER, STANDARD, Level
from core.model.plan import Placement, Plan
from core.model.work import Activity, Operation
from core.plant import Policy
from core.plant.replanning import Dimension
from core.times import TimeBase


class Job(NamedTuple):
    id: str
    release: int
    due: int | None
    priority: float
    #: None for a job that is an order by itself.
    order: str | None = None


class Order(NamedTuple):
    id: str
    release: int
    due: int | None
    priority: float


class Choice(NamedTuple):
    """Alternative routes, of which a plan takes one. Each is the set of operations that it contains."""

    job: str
    routes: Mapping[str, frozenset[str]]
    #: The route that a commitment names, and the released plan's.
    pinned: str | None = None
    released: str | None = None


class HeadStart(NamedTuple):
    """Preparation that has begun. If this is the machine's next operation and mode, only this is left."""

    operation: str
    mode: int
    clearing: tuple[Activity, ...] = ()
    changeover: tuple[Activity, ...] = ()
    preparation: tuple[Activity, ...] = ()


class Resource(NamedTuple):
    id: str
    capacity: int
    #: When it works, and when work may stay on it; None is always.
    availability: Availability
    retention: Availability | None = None
    transitions: ChangeoverRules | None = None
    #: The families of its last finished work, oldest first, and the seconds of work in the last one's run.
    families: tuple[str, ...] = ()
    campaign: int = 0
    head_start: HeadStart | None = None
    #: For extensions: its last finished work.
    last: Operation | None = None


class Receipt(NamedTuple):
    at: int
    units: int
    #: Empty where the delivery has no name.
    delivery: str = ""


class Material(NamedTuple):
    id: str
    stock: int
    #: Earliest first.
    receipts: tuple[Receipt, ...] = ()

    @property
    def supply(self) -> int:
        return self.stock + sum(receipt.units for receipt in self.receipts)


class Pin(NamedTuple):
    """What commitments fix of one operation. Modes are named as `core.model.work.mode_number` reads them."""

    resource: str | None = None
    start: int | None = None
    mode: str | None = None
    #: (activity, mode)
    activities: tuple[tuple[str, str], ...] = ()


class CommittedSequence(NamedTuple):
    """Unstarted operations that are committed to this order on a machine. Each has a pin to the machine."""

    resource: str
    operations: tuple[str, ...]
    consecutive: bool = False
    #: Whether an earlier member of a consecutive block has started, so that the first of these is due next.
    begun: bool = False


class FreezeWindow(NamedTuple):
    """Work released to start on a resource before `until` keeps these dimensions."""

    until: int
    dimensions: tuple[Dimension, ...]


#: By resource. One that is not in it has nothing frozen.
Freeze = Mapping[str, FreezeWindow]


class ExtensionVerdict(NamedTuple):
    """What an extension makes of a finished plan."""

    measures: Mapping[str, float]
    #: Why the plan breaks its rule; None if it does not.
    objection: str | None
    #: By operation, the changeover activity that it adds, with the machine filled in.
    activities: Mapping[str, Activity]


class Hooks(NamedTuple):
    """An extension's tables for one problem, and the addresses of its compiled functions; 0 for none."""

    data: Any
    allows: int
    signal: int
    changeover: int
    violation: int
    measures: Mapping[str, int]


class ActiveExtension(Protocol):
    """A user's extension, as the scheduler and the checker know it. `core.extensions` makes these."""

    name: str
    measures: tuple[str, ...]
    #: Whether it refuses some choices.
    filters: bool
    #: The changeover that it may add, and the machines on which.
    activity: Activity | None
    machines: frozenset[str]

    def compile(self, problem: "Problem", operations: Sequence[Operation]) -> Hooks: ...

    def judge(self, problem: "Problem", plan: Plan) -> ExtensionVerdict: ...


@dataclass(frozen=True)
class Problem:
    time: TimeBase
    now: int
    resources: Mapping[str, Resource]
    materials: Mapping[str, Material]
    jobs: Mapping[str, Job]
    #: Those of every route that is still possible.
    operations: Mapping[str, Operation]
    objectives: tuple[Level, ...]
    orders: Mapping[str, Order] = field(default_factory=dict)
    choices: Mapping[str, Choice] = field(default_factory=dict)
    #: Seconds from now within which all work must end.
    horizon: int = HORIZON
    #: Only for work that has not started.
    pins: Mapping[str, Pin] = field(default_factory=dict)
    sequences: tuple[CommittedSequence, ...] = ()
    #: The machines that all take jobs in one order, and the jobs that have begun there and so lead it.
    common_order: frozenset[str] = frozenset()
    leading_jobs: tuple[str, ...] = ()
    #: Each with its `resources` filled in.
    policies: tuple[Policy, ...] = ()
    extensions: tuple[ActiveExtension, ...] = ()
    #: Whether a plan may keep decisions of an earlier one, which policies then do not judge again.
    live: bool = False
    #: Pinned starts that the released plan has already missed. No time is held free for them.
    given_up: frozenset[str] = frozenset()
    #: The released plan, in order of start.
    released: Mapping[str, Placement] = field(default_factory=dict)
    freeze: Freeze = field(default_factory=dict)
    #: What one change to the released plan is worth in seconds, where no objective names stability.
    change_cost: float = 0.0

    @cached_property
    def pinned_starts(self) -> dict[str, int]:
        """The starts that are still to be kept."""
        pins = self.pins.items()
        return {name: pin.start for name, pin in pins if pin.start is not None and name not in self.given_up}

    @cached_property
    def frozen(self) -> dict[str, Placement]:
        """The released placements that the freeze protects, in order of start."""
        until = {name: frost.until for name, frost in self.freeze.items() if frost.dimensions}
        latest = max(until.values(), default=self.now)
        return {
            name: placed
            for name, placed in takewhile(lambda item: item[1].start < latest, self.released.items())
            if placed.start < until.get(placed.resource, placed.start)
            and name in self.operations
            and self.operations[name].started is None
        }

    @cached_property
    def reported_measures(self) -> tuple[str, ...]:
        named = {name for level in self.objectives for name in level}
        if any(resource.transitions for resource in self.resources.values()):
            named.add("transition_cost")
        added = (name for extension in self.extensions for name in extension.measures)
        return (*STANDARD, *filter(named.__contains__, FURTHER), *added)

    def due_of(self, operation: Operation) -> int | None:
        """The earliest of its own dates, its job's due date and its order's."""
        job = self.jobs[operation.job]
        dates = (
            operation.deadline,
            operation.due,
            job.due,
            self.orders[job.order].due if job.order else None,
        )
        return min((date for date in dates if date is not None), default=None)
