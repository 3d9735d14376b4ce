"""The classes that the author of an extension works with. `plantwin.extensions` offers these names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

#: A NumPy array.
Array = Any
#: A namespace that has the values of `Extension.tables` as attributes.
Tables = Any


@dataclass(frozen=True)
class Operation:
    """This is an operation as an extension sees it. Instants are whole seconds on the clock of `Work.now`."""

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
    """This is the work to be planned. Hooks know an operation or a resource by its index in these lists."""

    now: int
    operations: Sequence[Operation]
    resources: Sequence[str]
    #: For each resource, the family that it ran last.
    last_families: Sequence[str | None]
    #: For each resource, the last operation that it finished, which only a live twin knows.
    last_operations: Sequence[Operation | None]


class Plan(Protocol):
    """This is a plan, finished or not, as hooks see it: arrays with an entry for each operation."""

    #: The number of the primary resource. It is -1 for work that is not placed, whose times mean nothing.
    resource: Array
    start: Array
    end: Array
    #: When the product is ready, which follow-ups may put off beyond the end.
    ready: Array
    #: 0 for an operation that the chosen route leaves out, and otherwise 1.
    present: Array


class Extension:
    """This is the base class of all extensions. Derive from it, and define the parts that you need.

    The hooks are plain functions, given with `staticmethod`, that numba can compile. The search runs them
    compiled, on several threads; the checker runs them as Python. They must depend only on their arguments.
    """

    #: A plant must ask for exactly this version.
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

    #: The machines on which `changeover` applies.
    machines: Sequence[str] = ()
    #: The activity that `changeover` adds, as the plant file would have it but without its work.
    activity: Mapping[str, Any] = {"id": "changeover"}

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        """Takes the parameters that the plant gives the extension.

        To refuse input, raise `plantwin.InputError` here or in one of the next three methods.
        """
        self.parameters = parameters

    def prepare_plant(self, plant: dict[str, Any]) -> dict[str, Any]:
        """Gets a copy of the valid plant, with short forms written out. Returns the plant to use."""
        return plant

    def prepare_order(self, order: dict[str, Any]) -> dict[str, Any]:
        """Gets a copy of each order and job, from the plant or from an event. Returns the one to use."""
        return order

    def check_operation(self, operation: Operation) -> None:
        """Checks one operation. It is called for each, once workplans and lots are expanded."""

    def tables(self, work: Work) -> Mapping[str, Any]:
        """Returns the numbers and arrays that the hooks need. A name must keep its kind of value."""
        return {}

    def explain(self, plan: Plan, tables: Tables) -> str:
        """Says why a plan has a `violation`."""
        return "the plan breaks its rule"
