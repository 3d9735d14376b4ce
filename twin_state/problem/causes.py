"""Says why a proposal was made, in sentences for the planner."""

from collections.abc import Reversible, Sequence
from typing import NamedTuple

from core.errors import shorten
from core.model.problem import Problem
from core.times import TimeBase, say_duration
from twin_state.messages.documents import CauseDocument, ProposalHeader
from twin_state.messages.events import Event
from twin_state.observed.shop import Shop

#: A proposal that was superseded for one of these reasons has had its answer.
_ANSWERED = ("replaced by ", "the released plan holds again")
#: Causes of these kinds lead, in this order, so that no flood of orders pushes a breakdown off the list.
_LEADING_KINDS = ("resource.down", "resource.maintenance", "resource.up")


class Cause(NamedTuple):
    """One reason for a proposal."""

    #: An event's type, which has a dot in it, or a word for something that the twin noticed.
    kind: str
    subject: str
    message: str

    def document(self) -> CauseDocument:
        return {"kind": self.kind, "subject": self.subject, "message": self.message}


def causes_in(news: Sequence[Event], shop: Shop, problem: Problem) -> tuple[list[Cause], bool]:
    """Returns the events that are worth telling, and whether any event may have allowed a better plan."""
    causes = []
    has_opportunity = False
    concerns_material = any(event.subject[0] == "material" for event in news)
    needed = _materials_needed(problem) if concerns_material else ()
    for event in sorted(news):
        kind, name = event.subject
        if event.key in shop.event_index.retracted or (kind == "material" and name not in needed):
            continue
        is_opportunity = _is_opportunity(event, shop)
        has_opportunity |= is_opportunity
        if message := _message_for(event, shop.setup.time, is_opportunity):
            causes.append(Cause(event.type, name, message))
    return causes, has_opportunity


def unanswered_causes(proposals: Reversible[ProposalHeader]) -> list[CauseDocument]:
    """Returns the causes of the last proposal for a person, if it was closed with nothing in its place.

    A refused approval, a pin and a change of the rules do that.
    """
    last = next((header for header in reversed(proposals) if "standing" not in header), None)
    if last is None or last["status"] != "superseded" or (last.get("reason") or "").startswith(_ANSWERED):
        return []
    return last["causes"]


def by_relevance(earlier: Sequence[Cause], news: Sequence[Cause], problem: Problem) -> list[Cause]:
    """Lists the events that still hold, with outages first, and news ahead of earlier events of its rank.

    A breakdown that is over comes last, since it may still explain a delay.
    """
    latest: dict[tuple[str, str], Cause] = {(cause.kind, cause.subject): cause for cause in news}
    for cause in earlier:
        latest.setdefault((cause.kind, cause.subject), cause)
    current = []
    repaired = []
    for cause in latest.values():
        name = cause.subject
        if cause.kind in ("order.created", "order.changed") and ("order.cancelled", name) in latest:
            continue
        if _still_holds(cause, problem):
            current.append(cause)
        elif cause.kind == "resource.down" and ("resource.up", name) not in latest:
            repaired.append(cause._replace(message=f"{name} was down, and is up again"))
    ranks = {kind: rank for rank, kind in enumerate(_LEADING_KINDS)}
    return sorted(current, key=lambda cause: ranks.get(cause.kind, len(ranks))) + repaired


def _still_holds(cause: Cause, problem: Problem) -> bool:
    if cause.kind == "operation.paused":
        return cause.subject in problem.operations and problem.operations[cause.subject].paused
    if cause.kind not in _LEADING_KINDS or cause.subject not in problem.resources:
        return True
    outages = problem.resources[cause.subject].availability.outages
    starts = [start for start, end in outages if end is None or end > problem.now]
    if cause.kind == "resource.maintenance":
        return bool(starts)
    is_down = any(start <= problem.now for start in starts)
    return is_down == (cause.kind == "resource.down")


def _materials_needed(problem: Problem) -> set[str]:
    # Only the modes of a detailed operation can differ in what they consume.
    return {
        material
        for operation in problem.operations.values()
        for mode in (operation.modes if operation.detailed else operation.modes[:1])
        for material, _ in operation.consumed_in(mode)
    }


def _is_opportunity(event: Event, shop: Shop) -> bool:
    """Tells whether an event may allow a better plan.

    An event that was expected does not count. Otherwise a shop that runs to plan would get a proposal
    whenever a search happened to do better than the one before.
    """
    kind, name = event.subject
    if kind == "resource":
        return event.key in shop.outages(name).opportunities
    if kind == "material":
        return event.key in shop.stock(name).opportunities
    if kind == "plant":
        return shop.setup.versions[-1].event is event
    return kind not in ("operation", "activity")


def _message_for(event: Event, time: TimeBase, is_opportunity: bool) -> str | None:
    """Returns a sentence about an event, or None if it is not worth telling."""
    name = event.subject[1]
    data = event.data

    def when(field: str) -> str:
        return time.say(time.resolve(data[field]))

    match event.type:
        case "plant.configured" if is_opportunity:
            return "the plant was configured"
        case "order.created" | "order.changed" | "order.cancelled":
            return f"order {name} was {event.type.partition('.')[2]}"
        case "operation.paused":
            return f"{name} was paused"
        case "operation.progressed" | "operation.completed" if data.get("quantity_scrapped"):
            return f"{name} has scrapped {data['quantity_scrapped']:.15g}"
        case "resource.down":
            until = "with no known end" if data.get("until") is None else f"until {when('until')}"
            reason = f" ({shorten(data['reason'])})" if data.get("reason") else ""
            return f"{name} is down {until}{reason}"
        case "resource.up" if is_opportunity:
            return f"{name} is up again"
        case "resource.maintenance":
            length = say_duration(max(0, time.resolve(data["to"]) - time.resolve(data["from"])))
            return f"{name} has {length} of maintenance from {when('from')}"
        case "material.expected" if not data["quantity"]:
            return f"delivery {data['delivery']} of {name} is called off"
        case "material.expected":
            return f"delivery {data['delivery']} of {name} is expected at {when('at')}"
        case "material.received" if is_opportunity:
            return f"{data['quantity']:.15g} of {name} was received"
        case "material.counted":
            return f"{data['quantity']:.15g} of {name} was counted"
        case "event.retracted":
            return f"event {shorten(data['id'])} from {shorten(data['source'])} was retracted"
    return None
