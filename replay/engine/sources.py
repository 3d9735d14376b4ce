"""Reads the source of a replay: events, MES exports, a journal export, a data folder or a service."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.files.text import warn
from connectors.importers.mes_log.earlier import separate_import_notes
from connectors.importers.messages import Message, holds_a_plant, read_history
from connectors.importers.plant_events import SOURCE as PLANT_FILE
from connectors.journal import remote
from connectors.journal.database import Journal, JournalError, is_journal
from core.errors import InputError, suggest
from core.model.calendars import DAY
from core.model.plan import Document
from core.resolve.references import validate_plant
from core.times import TimeBase
from twin_state.messages.events import Event
from twin_state.messages.intake import DEFAULT_SITE, Arrival, read_event
from twin_state.messages.records import Record, RecordType, read_time, record_in

_LONGEST_SILENCE_DAYS = 90
_REVISION_RECORDS = (RecordType.REVISION_DRAFTED, RecordType.REVISION_DECIDED)

#: A message as it was read, after the number of its line.
_NumberedArrival = tuple[int, Arrival]


class Input(NamedTuple):
    """Holds one thing that a replay gives to its twin, and the line of the source that it came from."""

    line: int
    #: When the twin learns of it; None for a message that is not a valid event.
    at: float | None
    #: A message, or the record of a change to the rules.
    content: Arrival | Record


class Events(NamedTuple):
    """A source that has no plans yet, so that a replay must make them."""

    site: str
    #: Invalid messages come first. The others follow in the order in which they become known.
    inputs: list[Input]
    #: How many events belong to each of the other sites.
    other_sites: dict[str, int]
    #: For each row of an export that gave no events, the reason.
    skipped_rows: Sequence[str] = ()

    def events(self) -> Iterator[tuple[float, Event]]:
        """Yields each valid event, after the time at which it became known."""
        for _, at, content in self.inputs:
            if isinstance(content, Arrival) and content.event:
                yield at or 0.0, content.event

    def first_plant(self) -> Document | None:
        return _first_plant(event for _, event in self.events())

    def last_time(self) -> float:
        return max((input_.at or 0.0 for input_ in self.inputs), default=0.0)

    def without_plans(self) -> "Events":
        return self


class JournalLines(NamedTuple):
    """A source that a twin has written, with the plans and decisions of the time."""

    site: str
    lines: list[Message]

    def first_plant(self) -> Document | None:
        candidates = (read_event(text).event for _, text in self.lines if "plant.configured" in text)
        return _first_plant(filter(None, candidates))

    def last_time(self) -> float:
        """Returns the time of the last record, or 0 if there is none or it is damaged."""
        records = (record_in(text) for _, text in reversed(self.lines))
        with suppress(StopIteration, LookupError, TypeError, ValueError):
            last_record = next(filter(None, records))
            return read_time(last_record["time"])
        return 0.0

    def without_plans(self) -> Events:
        """Returns only the events and the changes to the rules, each at the time at which it arrived."""
        inputs = []
        clock = 0.0
        for line, text in self.lines:
            if record := record_in(text):
                clock = max(clock, read_time(record["time"]))
                if record["type"] in _REVISION_RECORDS:
                    inputs.append(Input(line, clock, record))
            else:
                arrival = read_event(text)
                if arrival.event:
                    inputs.append(Input(line, clock, arrival))
        return Events(self.site, inputs, other_sites={})


Source = Events | JournalLines


def zone_of(source: Source) -> tzinfo:
    """Returns the time zone of the source's first plant, or UTC if it has none."""
    document = source.first_plant()
    if document is None:
        return UTC
    plant = validate_plant(document)
    return TimeBase.of(plant.origin, plant.timezone).zone


def read_source(*paths: Path, site: str | None = None, options: TableOptions | None = None) -> Source:
    """Reads one journal, or several files as one history. Each MES log continues the files before it."""
    options = options or TableOptions(site=site or DEFAULT_SITE)
    arrivals: list[_NumberedArrival] = []
    skipped_rows: list[str] = []

    def events_so_far() -> list[Event]:
        return [arrival.event for _, arrival in arrivals if arrival.event and arrival.site == options.site]

    for path in paths:
        content = _read_path(path, site, options, events_so_far, skipped_rows)
        if isinstance(content, JournalLines):
            if len(paths) > 1:
                raise InputError(f"{path}: is a journal, which is a whole history; replay it alone")
            return content
        arrivals += _with_path_in_reasons(content, path) if len(paths) > 1 else content

    if len(paths) == len(arrivals) == 1:
        _, only = arrivals[0]
        if only.event and only.event.source == PLANT_FILE:
            raise InputError(f"{paths[0]}: holds no events, but a plant; name the events after it")
    warn(paths[-1], separate_import_notes(events_so_far()))
    return _ordered_events(arrivals, site)._replace(skipped_rows=skipped_rows)


def read_service(url: str, token: str, site: str | None) -> JournalLines:
    """Fetches the journal of one site from a running service."""
    last_positions = remote.list_sites(url, token)
    if not last_positions:
        raise InputError(f"{url}: has no site that this token may read")
    site = _choose_site(last_positions, site)
    return _numbered(site, remote.journal_lines(url, token, site, last_positions[site]))


