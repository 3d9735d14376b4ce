"""A fold reads its histories once, and again only when their past has changed."""

from twin_state.messages.events import Event
from twin_state.store.fold import Fold
from twin_state.store.history import EventHistory


def event_at(time):
    return Event.of(time, "mes", str(time), "resource.up", {})


def recording_fold(*histories):
    """Returns a fold whose state lists the events' times, and a list of the batches that it is given."""
    batches = []

    def advance(state, events):
        batches.append([event.time for event in events])
        state += batches[-1]

    return Fold(histories, list, advance), batches


def test_reports_that_come_in_order_are_read_once():
    first = EventHistory([event_at(1)])
    second = EventHistory([event_at(2)])
    fold, batches = recording_fold(first, second)
    fold.state()
    first.add(event_at(3))
    assert fold.state() == fold.state() == [1, 2, 3]
    assert batches == [[1, 2], [3]]


def test_a_late_or_removed_report_makes_the_fold_begin_again():
    first = EventHistory([event_at(1)])
    second = EventHistory([event_at(5)])
    fold, _ = recording_fold(first, second)
    fold.state()
    first.add(event_at(3))  # Last in its own history, but not among both.
    assert fold.state() == [1, 3, 5]
    first.remove(event_at(1))
    assert fold.state() == [3, 5]
