"""A scenario: the twin's problem with some edits. It is made from a copy, so it cannot touch the twin."""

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
from twin_state.lookup import known
from twin_state.messages.documents import PinChanges, PinDocument
from twin_state.observed.configuration import Setup
from twin_state.observed.orders import ObservedOrder
from twin_state.problem.pins import unstarted
from twin_state.review.context import ReviewContext
from twin_state.scenarios import edits
from twin_state.scenarios.rule_edits import revised, say_rules, under_rules
from twin_state.scenarios.rush_order import with_order


class ScenarioBasis(NamedTuple):
    """What is taken from the twin, on its thread. The rest can be done on any."""

    brief: ReviewContext
    setup: Setup
    orders: Mapping[str, ObservedOrder]
    #: How many the twin has accepted.
    events: int

    @classmethod
    def of(cls, twin: Twin, now: float = 0) -> "ScenarioBasis":
        """In a quiet shop the twin's own clock is behind `now`."""
        if (shop := twin.update_shop()) is None:
            raise Conflict("the site has no plant yet; send plant.configured first")
        brief = ReviewContext.of(twin, twin.situation(now=int(now)))
        return cls(brief, shop.setup, dict(shop.orders), len(twin.event_index.events))


@dataclass
class Scenario:
    basis: ScenarioBasis
    #: Without the planner's pins.
    _problem: Problem
    _plant: Plant
    #: What it changes of the planner's pins. A release keeps them.
    pins: PinChanges = field(default_factory=dict)
    #: The facts that it supposes, in words. No release has them.
    assumptions: list[str] = field(default_factory=list)
    #: What a freeze holds before the first release.
    _held: PinChanges = field(default_factory=dict)
    _frozen_until: int | None = None

    @classmethod
    def of(
        cls, basis: ScenarioBasis, documents: Sequence[Document], kept: Sequence[Document] = ()
    ) -> "Scenario":
        """Raises `InputError`, with the place of the edit that does not fit the twin.

        One of those that are `kept` is passed over instead: time may have outdated it, and all can be mended.
        """
        return cls(basis, basis.brief.situation.unpinned, basis.setup.plant).add("edits", documents, kept)

    def add(self, key: str, documents: Sequence[Document], kept: Sequence[Document] = ()) -> "Scenario":
        """`key` is what an error calls the documents."""
        for index, document in enumerate(documents):
            try:
                self._apply(edits.read_edit(document))
            except InputError as error:
                if document not in kept:
                    raise InputError(f"{key}[{index}]: {error}") from None
        return self

    @property
    def problem(self) -> Problem:
        return self.basis.brief.situation.pinned(self._held | self.pins, self._problem)

    def _apply(self, edit: edits.Edit) -> None:
        problem, time = self._problem, self._problem.time
        match edit:
            case edits.OutageEdit():
                start, end = _span(time, edit.start, edit.end)
                self._add_hours([edit.resource], outages=((start, end),))
                until = "with no known end" if end is None else f"to {time.say(end)}"
                self.assumptions.append(f"{edit.resource} is down from {time.say(start)} {until}")
            case edits.ExtraShiftEdit():
                start, end = _span(time, edit.start, edit.end)
                names = edit.resources or [
                    name for name, it in problem.resources.items() if it.availability.calendar
                ]
                self._add_hours(names, shift=(start, end or start))
                who = ", ".join(edit.resources or ["all resources"])
                self.assumptions.append(
                    f"an extra shift of {who} from {time.say(start)} to {time.say(end or start)}"
                )
            case edits.RushOrderEdit():
                like = known("order", edit.like, self.basis.orders) if edit.like else None
                self._problem = with_order(problem, self.basis.setup, edit.order, like)
                self.assumptions.append(f"a rush order {edit.order['id']}")
            case edits.DueDateEdit():
                self._change_dates(edit)
            case edits.PinEdit():
                standing = {**self.basis.brief.situation.pins, **self.pins}.get(edit.operation) or {}
                pin = standing | pin_of(problem, edit.operation, edit)
                pin.pop("by", None)
                pin.pop("at", None)
                self.pins[edit.operation] = pin
            case edits.UnpinEdit():
                known("pinned operation", edit.operation, {**self.basis.brief.situation.pins, **self.pins})
                self.pins[edit.operation] = None
            case edits.FreezeEdit():
                self._freeze(time.resolve(edit.until))
            case edits.ObjectivesEdit():
                self._aim(edit)
            case edits.RulesEdit():
                plant = revised(self._plant, edit)
                self._problem, self._plant = under_rules(problem, plant, edit), plant
                self.assumptions.append(say_rules(edit))
                if edit.freeze is not None and self._frozen_until is not None:
                    self._freeze(self._frozen_until)

    def _add_hours(
        self,
        names: Iterable[str],
        outages: tuple[tuple[int, int | None], ...] = (),
        shift: tuple[int, int] | None = None,
    ) -> None:
        resources = dict(self._problem.resources)
        for name in names:
            hours = known("resource", name, resources).availability
            periods = (Shift(*shift, to_rate(hours.rate)),) if shift and hours.calendar else ()
            hours = replace(hours, outages=hours.outages + outages, periods=hours.periods + periods)
            resources[name] = resources[name]._replace(availability=hours)
        self._problem = replace(self._problem, resources=resources)

    def _change_dates(self, edit: edits.DueDateEdit) -> None:
        problem, name = self._problem, edit.order or edit.operation
        if name is None or (edit.order and edit.operation):
            raise InputError('needs either "order" or "operation"')
        due = problem.time.optional(edit.due)
        changes = {key: it for key, it in (("due", due), ("priority", edit.priority)) if it is not None}
        part = "operations" if edit.operation else "orders" if name in problem.orders else "jobs"
        entries = getattr(problem, part)
        entry = known("open operation" if edit.operation else "open order", name, entries)
        changed: dict[str, Any] = {part: {**entries, name: entry._replace(**changes)}}
        self._problem = replace(problem, **changed)
        said = [f"is due at {problem.time.say(due)}"] if due is not None else []
        said += [f"has priority {edit.priority:g}"] if edit.priority is not None else []
        self.assumptions.append(f"{name} {' and '.join(said)}")

    def _freeze(self, until: int) -> None:
        """It extends the freeze of the released plan. Before the first, it holds the open proposal's work."""
        problem, standing = self._problem, self.basis.brief.standing
        if problem.released:
            ends = {name: max(until, it.until) for name, it in problem.freeze.items()}
            freeze = {
                it: FreezeWindow(ends.get(it, until), ("resource", "order", "start"))
                for it in problem.resources
            }
            self._problem = replace(problem, freeze=freeze)
        elif standing:
            plan = self.basis.brief.retime(standing, 0).plan
            early = (it for it in plan.operations if it.start < until)
            self._held = {
                it.id: {"resource": it.resource, "start": problem.time.show(it.start)} for it in early
            }
        else:
            raise InputError("there is no plan to freeze yet")
        self._frozen_until = until

    def _aim(self, edit: edits.ObjectivesEdit) -> None:
        problem = self._problem
        measures = dict.fromkeys((*BUILT_IN, *problem.reported_measures), True)
        levels = tuple(
            {name: it.weight / it.scale for name, it in level.items() if known("measure", name, measures)}
            for level in edit.objectives or ()
        )
        cost = problem.change_cost if edit.change_cost is None else edit.change_cost
        self._problem = replace(problem, objectives=levels or problem.objectives, change_cost=cost)