def events_of(messages: list[Message], site: str | None) -> Events:
    """Makes a source of messages that are already in memory."""
    return _ordered_events([(message.line, read_event(message.text)) for message in messages], site)


def _read_path(
    path: Path,
    site: str | None,
    options: TableOptions,
    earlier_events: Callable[[], list[Event]],
    skipped_rows: list[str],
) -> JournalLines | list[_NumberedArrival]:
    """Reads one file or folder, whatever it holds. The reasons for skipped rows are added to the list."""
    if is_journal(path) or (path.is_dir() and not holds_a_plant(path, options)):
        return _read_journal(path, site)
    messages = read_history(path, options, earlier_events, skipped_rows.append)
    if not messages:
        if earlier_events():
            return []  # This is a log that adds nothing to the earlier ones.
        raise InputError(f"{path}: is empty; expected events, an MES export or a journal export")
    first_record = record_in(messages[0].text)
    if first_record and first_record["type"] == RecordType.OPENED:
        return JournalLines(_choose_site([str(first_record.get("site"))], site), messages)
    arrivals = [(line, read_event(text)) for line, text in messages if not record_in(text)]
    if all(arrival.is_garbled for _, arrival in arrivals):
        raise InputError(f"{path}: holds no events; expected JSON Lines, or an MES export as CSV or Excel")
    return arrivals


def _read_journal(folder: Path, site: str | None) -> JournalLines:
    try:
        with closing(Journal(folder, read_only=True)) as journal:
            last_positions = journal.ends()
            if not last_positions:
                raise InputError(f"{folder}: its journal is empty")
            site = _choose_site(last_positions, site)
            return _numbered(site, journal.lines(site, 0, last_positions[site]))
    except JournalError as error:
        raise InputError(f"{folder}: its journal cannot be read: {error}") from None


def _with_path_in_reasons(arrivals: list[_NumberedArrival], path: Path) -> Iterator[_NumberedArrival]:
    for line, arrival in arrivals:
        if not arrival.event:
            arrival = arrival._replace(reason=f"{path}: {arrival.reason}")
        yield line, arrival


def _ordered_events(arrivals: list[_NumberedArrival], site: str | None) -> Events:
    """Chooses one site, and puts its messages into the order in which a twin is to receive them."""
    event_counts = Counter(arrival.site for _, arrival in arrivals if arrival.event)
    site = _choose_site(event_counts, site) if event_counts else site or DEFAULT_SITE
    other_sites = {name: count for name, count in event_counts.items() if name != site}

    # A message whose site could not be read has the default site, so it may be this site's.
    foreign = other_sites.keys() - {DEFAULT_SITE}
    invalid = [
        (line, arrival) for line, arrival in arrivals if not (arrival.event or arrival.site in foreign)
    ]
    valid = [(line, arrival) for line, arrival in arrivals if arrival.event and arrival.site == site]
    valid.sort(key=_sort_key)

    plausible = _count_plausible([arrival.event for _, arrival in valid if arrival.event])
    reason = f"time: is more than {_LONGEST_SILENCE_DAYS} days after the events before it"
    invalid += [(line, arrival._replace(event=None, reason=reason)) for line, arrival in valid[plausible:]]

    inputs = [Input(line, None, arrival) for line, arrival in invalid]
    inputs += [
        Input(line, arrival.event.time, arrival) for line, arrival in valid[:plausible] if arrival.event
    ]
    return Events(site, inputs, other_sites)


def _sort_key(numbered: _NumberedArrival) -> tuple[float, bool, int, int, str, str]:
    """Orders events by time, and a plant before the others of its instant. The file's order plays no part."""
    _, arrival = numbered
    event = arrival.event
    assert event is not None
    return event.time, event.type != "plant.configured", event.rank, event.id_length, event.id, event.source


def _count_plausible(events: list[Event]) -> int:
    """Returns how many of the sorted events come before those whose times must be errors.

    A file has no clock to measure skew against. So times count as errors if they follow a long silence and
    are the minority. The silence between a plant and its first report may have any length.
    """
    reports = [index for index, event in enumerate(events) if event.type != "plant.configured"]
    plant_time = next((event.time for event in events if event.type == "plant.configured"), 0.0)
    first_report = next((index for index in reports if events[index].time >= plant_time), len(events))
    first_suspect = max(len(events) // 2, first_report) + 1
    for index in range(first_suspect, len(events)):
        if events[index].time - events[index - 1].time > _LONGEST_SILENCE_DAYS * DAY:
            return index
    return len(events)


def _first_plant(events: Iterable[Event]) -> Document | None:
    return next((event.data for event in events if event.type == "plant.configured"), None)


def _numbered(site: str, lines: Iterable[str]) -> JournalLines:
    return JournalLines(site, [Message(number, text) for number, text in enumerate(lines, 1)])


def _choose_site(sites: Collection[str], wanted: str | None) -> str:
    """Returns the wanted site. If none is wanted, it returns the only site or else the default one."""
    if wanted is None and len(sites) == 1:
        return next(iter(sites))
    name = wanted or DEFAULT_SITE
    if name in sites:
        return name
    problem = f"there is no site {wanted!r}" if wanted else "is needed, since there are several"
    raise InputError(f"--site: {problem}; {suggest(wanted or '', sorted(sites))}")
