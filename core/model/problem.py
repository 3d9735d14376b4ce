"""What is to be planned, with every name and time resolved: the one input of the scheduler and the checker.

Instants are whole seconds on the plant's `TimeBase`. Finished work is not part of a problem.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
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
    """A job is a quantity that goes through its operations together."""

    id: str
    release: int
    due: int | None
    priority: float
    #: None for a job that is an order by itself.
    order: str | None = None


class Order(NamedTuple):
    """An order is a group of jobs that a customer waits for. It ends with the last of them."""

    id: str
    release: int
    due: int | None
    priority: float


class Choice(NamedTuple):
    """A choice is a job's alternative routes, of which a plan takes one. A route is a set of operations."""

    job: str
    routes: Mapping[str, frozenset[str]]
    #: The route that a commitment names.
    pinned: str | None = None
    #: The route that the released plan takes.
    released: str | None = None


class HeadStart(NamedTuple):
    """A head start is preparation that has already begun on a machine.

    If the machine's next work is this operation in this mode, only the activities listed here are left to do.
    """

    operation: str
    mode: int
    clearing: tuple[Activity, ...] = ()
    changeover: tuple[Activity, ...] = ()
    preparation: tuple[Activity, ...] = ()


class Resource(NamedTuple):
    """A resource is a machine, worker, fixture or pool, in the state that it has when the plan begins."""

    id: str
    capacity: int
    #: When it works.
    availability: Availability
    #: When work may stay on it, even paused. None means always.
    retention: Availability | None = None
    changeover_rules: ChangeoverRules | None = None
    #: The families of its last finished work, oldest first.
    families: tuple[str, ...] = ()
    #: The seconds of work that the last of those families has had in a row.
    campaign: int = 0
    head_start: HeadStart | None = None
    #: Its last finished operation, which only extensions read.
    last: Operation | None = None


class Receipt(NamedTuple):
    """A receipt is an expected delivery of material, in millionths."""

    at: int
    units: int
    #: Empty where the delivery has no name.
    delivery: str = ""


class Material(NamedTuple):
    """A material has its stock when the plan begins and its expected receipts, both in millionths."""

    id: str
    stock: int
    #: Earliest first.
    receipts: tuple[Receipt, ...] = ()

    @property
    def supply(self) -> int:
        return self.stock + sum(receipt.units for receipt in self.receipts)


class Pin(NamedTuple):
    """A pin is what commitments fix of one operation. `work.mode_number` reads its names of modes."""

    resource: str | None = None
    start: int | None = None
    mode: str | None = None
    #: Each is (activity, mode).
    activities: tuple[tuple[str, str], ...] = ()


class CommittedSequence(NamedTuple):
    """These unstarted operations must run in this order on a machine. Each is also pinned to it."""

    resource: str
    operations: tuple[str, ...]
    consecutive: bool = False
    #: Whether an earlier member of a consecutive block has started, so that the first of these is due next.
    has_started: bool = False


class FreezeWindow(NamedTuple):
    """Work that was released to start on a resource before `until` keeps these dimensions."""

    until: int
    dimensions: tuple[Dimension, ...]


#: The freeze window of each resource. A resource that is not listed has nothing frozen.
Freeze = Mapping[str, FreezeWindow]


class ExtensionVerdict(NamedTuple):
    """A verdict is what an extension makes of a finished plan."""

    measures: Mapping[str, float]
    #: Why the plan breaks its rule; None if it does not.
    objection: str | None
    #: By operation, the changeover activity that it adds, with the machine filled in.
    activities: Mapping[str, Activity]


class Hooks(NamedTuple):
    """These are an extension's tables for one problem, and the addresses of its compiled functions.

    The address is 0 for a hook that the extension does not have.
    """

    data: Any
    allows: int
    signal: int
    changeover: int
    violation: int
    measures: Mapping[str, int]


