"""What the author of an extension works with. `plantwin.extensions` offers these names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

#: A NumPy array, or the namespace that has those of `Extension.tables` as attributes.
Array = Any
Tables = Any


@dataclass(frozen=True)
class Operation:
    """Open work. Instants are whole seconds on the clock of `Work.now`."""

    id: str
    job: str
    family: str | None
    priority: float
    release: int
    due: int | None
    attributes: Mapping[str, float | str | bool]
    #: The primary resource and the seconds of work of each mode.
    resources: tuple[str, ...]
    work: tuple[int, ...]


@dataclass(frozen=True)
class Work:
    """What is to be planned. Hooks know an operation or a resource by its place in these lists."""

    now: int
    operations: Sequence[Operation]
    resources: Sequence[str]
    #: For each resource, the family that it ran last.
    last_families: Sequence[str | None]
    #: And the finished operation that it did last, which only a live twin knows.
    last_operations: Sequence[Operation | None]


class Plan(Protocol):
    """A plan, finished or not, as arrays with an entry for each operation."""

    #: The number of its primary resource; -1 while it is not placed. Only then have its times no meaning.
    resource: Array
    start: Array
    end: Array
    ready: Array
    #: 0 where the route taken leaves it out, else 1.
    present: Array


class Extension:
    """Derive from this, and give what you need of it.

    The hooks are plain functions, given with `staticmethod`, that numba can compile. The search runs them
    compiled, on several threads; the checker runs them as Python. They must depend only on their arguments.
    """

    #: A plant must ask for exactly this.
    version: ClassVar[str]

    #: Objectives by name, each `measure(plan, tables) -> float`. Lower is better.
    measures: ClassVar[Mapping[str, Callable[[Plan, Tables], float]]] = {}
    #: `allows(plan, tables, operation, resource, mode) -> bool`: whether this may be the next choice.
    allows: ClassVar[Callable[[Plan, Tables, int, int, int], bool] | None] = None
    #: `signal(plan, tables, operation, time) -> float`: a dispatching priority. Lower goes first.
    signal: ClassVar[Callable[[Plan, Tables, int, int], float] | None] = None
    #: `changeover(tables, resource, previous, operation) -> float`: the seconds of `activity` that are due
    #: before the operation, or 0. `previous` is -1 for a machine's first.
    changeover: ClassVar[Callable[[Tables, int, int, int], float] | None] = None
    #: `violation(plan, tables) -> float`: 0 if a finished plan keeps the rule, else how far it is from that.
    violation: ClassVar[Callable[[Plan, Tables], float] | None] = None

    #: For `changeover`: the machines, and the activity as the plant file would have it, without its work.
    machines: Sequence[str] = ()
    activity: Mapping[str, Any] = {"id": "changeover"}

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        """Raise `plantwin.InputError` here, or in the next three methods, to refuse input."""
        self.parameters = parameters

    def prepare_plant(self, plant: dict[str, Any]) -> dict[str, Any]:
        """Gets a copy of the valid plant, with short forms written out, and returns the one to use."""
        return plant

    def prepare_order(self, order: dict[str, Any]) -> dict[str, Any]:
        """The same for each order and job, whether it is in the plant or comes as an event."""
        return order

    def check_operation(self, operation: Operation) -> None:
        """Is shown each operation once workplans and lots are expanded."""

    def tables(self, work: Work) -> Mapping[str, Any]:
        """The numbers and arrays that the hooks need. Each name has the same kind of value every time."""
        return {}

    def explain(self, plan: Plan, tables: Tables) -> str:
        """Says why a plan has a `violation`."""
        return "the plan breaks its rule"
