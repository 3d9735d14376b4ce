"""What is to be planned, with every name and time resolved: the one input of the scheduler and the checker.

Instants are whole seconds on the plant's `TimeBase`. Finished work is not part of a problem.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from core.calendars import Availability
from core.plan import Placement
from core.plant import Level
from core.replanning import Dimension
from core.times import TimeBase

#: Material is counted in millionths, so that 0.1 + 0.2 of it is exactly 0.3.
UNIT = 10**6


def to_units(quantity: float) -> int:
    return round(quantity * UNIT)


def say_units(units: int) -> str:
    return f"{units / UNIT:.6f}".rstrip("0").rstrip(".")


class Mode(NamedTuple):
    resource: str
    work: int
    cost: float = 0.0


class Operation(NamedTuple):
    """Started work has one mode, whose work is what remains, and no predecessors or material to wait for."""

    id: str
    job: str
    modes: tuple[Mode, ...]
    predecessors: tuple[str, ...]
    release: int
    interruptible: bool = True
    due: int | None = None
    deadline: int | None = None
    priority: float = 1.0
    consumes: tuple[tuple[str, int], ...] = ()
    started: int | None = None
    paused: bool = False
    #: Why it cannot be planned, where that is known beforehand.
    obstacle: str | None = None


class Job(NamedTuple):
    id: str
    release: int
    due: int | None
    priority: float


class Resource(NamedTuple):
    id: str
    capacity: int
    availability: Availability


class Material(NamedTuple):
    id: str
    stock: int
    #: (instant, quantity), earliest first.
    receipts: tuple[tuple[int, int], ...] = ()

    @property
    def supply(self) -> int:
        return self.stock + sum(quantity for _, quantity in self.receipts)


class Pin(NamedTuple):
    resource: str | None
    start: int | None


@dataclass(frozen=True)
class Freeze:
    """Work released to start on a resource before `until[resource]` keeps these dimensions."""

    until: Mapping[str, int] = field(default_factory=dict)
    dimensions: tuple[Dimension, ...] = ()


@dataclass(frozen=True)
class Problem:
    time: TimeBase
    now: int
    resources: Mapping[str, Resource]
    materials: Mapping[str, Material]
    jobs: Mapping[str, Job]
    operations: Mapping[str, Operation]
    objectives: tuple[Level, ...]
    #: Only for work that has not started.
    pins: Mapping[str, Pin] = field(default_factory=dict)
    #: Pinned starts that the released plan has already missed. No time is held free for them.
    given_up: frozenset[str] = frozenset()
    #: The released plan, in order of start.
    released: Mapping[str, Placement] = field(default_factory=dict)
    freeze: Freeze = Freeze()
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
        until = self.freeze.until if self.freeze.dimensions else {}
        return {
            name: placed
            for name, placed in self.released.items()
            if placed.start < until.get(placed.resource, placed.start)
            and name in self.operations
            and self.operations[name].started is None
        }
