"""The work in a problem: operations and their activities, with quantities worked into seconds and totals."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

#: Material is counted in millionths, so that 0.1 + 0.2 of it is exactly 0.3.
UNIT = 10**6

#: (material, millionths), without those of zero.
Amounts = tuple[tuple[str, int], ...]

#: In a changeover, which serves several machines, this stands for the one that is changed over.
THE_MACHINE = ""


def to_units(quantity: float) -> int:
    return round(quantity * UNIT)


def say_units(units: int) -> str:
    return f"{units / UNIT:.6f}".rstrip("0").rstrip(".")


class Need(NamedTuple):
    resource: str
    units: int = 1
    retained: bool = False


class Phase(NamedTuple):
    work: int
    #: Each resource once, and not the primary one.
    needs: tuple[Need, ...] = ()
    interruptible: bool = True
    continuous: bool = False
    #: None is the primary resource.
    rate_resource: str | None = None
    id: str | None = None


class Link(NamedTuple):
    """A wait for an operation's product, or among activities for the end of another in the same stage."""

    before: str
    min_lag: int = 0
    max_lag: int | None = None
    #: It holds only if the choice takes the route: (choice, route).
    route: tuple[str, str] | None = None
    #: Of an operation's links with this mark, only the first whose operation is present holds.
    nearest: bool = False
    #: When the product was ready, if its operation is finished and so not in the problem.
    ready: int | None = None


class Mode(NamedTuple):
    """A way to do an operation or an activity. `work` is that of all its phases."""

    resource: str
    work: int
    cost: float = 0.0
    id: str | None = None
    units: int = 1
    #: Empty for plain work on the one resource. Phases without work are left out, unless all are so.
    phases: tuple[Phase, ...] = ()
    #: Each stage has an activity's predecessors ahead of it. Only paused work has a restart.
    preparation: tuple["Activity", ...] = ()
    follow_up: tuple["Activity", ...] = ()
    restart: tuple["Activity", ...] = ()
    #: None is as the operation says.
    consumes: Amounts | None = None
    produces: Amounts | None = None

    @property
    def has_parts(self) -> bool:
        return bool(self.phases or self.preparation or self.follow_up)

    @property
    def is_detailed(self) -> bool:
        return self != Mode(self.resource, self.work, self.cost, self.id)

    def phases_or(self, interruptible: bool) -> tuple[Phase, ...]:
        return self.phases or (Phase(self.work, (), interruptible),)

    def resources(self) -> Iterator[str]:
        """The primary resource, then those that its phases need, with repeats."""
        yield self.resource
        for phase in self.phases:
            yield from (need.resource for need in phase.needs)


class Activity(NamedTuple):
    id: str
    #: Each has its phases written out.
    modes: tuple[Mode, ...]
    links: tuple[Link, ...] = ()
    holds_product: bool = False
    #: The number of the mode that it has begun in, which has only the work that is left.
    begun_in: int | None = None


class Operation(NamedTuple):
    """Started work has one mode, with the work that remains, and waits for no predecessor or material."""

    id: str
    job: str
    modes: tuple[Mode, ...]
    #: The open operations that it may wait for. Among themselves these form no cycle.
    predecessors: tuple[str, ...]
    release: int
    interruptible: bool = True
    due: int | None = None
    #: The earliest of its own, its windows', and for last operations its job's and order's.
    deadline: int | None = None
    priority: float = 1.0
    consumes: Amounts = ()
    produces: Amounts = ()
    #: Where there are lags or routes, all that it waits for; else empty, and `predecessors` says it all.
    links: tuple[Link, ...] = ()
    family: str | None = None
    #: The choice whose routes decide whether it is done.
    choice: str | None = None
    attributes: Mapping[str, float | str | bool] | None = None
    started: int | None = None
    #: Paused work goes on after its restart, and not before it is let go.
    paused: bool = False
    held_until: int | None = None
    #: When its main work ended, if only follow-ups are left. Its mode then has no work.
    ended: int | None = None
    #: Why it cannot be planned, where that is known beforehand.
    obstacle: str | None = None
    #: False if each mode is only a resource, work and a cost. Much is then skipped for it.
    detailed: bool = False
    #: For started work that was observed: what was left when that was last known, and the work done since.
    gauge: tuple[float, float] | None = None

    def all_links(self) -> tuple[Link, ...]:
        return self.links or tuple(map(Link, self.predecessors))

    def mode_at(self, resource: str, number: int | None) -> Mode:
        """The mode that a placement means."""
        if number is not None:
            return self.modes[number]
        for mode in self.modes:
            if mode.resource == resource:
                return mode
        raise LookupError(f"{self.id} has no mode on {resource}")

    def consumed_in(self, mode: Mode) -> Amounts:
        return self.consumes if mode.consumes is None else mode.consumes

    def produced_in(self, mode: Mode) -> Amounts:
        return self.produces if mode.produces is None else mode.produces


def mode_number(modes: Sequence[Mode], name: str) -> int | None:
    """A mode is named by its id, or else by its number, counted from 0. `#2` is the number in any case."""
    digits = name.removeprefix("#")
    numbered = int(digits) if digits.isascii() and digits.isdigit() and int(digits) < len(modes) else None
    return next((number for number, mode in enumerate(modes) if mode.id == name), numbered)
