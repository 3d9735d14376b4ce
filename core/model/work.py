"""The work in a problem: operations and their activities, with quantities worked into seconds and totals."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

#: Material is counted in millionths, so that 0.1 + 0.2 of it is exactly 0.3.
UNIT = 10**6

#: Each is (material, millionths). Amounts of zero are left out.
Amounts = tuple[tuple[str, int], ...]

#: In a changeover, which serves several machines, this stands for the one that is changed over.
MACHINE_PLACEHOLDER = ""


def to_units(quantity: float) -> int:
    """Converts a quantity of material to millionths."""
    return round(quantity * UNIT)


def say_units(units: int) -> str:
    """Words millionths of material as a quantity, without trailing zeros."""
    return f"{units / UNIT:.6f}".rstrip("0").rstrip(".")


class Need(NamedTuple):
    """A need is a resource that works alongside the primary one. If `retained`, it is held in pauses too."""

    resource: str
    units: int = 1
    retained: bool = False


class Phase(NamedTuple):
    """A phase is one step of a mode, with its seconds of work at the standard speed."""

    work: int
    #: These name each resource once, and never the primary one.
    needs: tuple[Need, ...] = ()
    interruptible: bool = True
    #: Whether it starts exactly when the previous phase ends.
    continuous: bool = False
    #: The resource whose rate sets the speed. None means the primary resource.
    rate_resource: str | None = None
    id: str | None = None


class Link(NamedTuple):
    """A link makes an operation wait for another's product, or an activity for another in its stage."""

    before: str
    min_lag: int = 0
    max_lag: int | None = None
    #: (choice, route), if the link holds only when that route is taken.
    route: tuple[str, str] | None = None
    #: Of an operation's links with this mark, only the first whose operation is present holds.
    nearest: bool = False
    #: When the product was ready, if its operation is finished and so not in the problem.
    ready: int | None = None


class Mode(NamedTuple):
    """A mode is one alternative for doing an operation or an activity. `work` is that of all its phases."""

    resource: str
    work: int
    cost: float = 0.0
    id: str | None = None
    units: int = 1
    #: Empty for plain work on the one resource. Phases without work are left out, unless all are so.
    phases: tuple[Phase, ...] = ()
    #: In each stage an activity comes after its predecessors. Only paused work has a restart.
    preparation: tuple["Activity", ...] = ()
    follow_up: tuple["Activity", ...] = ()
    restart: tuple["Activity", ...] = ()
    #: None means that the operation's amounts apply.
    consumes: Amounts | None = None
    produces: Amounts | None = None

    @property
    def has_parts(self) -> bool:
        return bool(self.phases or self.preparation or self.follow_up)

    @property
    def is_detailed(self) -> bool:
        """Whether the mode has more to it than a resource, work, a cost and an id."""
        return self != Mode(self.resource, self.work, self.cost, self.id)

    def phases_or(self, interruptible: bool) -> tuple[Phase, ...]:
        """Returns the phases. Plain work counts as one phase, which is as `interruptible` as is given."""
        return self.phases or (Phase(self.work, (), interruptible),)

    def resources(self) -> Iterator[str]:
        """Yields the primary resource and then those that the phases need, with repeats."""
        yield self.resource
        for phase in self.phases:
            yield from (need.resource for need in phase.needs)


class Activity(NamedTuple):
    """An activity is work that belongs to an operation but is not its main work, such as a changeover."""

    id: str
    #: Each has its phases written out.
    modes: tuple[Mode, ...]
    links: tuple[Link, ...] = ()
    holds_product: bool = False
    #: If it has started, the number of its mode. That mode then has only the work that is left.
    started_mode: int | None = None


class Operation(NamedTuple):
    """An operation is one step of a job, and is done in exactly one of its modes.

    Started work has one mode, with the work that remains, and waits for no predecessor or material.
    """

    id: str
    job: str
    modes: tuple[Mode, ...]
    #: The open operations that it may wait for. Among themselves these form no cycle.
    predecessors: tuple[str, ...]
    release: int
    interruptible: bool = True
    due: int | None = None
    #: The earliest of its own deadline and its windows' ends. For a job's last operations, the deadlines of
    #: the job and the order count too.
    deadline: int | None = None
    priority: float = 1.0
    consumes: Amounts = ()
    produces: Amounts = ()
    #: All that it waits for, if there are lags or routes. Otherwise this is empty and `predecessors` suffice.
    links: tuple[Link, ...] = ()
    family: str | None = None
    #: The choice whose routes decide whether it is done.
    choice: str | None = None
    attributes: Mapping[str, float | str | bool] | None = None
    #: When it started, if it has.
    started: int | None = None
    #: Paused work continues after its restart, and not before `held_until`.
    paused: bool = False
    held_until: int | None = None
    #: When its main work ended, if only follow-ups are left. Its mode then has no work.
    ended: int | None = None
    #: Why it cannot be planned, where that is known beforehand.
    obstacle: str | None = None
    #: False if each mode is only a resource, work and a cost. Much is then skipped for it.
    detailed: bool = False
    #: For started work in a live twin: the seconds of work left when last known, and those done since.
    observed_work: tuple[float, float] | None = None

    def all_links(self) -> tuple[Link, ...]:
        """Returns all that the operation waits for as links, even if it has only bare predecessors."""
        return self.links or tuple(map(Link, self.predecessors))

    def mode_at(self, resource: str, number: int | None) -> Mode:
        """Returns the mode that a placement means: the one with its number, or else on its resource."""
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
    """Returns the number of the mode with this name, or None if there is none.

    A name is a mode's id, or else its number counted from 0. `#2` is the number even if a mode has the id 2.
    """
    for number, mode in enumerate(modes):
        if mode.id == name:
            return number
    digits = name.removeprefix("#")
    if digits.isascii() and digits.isdigit() and int(digits) < len(modes):
        return int(digits)
    return None
