"""A replay from end to end. Events are planned afresh; a journal's recorded decisions are followed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from connectors.messages import Message
from core.errors import InputError
from core.plan import Document
from core.references import validate_plant
from core.times import TimeBase
from replay.player import Player
from replay.report import Tally
from replay.sources import Events, JournalLines
from replay.verification import Verifier
from twin_state.events import Event
from twin_state.intake import read_event
from twin_state.records import Type, read_time, record_in
from twin_state.site import Site
from twin_state.twin import Twin


@dataclass(frozen=True)
class Options:
    auto_approve: bool = False
    verify: bool = False
    day: date | None = None
    evaluations: int | None = None
    #: Is told the share of the input that is done.
    on_progress: Callable[[float], None] = lambda share: None


class _Span(NamedTuple):
    start: float = -math.inf
    end: float = math.inf


def replay(source: Events | JournalLines, options: Options) -> Document:
    verifier = Verifier() if options.verify else None
    if isinstance(source, Events):
        report = _run_events(source, options, verifier) | {"other_sites": source.elsewhere}
    else:
        report = _follow_journal(source, options, verifier) | {"other_sites": {}}
    report["day"] = options.day and options.day.isoformat()
    if verifier:
        report["verification"] = {
            "proposals": verifier.checked,
            "identical": verifier.difference is None,
            "difference": verifier.difference,
        } | ({"of_other_engines": verifier.only_checked} if verifier.only_checked else {})
    return report


def _run_events(source: Events, options: Options, verifier: Verifier | None) -> Document:
    events = [arrival.event for _, arrival in source.arrivals if arrival.event]
    site, tally, span = Site(Twin(source.site)), Tally(), _span(options.day, events)
    # To verify, a second twin is made from nothing but what the first wrote.
    second = Twin(source.site)

    def on_entry(entry: str | Document) -> None:
        tally.count_record(entry)
        if verifier:
            _fold(second, entry, verifier)

    player = Player(site, options.auto_approve, options.evaluations, on_entry)
    site.tick(min(events[0].time, span.end) if events else 0.0)
    for done, (line, arrival) in enumerate(source.arrivals):
        at = arrival.event.time if arrival.event else None
        if at is not None and at >= span.end:
            break
        if at is not None and at >= span.start:
            _advance(player, span.start, at)
        site.tick(at or 0.0)
        outcome, reason = site.receive(arrival)
        if at is None or at >= span.start:
            tally.count_event(outcome, line, reason)
        options.on_progress(done / len(source.arrivals))
    if events and events[-1].time >= span.end:
        _advance(player, span.start, span.end)
    elif events and events[-1].time < span.start:
        site.tick(span.start)
    player.settle()
    return tally.document(site.twin)


def _advance(player: Player, start: float, instant: float) -> None:
    """History before `start` has been folded without planning, so the first review is made then."""
    if player.twin.clock < start:
        player.site.tick(start)
    player.run_until(instant)


def _follow_journal(source: JournalLines, options: Options, verifier: Verifier | None) -> Document:
    site, tally = Site(Twin(source.site)), Tally()
    twin, span = site.twin, _span(options.day, _plants_in(source.lines))
    for done, (line, text) in enumerate(source.lines):
        try:
            record = record_in(text)
            if record and read_time(record["time"]) >= span.end:
                return tally.document(twin)
            counts = (read_time(record["time"]) if record else twin.clock) >= span.start
            version = twin.proposals.version
            outcome, reason = _fold(twin, record or text, verifier if counts else None)
            if counts and outcome:
                tally.count_event(outcome, line, reason)
            elif counts and record and (record["type"] != Type.RELEASED or twin.proposals.version > version):
                tally.count_record(record)
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"line {line}: not a record as plantwin writes it ({error!r})") from None
        options.on_progress(done / len(source.lines))
    if twin.review:
        site.abandon_review()
    player = Player(site, options.auto_approve, options.evaluations, tally.count_record)
    player.settle()
    player.settle()  # If the first refused a stale proposal, this makes the fresh one.
    return tally.document(twin)


def _fold(twin: Twin, entry: str | Document, verifier: Verifier | None) -> tuple[str, str]:
    """Folds one line of a journal. For a line that stands for a message, returns its outcome and reason."""
    if isinstance(entry, str):
        _, _, event, reason, *_ = read_event(entry)
        if event is None or event.key in twin.reports.events:
            return "duplicate" if event else "rejected", reason
        twin.observe(event)
        return "accepted", ""
    if verifier:
        verifier.before(twin, entry)
    twin.apply(entry)
    if verifier:
        verifier.after(twin, entry)
    return ("rejected", entry["data"]["reason"]) if entry["type"] == Type.SET_ASIDE else ("", "")


def _plants_in(lines: Iterable[Message]) -> Iterable[Event]:
    candidates = (read_event(text).event for _, text in lines if "plant.configured" in text)
    return filter(None, candidates)


def _span(day: date | None, events: Iterable[Event]) -> _Span:
    """A day runs from midnight to midnight in the plant's time zone."""
    if day is None:
        return _Span()
    zone: tzinfo = UTC
    if plant := next((event.data for event in events if event.type == "plant.configured"), None):
        valid = validate_plant(plant)
        zone = TimeBase.of(valid.origin, valid.timezone).zone
    return _Span(*(datetime.combine(it, time(), zone).timestamp() for it in (day, day + timedelta(1))))
