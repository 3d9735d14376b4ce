"""Reads the lines of a journal, each of which is a record or an accepted event. `Twin.fold` takes them."""

from twin_state.messages.events import Event
from twin_state.messages.intake import read_event
from twin_state.messages.records import Record, record_in

#: A journal line as a site writes it: an event is the text that was sent.
WrittenLine = str | Record


class UnreadableLine(Exception):
    """The line is neither a record nor a valid event. The message says what is wrong with it as an event."""


def read_line(text: str) -> Record | Event:
    """Returns the record or the event on this line, or raises `UnreadableLine`."""
    if record := record_in(text):
        return record
    arrival = read_event(text)
    if arrival.event is None:
        raise UnreadableLine(arrival.reason)
    return arrival.event
