"""Why a proposal was made, in sentences for the planner."""

from collections.abc import Sequence
from typing import NamedTuple

from core.errors import shorten
from core.model.problem import Problem
from core.times import TimeBase, say_duration
from twin_state.messages.documents import CauseDocument
from twin_state.messages.events import Event
from twin_state.observed.shop import Shop


class Cause(NamedTuple):
    """`kind` is an event's type, or a word for something that the twin noticed."""

    kind: str
    subject: str
    message: str

    def document(self) -> CauseDocument:
        return {"kind": self.kind, "subject": self.subject, "message": self.message}


def causes_in(news: Sequence[Event], shop: Shop, problem: Problem) -> tuple[list[Cause], bool]:
    """The events worth telling, and whether any of them may have made a better plan possible."""
    causes, opportunity = [], False
    needed = _materials_needed(problem) if any(event.subject[0] == "material" for event in news) else ()
    for event in sorted(news):
        kind, name = event.subject
        if event.key in shop.event_index.retracted or (kind == "material" and name not in needed):
            continue
        gains = _is_windfall(event, shop)
        opportunity |= gains
        if message := _tell(event, shop.setup.time, gains):
            causes.append(Cause(event.type, name, message))
    return causes, opportunity


def _materials_needed(problem: Problem) -> set[str]:
    operations = problem.operations.values()
    return {
        name
        for it in operations
        for mode in (it.modes if it.detailed else it.modes[:1])
        for name, _ in it.consumed_in(mode)
    }


def _is_windfall(event: Event, shop: Shop) -> bool:
    """What was expected is none, or a shop that runs to plan would be offered each lucky search."""
    kind, name = event.subject
    if kind == "resource":
        return event.key in shop.outages(name).windfalls
    if kind == "material":
        return event.key in shop.stock(name).windfalls
    if kind == "plant":
        return shop.setup.versions[-1].event is event
    return kind not in ("operation", "activity")


def _tell(event: Event, time: TimeBase, gains: bool) -> str | None:
    name, data = event.subject[1], event.data

    def when(field: str) -> str:
        return time.say(time.resolve(data[field]))

    match event.type:
        case "plant.configured" if gains:
            return "the plant was configured"
        case "order.created" | "order.changed" | "order.cancelled":
            return f"order {name} was {event.type.partition('.')[2]}"
        case "operation.paused":
            return f"{name} was paused"
        case "operation.progressed" | "operation.completed" if data.get("quantity_scrapped"):
            return f"{name} has scrapped {data['quantity_scrapped']:.15g}"
        case "resource.down":
            until = "with no known end" if data.get("until") is None else f"until {when('until')}"
            return f"{name} is down {until}" + (f" ({shorten(data['reason'])})" if data.get("reason") else "")
        case "resource.up" if gains:
            return f"{name} is up again"
        case "resource.maintenance":
            length = say_duration(max(0, time.resolve(data["to"]) - time.resolve(data["from"])))
            return f"{name} has {length} of maintenance from {when('from')}"
        case "material.expected" if not data["quantity"]:
            return f"delivery {data['delivery']} of {name} is called off"
        case "material.expected":
            return f"delivery {data['delivery']} of {name} is expected at {when('at')}"
        case "material.received" if gains:
            return f"{data['quantity']:.15g} of {name} was received"
        case "material.counted":
            return f"{data['quantity']:.15g} of {name} was counted"
        case "event.retracted":
            return f"event {shorten(data['id'])} from {shorten(data['source'])} was retracted"
    return None