def pin_of(problem: Problem, name: str, wish: edits.Fixing) -> PinDocument:
    """As the twin keeps it. Raises `InputError` for one that no plan could keep."""
    operation, time = unstarted(problem, name), problem.time
    if wish.resource:
        known(f"resource for {name}", wish.resource, {mode.resource: mode for mode in operation.modes})
    own = problem.pins.get(name, Pin())
    pairs = (own.resource, wish.resource), (own.start, time.optional(wish.start))
    if any(None not in pair and pair[0] != pair[1] for pair in pairs):
        raise InputError(f"{name} has a commitment in the plant's rules, which only a revision can change")
    if wish.earliest is not None:
        _span(time, wish.earliest, wish.latest)
    for key, written in (("start", wish.start), ("to", wish.latest)):
        if (instant := time.optional(written)) is not None and instant < problem.now:
            raise InputError(f"{key}: {time.say(instant)} has passed; it is now {time.say(problem.now)}")
    pin: PinDocument = {}
    if wish.start is not None:
        pin["start"] = time.show(time.resolve(wish.start))
    if wish.earliest is not None:
        pin["from"] = time.show(time.resolve(wish.earliest))
    if wish.latest is not None:
        pin["to"] = time.show(time.resolve(wish.latest))
    if wish.resource:
        pin["resource"] = wish.resource
    return pin


def _span(time: TimeBase, start: str | float, end: str | float | None) -> tuple[int, int | None]:
    first, last = time.resolve(start), time.optional(end)
    if last is not None and last <= first:
        raise InputError('to: should be after "from"')
    return first, last
