"""What a replay reads: files of events or MES exports, a journal export, a data folder or a service."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from connectors.files.tables.options import TableOptions
from connectors.files.text import warn
from connectors.importers.mes_log.earlier import separate_imports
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
_OF_THE_RULES = (RecordType.REVISION_DRAFTED, RecordType.REVISION_DECIDED)


class Input(NamedTuple):
    line: int
    #: When the twin learns of it; None for a message that is no event.
    at: float | None
    #: A message, or the record of a change to the rules.
    content: Arrival | Record


class Events(NamedTuple):
    """Inputs that are still to be planned. Bad ones come first, then the good ones as they become known."""

    site: str
    inputs: list[Input]
    #: How many events belong to each of the other sites.
    elsewhere: dict[str, int]
    #: Why rows of an export gave no events.
    skipped: Sequence[str] = ()

    def events(self) -> Iterator[tuple[float, Event]]:
        """Each with when it became known."""
        arrivals = ((it.at, it.content) for it in self.inputs if isinstance(it.content, Arrival))
        return ((at or 0.0, it.event) for at, it in arrivals if it.event)

    def first_plant(self) -> Document | None:
        return _first_plant(event for _, event in self.events())

    def last_moment(self) -> float:
        return max((it.at or 0.0 for it in self.inputs), default=0.0)

    def afresh(self) -> "Events":
        return self


class JournalLines(NamedTuple):
    site: str
    lines: list[Message]

    def first_plant(self) -> Document | None:
        candidates = (read_event(text).event for _, text in self.lines if "plant.configured" in text)
        return _first_plant(filter(None, candidates))

    def last_moment(self) -> float:
        records = (record_in(text) for _, text in reversed(self.lines))
        with suppress(StopIteration, LookupError, TypeError, ValueError):
            return read_time(next(filter(None, records))["time"])
        return 0.0

    def afresh(self) -> Events:
        """Its events and changes to the rules, each at the time that it came, without its plans."""
        inputs, clock = [], 0.0
        for line, text in self.lines:
            if record := record_in(text):
                clock = max(clock, read_time(record["time"]))
                inputs += [Input(line, clock, record)] * (record["type"] in _OF_THE_RULES)
            elif (arrival := read_event(text)).event:
                inputs.append(Input(line, clock, arrival))
        return Events(self.site, inputs, {})


Source = Events | JournalLines


def zone_of(source: Source) -> tzinfo:
    if (document := source.first_plant()) is None:
        return UTC
    plant = validate_plant(document)
    return TimeBase.of(plant.origin, plant.timezone).zone


def read_source(*paths: Path, site: str | None = None, options: TableOptions | None = None) -> Source:
    """Several files are one history, in which each MES log continues the files before it."""
    options, arrivals = options or TableOptions(site=site or DEFAULT_SITE), list[tuple[int, Arrival]]()
    skipped: list[str] = []

    def earlier() -> list[Event]:
        return [it.event for _, it in arrivals if it.event and it.site == options.site]

    for path in paths:
        if isinstance(found := _read(path, site, options, earlier, skipped), JournalLines):
            if len(paths) > 1:
                raise InputError(f"{path}: is a journal, which is a whole history; replay it alone")
            return found
        named = f"{path}: " * (len(paths) > 1)
        arrivals += [(line, it if it.event else it._replace(reason=named + it.reason)) for line, it in found]
    if len(paths) == len(arrivals) == 1 and (only := arrivals[0][1].event) and only.source == PLANT_FILE:
        raise InputError(f"{paths[0]}: holds no events, but a plant; name the events after it")
    warn(paths[-1], separate_imports(earlier()))
    return _in_order(arrivals, site)._replace(skipped=skipped)


def _read(
    path: Path,
    site: str | None,
    options: TableOptions,
    earlier: Callable[[], list[Event]],
    skipped: list[str],
) -> JournalLines | list[tuple[int, Arrival]]:
    if is_journal(path) or (path.is_dir() and not holds_a_plant(path, options)):
        return _read_journal(path, site)
    # A log that adds nothing to the earlier ones has no events.
    if not (messages := read_history(path, options, earlier, skipped.append)) and not earlier():
        raise InputError(f"{path}: is empty; expected events, an MES export or a journal export")
    if messages and (first := record_in(messages[0].text)) and first["type"] == RecordType.OPENED:
        return JournalLines(_choose([str(first.get("site"))], site), messages)
    arrivals = [(line, read_event(text)) for line, text in messages if not record_in(text)]
    if messages and all(it.is_garbled for _, it in arrivals):
        raise InputError(f"{path}: holds no events; expected JSON Lines, or an MES export as CSV or Excel")
    return arrivals


def read_service(url: str, token: str, site: str | None) -> JournalLines:
    if not (ends := remote.list_sites(url, token)):
        raise InputError(f"{url}: has no site that this token may read")
    site = _choose(ends, site)
    return _numbered(site, remote.journal_lines(url, token, site, ends[site]))


def events_of(messages: list[Message], site: str | None) -> Events:
    return _in_order([(message.line, read_event(message.text)) for message in messages], site)


def _in_order(arrivals: list[tuple[int, Arrival]], site: str | None) -> Events:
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
    inputs = [Input(line, it.event.time if it.event else None, it) for line, it in bad + good[:far]]
    return Events(site, inputs, counts)


def _first_plant(events: Iterable[Event]) -> Document | None:
    return next((event.data for event in events if event.type == "plant.configured"), None)


def _numbered(site: str, lines: Iterable[str]) -> JournalLines:
    return JournalLines(site, [Message(*it) for it in enumerate(lines, 1)])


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


def _read_journal(folder: Path, site: str | None) -> JournalLines:
    try:
        with closing(Journal(folder, read_only=True)) as journal:
            if not (ends := journal.ends()):
                raise InputError(f"{folder}: its journal is empty")
            site = _choose(ends, site)
            return _numbered(site, journal.lines(site, 0, ends[site]))
    except JournalError as error:
        raise InputError(f"{folder}: its journal cannot be read: {error}") from None


def _choose(sites: Collection[str], wanted: str | None) -> str:
    if wanted is None and len(sites) == 1:
        return next(iter(sites))
    if (wanted or DEFAULT_SITE) in sites:
        return wanted or DEFAULT_SITE
    problem = f"there is no site {wanted!r}" if wanted else "is needed, since there are several"
    raise InputError(f"--site: {problem}; {suggest(wanted or '', sorted(sites))}")