class ActiveExtension(Protocol):
    """This is a user's extension as the scheduler and the checker see it. `core.extensions` makes them."""

    name: str
    measures: tuple[str, ...]
    #: Whether it refuses some choices.
    filters: bool
    #: The changeover that it may add.
    activity: Activity | None
    #: The machines on which it may add that changeover.
    machines: frozenset[str]

    def compile(self, problem: "Problem", operations: Sequence[Operation]) -> Hooks:
        """Builds its tables and compiles its hooks, which know operations by their index in this list."""

    def judge(self, problem: "Problem", plan: Plan) -> ExtensionVerdict:
        """Runs its hooks as plain Python on a finished plan."""


@dataclass(frozen=True)
class Problem:
    """A problem is the open work, the state of the shop at `now`, and the rules that a plan must keep."""

    time: TimeBase
    now: int
    resources: Mapping[str, Resource]
    materials: Mapping[str, Material]
    jobs: Mapping[str, Job]
    #: The open operations, with those of every route that is still possible.
    operations: Mapping[str, Operation]
    objectives: tuple[Level, ...]
    orders: Mapping[str, Order] = field(default_factory=dict)
    choices: Mapping[str, Choice] = field(default_factory=dict)
    #: Seconds from now within which all work must end.
    horizon: int = HORIZON
    #: By operation, and only for work that has not started.
    pins: Mapping[str, Pin] = field(default_factory=dict)
    sequences: tuple[CommittedSequence, ...] = ()
    #: The machines that must all take the jobs in the same order.
    common_order: frozenset[str] = frozenset()
    #: The jobs that have started on those machines, and so come first in that order.
    leading_jobs: tuple[str, ...] = ()
    #: Each has its `resources` filled in.
    policies: tuple[Policy, ...] = ()
    extensions: tuple[ActiveExtension, ...] = ()
    #: Whether a plan may keep decisions of an earlier one, which policies then do not judge again.
    live: bool = False
    #: The operations whose pinned start the released plan has already missed. No time is held free for them.
    missed_pins: frozenset[str] = frozenset()
    #: The released plan, in order of start.
    released: Mapping[str, Placement] = field(default_factory=dict)
    freeze: Freeze = field(default_factory=dict)
    #: What one change to the released plan is worth in seconds, where no objective names stability.
    change_cost: float = 0.0
    #: Whether the floor waits for released starts. If not, it keeps only the released resources and order.
    is_timed: bool = True
    #: Whether further orders are likely to come while the plan runs.
    expects_orders: bool = False

    @cached_property
    def pinned_starts(self) -> dict[str, int]:
        """The pinned starts that are still to be kept, by operation."""
        pins = self.pins.items()
        return {
            name: pin.start for name, pin in pins if pin.start is not None and name not in self.missed_pins
        }

    @cached_property
    def frozen(self) -> dict[str, Placement]:
        """The released placements that the freeze protects, in order of start."""
        window_ends = {name: window.until for name, window in self.freeze.items() if window.dimensions}
        latest_end = max(window_ends.values(), default=self.now)
        frozen = {}
        for name, placed in self.released.items():
            if placed.start >= latest_end:
                break
            is_in_window = placed.start < window_ends.get(placed.resource, placed.start)
            if is_in_window and name in self.operations and self.operations[name].started is None:
                frozen[name] = placed
        return frozen

    @cached_property
    def reported_measures(self) -> tuple[str, ...]:
        """The names of the measures that a plan for this problem reports."""
        named = {name for level in self.objectives for name in level}
        if any(resource.changeover_rules for resource in self.resources.values()):
            named.add("transition_cost")
        further = (name for name in FURTHER if name in named)
        from_extensions = (name for extension in self.extensions for name in extension.measures)
        return (*STANDARD, *further, *from_extensions)

    def due_of(self, operation: Operation) -> int | None:
        """Returns the earliest of an operation's own dates, its job's due date and its order's."""
        job = self.jobs[operation.job]
        order_due = self.orders[job.order].due if job.order else None
        dates = (operation.deadline, operation.due, job.due, order_due)
        return min((date for date in dates if date is not None), default=None)
