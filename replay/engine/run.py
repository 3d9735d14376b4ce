"""A replay from end to end. Events are planned afresh; a journal's recorded decisions are followed."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from core.errors import InputError
from core.model.plan import Document
from replay.engine.period import Period
from replay.engine.player import Player
from replay.engine.sources import Events, Input, JournalLines, Source
from replay.engine.tally import Tally
from replay.engine.verification import Verifier
from twin_state.aggregate.twin import Twin
from twin_state.commands.site import Site
from twin_state.messages.events import Event
from twin_state.messages.intake import Arrival
from twin_state.messages.journal_lines import UnreadableLine, WrittenLine, read_line
from twin_state.messages.records import Record, RecordType, read_time


@dataclass(frozen=True)
class ReplayOptions:
    auto_approve: bool = False
    verify: bool = False
    period: Period = field(default_factory=Period)
    evaluations: int | None = None
    #: Is told the share of the input that is done.
    on_progress: Callable[[float], None] = lambda share: None
    #: Is shown each line of the twin's journal, those before the period too. The twin may be further.
    on_entry: Callable[[Twin, WrittenLine], None] | None = None


class ReplayOutcome(NamedTuple):
    twin: Twin
    report: Document
    #: Whether the source goes on after the period.
    is_cut: bool


def replay(source: Source, options: ReplayOptions) -> ReplayOutcome:
    verifier, tally = Verifier() if options.verify else None, Tally()
    if isinstance(source, Events):
        twin, elsewhere = _run_events(source, options, tally, verifier), source.elsewhere
    else:
        twin, elsewhere = _follow_journal(source, options, tally, verifier), {}
    report = tally.document(twin) | {"other_sites": elsewhere}
    if isinstance(source, Events) and source.skipped:
        report["skipped_rows"] = list(source.skipped)
    if verifier:
        report["verification"] = {
            "proposals": verifier.checked,
            "identical": verifier.difference is None,
            "difference": verifier.difference,
        } | ({"of_other_engines": verifier.only_checked} if verifier.only_checked else {})
    return ReplayOutcome(twin, report, options.period.is_over(source.last_moment()))


def folded(source: Source, period: Period) -> Twin:
    """The twin at the period's end, with no plan but those that a journal records."""
    if isinstance(source, JournalLines):
        return _follow_journal(source, ReplayOptions(period=period), Tally(), None)
    site = observed(
        source.site, [it for it in source.inputs if it.at is not None and not period.is_over(it.at)]
    )
    _stop_at(site, period)
    return site.twin


def observed(name: str, inputs: Iterable[Input]) -> Site:
    """A site that has had these inputs, and has not been planned."""
    site = Site(Twin(name))
    for given in inputs:
        _feed(site, given)
    return site


def _feed(site: Site, given: Input) -> tuple[str, str]:
    """For a message, returns its outcome and reason."""
    site.tick(given.at or 0.0)
    if isinstance(given.content, Arrival):
        return site.receive(given.content)
    site.record_again(given.content)
    return "", ""


def _stop_at(site: Site, period: Period) -> None:
    if period.end < math.inf:
        site.tick(period.end)


def _run_events(source: Events, options: ReplayOptions, tally: Tally, verifier: Verifier | None) -> Twin:
    site, period = Site(Twin(source.site)), options.period
    times = [it.at for it in source.inputs if it.at is not None]
    # To verify, a second twin is made from nothing but what the first wrote.
    second = Twin(source.site)
    player = _player(site, options, tally, lambda it: _fold(second, it, verifier) if verifier else None)
    site.tick(min(times[0], period.end) if times else 0.0)
    inputs = [it for it in source.inputs if it.at is None or not period.is_over(it.at)]
    early = sum(at < period.start for at in times)
    for done, given in enumerate(inputs):
        if given.at is not None and given.at >= period.start:
            _advance(player, period.start, given.at)
        outcome, reason = _feed(site, given)
        if outcome and (given.at is None or given.at >= period.start):
            tally.count_event(outcome, given.line, reason)
            options.on_progress(max(0, done - early) / max(1, len(inputs) - early))
    if period.is_moment or len(inputs) < len(source.inputs):
        _advance(player, period.start, period.end)
    elif times and times[-1] < period.start:
        site.tick(period.start)
    if period.is_moment:
        _stop_at(site, period)
        player.pass_on()
    else:
        player.settle()
    return site.twin


def _advance(player: Player, start: float, instant: float) -> None:
    """History before `start` has been folded without planning, so the first review is made then."""
    if player.twin.clock < start:
        player.site.tick(start)
    player.run_until(instant)


def _follow_journal(
    source: JournalLines, options: ReplayOptions, tally: Tally, verifier: Verifier | None
) -> Twin:
    site, period = Site(Twin(source.site)), options.period
    twin, is_cut, counts = site.twin, False, period.start <= 0
    known, on_entry = twin.event_index.events.at_hand, options.on_entry  # Without a shelf, all are at hand.
    for done, (number, text) in enumerate(source.lines):
        try:
            line = read_line(text)
            if not isinstance(line, Event):
                time = read_time(line["time"])
                if is_cut := period.is_over(time):
                    break
                if time >= period.start:
                    _follow_record(twin, number, line, tally, verifier)
                else:
                    twin.fold(line)
                counts = twin.clock >= period.start
            elif (line.source, line.id) in known:
                if counts:
                    tally.count_event("duplicate", number)
                continue
            else:
                twin.fold(line)
                tally.events["accepted"] += counts
        except UnreadableLine as error:
            if counts:
                tally.count_event("rejected", number, str(error))
            continue
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"line {number}: not a record as plantwin writes it ({error!r})") from None
        if on_entry:
            on_entry(twin, text if isinstance(line, Event) else line)
        if not done % 256:
            options.on_progress(done / len(source.lines))
    if period.is_moment:
        _stop_at(site, period)
    elif not is_cut:
        if twin.review:
            site.abandon_review()
        player = _player(site, options, tally)
        player.settle()
        player.settle()  # If the first refused a stale proposal, this makes the fresh one.
    return twin


def _player(
    site: Site,
    options: ReplayOptions,
    tally: Tally,
    also: Callable[[WrittenLine], object] = lambda entry: None,
) -> Player:
    def on_entry(entry: WrittenLine) -> None:
        tally.count_record(entry)
        also(entry)
        if options.on_entry:
            options.on_entry(site.twin, entry)

    is_seen = options.verify or options.on_entry is not None or not options.auto_approve
    return Player(site, options.auto_approve, options.evaluations, on_entry, forecasts=is_seen)


def _follow_record(twin: Twin, line: int, record: Record, tally: Tally, verifier: Verifier | None) -> None:
    version = twin.proposals.version
    _fold(twin, record, verifier)
    if record["type"] == RecordType.SET_ASIDE:
        tally.count_event("rejected", line, record["data"]["reason"])
    elif record["type"] != RecordType.RELEASED or twin.proposals.version > version:
        tally.count_record(record)


def _fold(twin: Twin, written: WrittenLine, verifier: Verifier | None) -> None:
    """Folds a line that a twin has written, and shows the verifier the state on both sides of a record."""
    if isinstance(written, str):
        twin.fold(read_line(written))
        return
    if verifier:
        verifier.before(twin, written)
    twin.fold(written)
    if verifier:
        verifier.after(twin, written)
