"""Builds a scenario, which is the twin's problem with edits. It is a copy, so the twin is untouched."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from core.errors import InputError
from core.model.calendars import Shift, to_rate
from core.model.measures import BUILT_IN
from core.model.plan import Document
from core.model.problem import FreezeWindow, Pin, Problem
from core.plant import Plant
from core.times import TimeBase
from twin_state.aggregate.twin import Twin
from twin_state.errors import Conflict
from twin_state.lookup import look_up
from twin_state.messages.documents import PinChanges, PinDocument
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.problem.pins import Pins, movable_operation
from twin_state.review.context import ReviewContext
from twin_state.scenarios import edits
from twin_state.scenarios.rule_edits import revised_plant, revised_problem, say_rules
from twin_state.scenarios.rush_order import with_order


class ScenarioBasis(NamedTuple):
    """What a scenario takes from the twin, on the twin's thread. The rest can be done on any thread."""

    context: ReviewContext
    setup: Setup
    orders: Mapping[str, ObservedOrder]
    #: How many events the twin has accepted.
    events: int

    @classmethod
    def of(cls, twin: Twin, now: float = 0) -> "ScenarioBasis":
        """Takes the basis at `now`, which in a quiet shop is ahead of the twin's own clock."""
        shop = twin.update_shop()
        if shop is None:
            raise Conflict("the site has no plant yet; send plant.configured first")
        context = ReviewContext.of(twin, twin.situation(now=int(now)))
        return cls(context, shop.setup, dict(shop.orders), len(twin.event_index.events))


@dataclass
class Scenario:
    """The problem that a list of edits makes of the twin's, with the pins and assumptions that they bring."""

    basis: ScenarioBasis
    #: The edited problem, without the planner's pins.
    _problem: Problem
    _plant: Plant
    #: Its changes to the planner's pins. They come into force if its plan is released.
    pins: PinChanges = field(default_factory=dict)
    #: The facts that it assumes, in words. No release has them.
    assumptions: list[str] = field(default_factory=list)
    #: The pins that stand in for a freeze before the first release.
    _freeze_pins: PinChanges = field(default_factory=dict)
    _frozen_until: int | None = None

    @classmethod
    def of(
        cls, basis: ScenarioBasis, documents: Sequence[Document], kept: Sequence[Document] = ()
    ) -> "Scenario":
        """Applies the edits in order. Raises `InputError`, with its index, for one that does not fit.

        An edit that is among the `kept` ones, which were saved before, is skipped instead. Time may have
        outdated it, and that must not stop anyone from correcting the scenario.
        """
        return cls(basis, basis.context.situation.unpinned, basis.setup.plant).add("edits", documents, kept)

    def add(self, key: str, documents: Sequence[Document], kept: Sequence[Document] = ()) -> "Scenario":
        """Applies more edits, as `of` does. An error calls the list of them `key`."""
        for index, document in enumerate(documents):
            try:
                self._apply(edits.read_edit(document))
            except InputError as error:
                if document not in kept:
                    raise InputError(f"{key}[{index}]: {error}") from None
        return self

    @property
    def problem(self) -> Problem:
        return self.basis.context.situation.pinned(self._freeze_pins | self.pins, self._problem)

    @property
    def _pins_so_far(self) -> Pins:
        return {**self.basis.context.situation.pins, **self.pins}

    def _apply(self, edit: edits.Edit) -> None:
        match edit:
            case edits.OutageEdit():
                self._add_outage(edit)
            case edits.ExtraShiftEdit():
                self._add_shift(edit)
            case edits.RushOrderEdit():
                self._add_order(edit)
            case edits.DueDateEdit():
                self._change_dates(edit)
            case edits.PinEdit():
                self._pin(edit)
            case edits.UnpinEdit():
                self._unpin(edit)
            case edits.FreezeEdit():
                self._freeze(self._problem.time.resolve(edit.until))
            case edits.ObjectivesEdit():
                self._change_objectives(edit)
            case edits.RulesEdit():
                self._change_rules(edit)

    def _add_outage(self, edit: edits.OutageEdit) -> None:
        time = self._problem.time
        start, end = _interval(time, edit.start, edit.end)
        self._change_hours([edit.resource], outages=((start, end),))
        until = "with no known end" if end is None else f"to {time.say(end)}"
        self.assumptions.append(f"{edit.resource} is down from {time.say(start)} {until}")

    def _add_shift(self, edit: edits.ExtraShiftEdit) -> None:
        time = self._problem.time
        start, end = _interval(time, edit.start, edit.end)
        end = end or start
        names = edit.resources or [
            name for name, resource in self._problem.resources.items() if resource.availability.calendar
        ]
        self._change_hours(names, shift=(start, end))
        who = ", ".join(edit.resources or ["all resources"])
        self.assumptions.append(f"an extra shift of {who} from {time.say(start)} to {time.say(end)}")

    def _change_hours(
        self,
        names: Iterable[str],
        outages: tuple[tuple[int, int | None], ...] = (),
        shift: tuple[int, int] | None = None,
    ) -> None:
        """Adds outages or a shift to these resources. One without a calendar needs no extra shift."""
        resources = dict(self._problem.resources)
        for name in names:
            hours = look_up("resource", name, resources).availability
            periods = (Shift(*shift, to_rate(hours.rate)),) if shift and hours.calendar else ()
            hours = replace(hours, outages=hours.outages + outages, periods=hours.periods + periods)
            resources[name] = resources[name]._replace(availability=hours)
        self._problem = replace(self._problem, resources=resources)

    def _add_order(self, edit: edits.RushOrderEdit) -> None:
        like = look_up("order", edit.like, self.basis.orders) if edit.like else None
        self._problem = with_order(self._problem, self.basis.setup, edit.order, like)
        self.assumptions.append(f"a rush order {edit.order['id']}")

    def _change_dates(self, edit: edits.DueDateEdit) -> None:
        problem = self._problem
        name = edit.order or edit.operation
        if name is None or (edit.order and edit.operation):
            raise InputError('needs either "order" or "operation"')
        due = problem.time.resolve_optional(edit.due)
        changes: dict[str, float] = {}
        if due is not None:
            changes["due"] = due
        if edit.priority is not None:
            changes["priority"] = edit.priority
        if edit.operation:
            part = "operations"
        elif name in problem.orders:
            part = "orders"
        else:
            part = "jobs"
        entries = getattr(problem, part)
        entry = look_up("open operation" if edit.operation else "open order", name, entries)
        changed_part: dict[str, Any] = {part: {**entries, name: entry._replace(**changes)}}
        self._problem = replace(problem, **changed_part)
        self.assumptions.append(_say_dates(problem.time, name, due, edit.priority))

    def _pin(self, edit: edits.PinEdit) -> None:
        """Adds to the operation's earlier pin. The result is signed only when a plan is released with it."""
        earlier = self._pins_so_far.get(edit.operation) or {}
        pin = earlier | resolve_pin(self._problem, edit.operation, edit)
        pin.pop("by", None)
        pin.pop("at", None)
        self.pins[edit.operation] = pin

    def _unpin(self, edit: edits.UnpinEdit) -> None:
        look_up("pinned operation", edit.operation, self._pins_so_far)
        self.pins[edit.operation] = None

    def _freeze(self, until: int) -> None:
        """Extends the released plan's freeze. Before the first release, it pins the proposal's work."""
        problem = self._problem
        context = self.basis.context
        if problem.released:
            ends = {name: max(until, window.until) for name, window in problem.freeze.items()}
            freeze = {
                name: FreezeWindow(ends.get(name, until), ("resource", "order", "start"))
                for name in problem.resources
            }
            self._problem = replace(problem, freeze=freeze)
        elif context.latest_proposal:
            plan = context.retime(context.latest_proposal, 0).plan
            self._freeze_pins = {
                placed.id: {"resource": placed.resource, "start": problem.time.show(placed.start)}
                for placed in plan.operations
                if placed.start < until
            }
        else:
            raise InputError("there is no plan to freeze yet")
        self._frozen_until = until

    def _change_objectives(self, edit: edits.ObjectivesEdit) -> None:
        problem = self._problem
        measures = dict.fromkeys((*BUILT_IN, *problem.reported_measures))
        levels = []
        for level in edit.objectives or ():
            for name in level:
                look_up("measure", name, measures)
            levels.append({name: term.weight / term.scale for name, term in level.items()})
        change_cost = problem.change_cost if edit.change_cost is None else edit.change_cost
        objectives = tuple(levels) or problem.objectives
        self._problem = replace(problem, objectives=objectives, change_cost=change_cost)

    def _change_rules(self, edit: edits.RulesEdit) -> None:
        plant = revised_plant(self._plant, edit)
        self._problem = revised_problem(self._problem, plant, edit)
        self._plant = plant
        self.assumptions.append(say_rules(edit))
        if edit.freeze is not None and self._frozen_until is not None:
            # The new rule has replaced the freeze windows, so an earlier freeze edit is applied again.
            self._freeze(self._frozen_until)


