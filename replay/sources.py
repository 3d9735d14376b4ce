"""What a replay reads: a file of events, a journal export or a service's data folder."""

from collections.abc import Collection
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from connectors.journal import FILE_NAME, Journal, JournalError
from connectors.messages import Message, read_messages
from core.calendars import DAY
from core.errors import InputError, suggest
from twin_state.events import Event
from twin_state.intake import DEFAULT_SITE, Arrival, read_event
from twin_state.records import Type, record_in

_LONGEST_SILENCE_DAYS = 90


class JournalLines(NamedTuple):
    site: str
    lines: list[Message]


class Events(NamedTuple):
    """Each with its line. Bad ones come first, then the good ones in order of time."""

    site: str
    arrivals: list[tuple[int, Arrival]]
    #: How many events belong to each of the other sites.
    elsewhere: dict[str, int]


def read_source(path: Path, site: str | None) -> JournalLines | Events:
    if path.is_dir() or path.name == FILE_NAME:
        return _read_folder(path if path.is_dir() else path.parent, site)
    if not (messages := read_messages(path)):
        raise InputError(f"{path}: is empty; expected events as JSON Lines, or a journal export")
    if (first := record_in(messages[0].text)) and first["type"] == Type.OPENED:
        return JournalLines(_choose([str(first.get("site"))], site), messages)
    events = events_of([message for message in messages if not record_in(message.text)], site)
    if all(arrival.is_garbled for _, arrival in events.arrivals):
        raise InputError(
            f"{path}: holds no events; expected JSON Lines. `plantwin import` converts an MES export"
        )
    return events


def events_of(messages: list[Message], site: str | None) -> Events:
    arrivals = [(message.line, read_event(message.text)) for message in messages]
    counts: dict[str, int] = {}
    for _, arrival in arrivals:
        if arrival.event:
            counts[arrival.site] = counts.get(arrival.site, 0) + 1
    site = _choose(counts, site) if counts else site or DEFAULT_SITE
    counts.pop(site, None)
    bad = [it for it in arrivals if not it[1].event and it[1].site not in counts.keys() - {DEFAULT_SITE}]
    good = sorted((it for it in arrivals if it[1].event and it[1].site == site), key=_order)
    far = _far_ahead([arrival.event for _, arrival in good if arrival.event])
    reason = f"time: is more than {_LONGEST_SILENCE_DAYS} days after the events before it"
    bad += [(line, arrival._replace(event=None, reason=reason)) for line, arrival in good[far:]]
    return Events(site, bad + good[:far], counts)


def _order(entry: tuple[int, Arrival]) -> tuple[float, bool, int, int, str, str]:
    event = entry[1].event
    assert event is not None
    return event.time, event.type != "plant.configured", event.rank, event.id_length, event.id, event.source


def _far_ahead(events: list[Event]) -> int:
    """Where the times begin that must be errors: a file has no clock to measure skew against.

    They follow a long silence and are the fewer. A plant may be much older than its first report.
    """
    reports = [place for place, event in enumerate(events) if event.type != "plant.configured"]
    plant = next((event.time for event in events if event.type == "plant.configured"), 0.0)
    first = next((place for place in reports if events[place].time >= plant), len(events))
    for place in range(max(1, len(events) // 2 + 1, first + 1), len(events)):
        if events[place].time - events[place - 1].time > _LONGEST_SILENCE_DAYS * DAY:
            return place
    return len(events)


def _read_folder(folder: Path, site: str | None) -> JournalLines:
    try:
        with closing(Journal(folder, read_only=True)) as journal:
            if not (ends := journal.ends()):
                raise InputError(f"{folder}: its journal is empty")
            site = _choose(ends, site)
            return JournalLines(
                site, [Message(*it) for it in enumerate(journal.lines(site, 0, ends[site]), 1)]
            )
    except JournalError as error:
        raise InputError(f"{folder}: its journal cannot be read: {error}") from None


def _choose(sites: Collection[str], wanted: str | None) -> str:
    if wanted is None and len(sites) == 1:
        return next(iter(sites))
    if (wanted or DEFAULT_SITE) in sites:
        return wanted or DEFAULT_SITE
    problem = f"there is no site {wanted!r}" if wanted else "is needed, since there are several"
    raise InputError(f"--site: {problem}; {suggest(wanted or '', sorted(sites))}")
