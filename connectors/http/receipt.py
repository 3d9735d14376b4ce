"""The types of a service's answer to a batch of events."""

from typing import NotRequired

from typing_extensions import TypedDict


class RejectedEvent(TypedDict):
    """A message that was not accepted."""

    #: Its place among the events that were sent, from 0.
    index: int
    #: The line on which it begins, from 1.
    line: int
    reason: str


class EventReceipt(TypedDict):
    """What became of a batch of events. The accepted ones are durable."""

    accepted: int
    #: How many had been accepted before, and were dropped.
    duplicates: int
    rejected: list[RejectedEvent]
    #: What is wrong with a body in which nothing is JSON. It comes with the status 400.
    detail: NotRequired[str]