def resolve_pin(problem: Problem, name: str, request: edits.Fixing) -> PinDocument:
    """Returns a requested pin as the twin stores it. Raises `InputError` if no plan could keep it."""
    _check_pin(problem, name, request)
    time = problem.time
    pin: PinDocument = {}
    if request.start is not None:
        pin["start"] = time.show(time.resolve(request.start))
    if request.earliest is not None:
        pin["from"] = time.show(time.resolve(request.earliest))
    if request.latest is not None:
        pin["to"] = time.show(time.resolve(request.latest))
    if request.resource:
        pin["resource"] = request.resource
    return pin


def _check_pin(problem: Problem, name: str, request: edits.Fixing) -> None:
    operation = movable_operation(problem, name)
    time = problem.time
    if request.resource:
        look_up(f"resource for {name}", request.resource, {mode.resource: mode for mode in operation.modes})
    committed = problem.pins.get(name, Pin())
    start = time.resolve_optional(request.start)
    if _contradicts(committed.resource, request.resource) or _contradicts(committed.start, start):
        raise InputError(f"{name} has a commitment in the plant's rules, which only a revision can change")
    if request.earliest is not None:
        _interval(time, request.earliest, request.latest)
    for key, written in (("start", request.start), ("to", request.latest)):
        instant = time.resolve_optional(written)
        if instant is not None and instant < problem.now:
            raise InputError(f"{key}: {time.say(instant)} has passed; it is now {time.say(problem.now)}")


def _contradicts(committed: object, requested: object) -> bool:
    return committed is not None and requested is not None and committed != requested


def _interval(time: TimeBase, start: str | float, end: str | float | None) -> tuple[int, int | None]:
    """Resolves an edit's `from` and `to`. Raises `InputError` unless they are in that order."""
    first = time.resolve(start)
    last = time.resolve_optional(end)
    if last is not None and last <= first:
        raise InputError('to: should be after "from"')
    return first, last


def _say_dates(time: TimeBase, name: str, due: int | None, priority: float | None) -> str:
    parts = []
    if due is not None:
        parts.append(f"is due at {time.say(due)}")
    if priority is not None:
        parts.append(f"has priority {priority:g}")
    return f"{name} {' and '.join(parts)}"
