"""Runs a replay from end to end. Events are planned anew; a journal's recorded decisions are followed."""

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

_LINES_PER_PROGRESS_REPORT = 256


@dataclass(frozen=True)
class ReplayOptions:
    """Says how a replay is run, and who watches it."""

    auto_approve: bool = False
    verify: bool = False
    period: Period = field(default_factory=Period)
    evaluations: int | None = None
    #: Is called with the share of the input that is done.
    on_progress: Callable[[float], None] = lambda share: None
    #: Is called with each line of the twin's journal, those before the period too. The twin may already have
    #: folded later lines.
    on_line: Callable[[Twin, WrittenLine], None] | None = None


class ReplayOutcome(NamedTuple):
    """Holds the twin as a replay left it, and the replay's report."""

    twin: Twin
    report: Document
    #: Whether the source goes on after the period.
    is_cut: bool


def replay(source: Source, options: ReplayOptions) -> ReplayOutcome:
    """Runs a source through a new twin, and reports what happened within the period."""
    verifier = Verifier() if options.verify else None
    tally = Tally()
    if isinstance(source, Events):
        twin = _run_events(source, options, tally, verifier)
        report = tally.document(twin) | {"other_sites": source.other_sites}
        if source.skipped_rows:
            report["skipped_rows"] = list(source.skipped_rows)
    else:
        twin = _follow_journal(source, options, tally, verifier)
        report = tally.document(twin) | {"other_sites": {}}
    if verifier:
        report["verification"] = verifier.document()
    return ReplayOutcome(twin, report, is_cut=options.period.is_over(source.last_time()))


def fold_until(source: Source, period: Period) -> Twin:
    """Returns the twin at the period's end. It has no plans but those that a journal records."""
    if isinstance(source, JournalLines):
        return _follow_journal(source, ReplayOptions(period=period), Tally(), None)
    inputs = [input_ for input_ in source.inputs if input_.at is not None and not period.is_over(input_.at)]
    site = site_after(source.site, inputs)
    _stop_at_end(site, period)
    return site.twin


def site_after(name: str, inputs: Iterable[Input]) -> Site:
    """Returns a new site that has received these inputs, and has not been planned."""
    site = Site(Twin(name))
    for input_ in inputs:
        _feed(site, input_)
    return site


def _feed(site: Site, input_: Input) -> tuple[str, str]:
    """Gives an input to the site. Returns a message's outcome and reason, or empty strings for a record."""
    site.tick(input_.at or 0.0)
    if isinstance(input_.content, Arrival):
        return site.receive(input_.content)
    site.record_again(input_.content)
    return "", ""


def _stop_at_end(site: Site, period: Period) -> None:
    if period.end < math.inf:
        site.tick(period.end)


def _run_events(source: Events, options: ReplayOptions, tally: Tally, verifier: Verifier | None) -> Twin:
    """Feeds the inputs to a new twin in order, and runs the reviews that fall due between them."""
    site = Site(Twin(source.site))
    period = options.period
    player = _new_player(site, options, tally, verifier, is_file=True)
    times = [input_.at for input_ in source.inputs if input_.at is not None]
    site.tick(min(times[0], period.end) if times else 0.0)

    inputs = [input_ for input_ in source.inputs if input_.at is None or not period.is_over(input_.at)]
    count_before = sum(at < period.start for at in times)
    for done, input_ in enumerate(inputs):
        if input_.at is not None and input_.at >= period.start:
            _advance(player, period.start, input_.at)
        outcome, reason = _feed(site, input_)
        if outcome and (input_.at is None or input_.at >= period.start):
            tally.count_event(outcome, input_.line, reason)
            options.on_progress(max(0, done - count_before) / max(1, len(inputs) - count_before))

    if period.is_moment or len(inputs) < len(source.inputs):
        _advance(player, period.start, period.end)
    elif times and times[-1] < period.start:
        site.tick(period.start)
    if period.is_moment:
        _stop_at_end(site, period)
        player.flush_lines()
    else:
        player.settle()
    return site.twin


def _advance(player: Player, start: float, instant: float) -> None:
    """Runs the reviews up to an instant. None is run before `start`: earlier history is only folded."""
    if player.twin.clock < start:
        player.site.tick(start)
    player.run_until(instant)


def _follow_journal(
    source: JournalLines, options: ReplayOptions, tally: Tally, verifier: Verifier | None
) -> Twin:
    """Folds a journal into a new twin. It plans only what the journal's end leaves pending."""
    site = Site(Twin(source.site))
    is_cut = _fold_journal(site.twin, source, options, tally, verifier)
    if options.period.is_moment:
        _stop_at_end(site, options.period)
    elif not is_cut:
        if site.twin.review:
            site.abandon_review()
        player = _new_player(site, options, tally, verifier=None, is_file=False)
        player.settle()
        player.settle()  # If the first refused a stale proposal, this makes the fresh one.
    return site.twin


def _fold_journal(
    twin: Twin, source: JournalLines, options: ReplayOptions, tally: Tally, verifier: Verifier | None
) -> bool:
    """Folds and counts the lines up to the period's end. Returns whether the journal goes on after that."""
    period = options.period
    on_line = options.on_line
    seen_events = twin.event_index.events.in_memory  # Without a state store, all events are in memory.
    is_within = period.start <= 0
    for done, (number, text) in enumerate(source.lines):
        try:
            line = read_line(text)
            if not isinstance(line, Event):
                time = read_time(line["time"])
                if period.is_over(time):
                    return True
                if time >= period.start:
                    _follow_record(twin, number, line, tally, verifier)
                else:
                    twin.fold(line)
                is_within = twin.clock >= period.start
            elif (line.source, line.id) in seen_events:
                if is_within:
                    tally.count_event("duplicate", number)
                continue
            else:
                twin.fold(line)
                if is_within:
                    tally.events["accepted"] += 1
        except UnreadableLine as error:
            if is_within:
                tally.count_event("rejected", number, str(error))
            continue
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"line {number}: not a record as plantwin writes it ({error!r})") from None
        if on_line:
            on_line(twin, text if isinstance(line, Event) else line)
        if done % _LINES_PER_PROGRESS_REPORT == 0:
            options.on_progress(done / len(source.lines))
    return False


def _new_player(
    site: Site, options: ReplayOptions, tally: Tally, verifier: Verifier | None, is_file: bool
) -> Player:
    """Returns a player whose journal lines are counted, verified and shown to the caller of the replay.

    In a file of events, a standing approval applies as it is written. In a journal it needs its admin.
    """
    # The verifier watches a second twin, which is made from nothing but what the first one writes.
    second_twin = Twin(site.twin.site)

    def on_line(line: WrittenLine) -> None:
        tally.count_record(line)
        if verifier:
            _fold_verified(second_twin, line, verifier)
        if options.on_line:
            options.on_line(site.twin, line)

    are_proposals_seen = options.verify or options.on_line is not None or not options.auto_approve
    return Player(
        site,
        options.auto_approve,
        options.evaluations,
        on_line,
        forecasts=are_proposals_seen,
        grants_standing_approval=is_file,
    )


def _follow_record(twin: Twin, line: int, record: Record, tally: Tally, verifier: Verifier | None) -> None:
    """Folds and counts one record of a journal. A release counts only if it took effect."""
    version_before = twin.proposals.version
    _fold_verified(twin, record, verifier)
    if record["type"] == RecordType.EVENT_REJECTED:
        tally.count_event("rejected", line, record["data"]["reason"])
    elif record["type"] != RecordType.RELEASED or twin.proposals.version > version_before:
        tally.count_record(record)


def _fold_verified(twin: Twin, line: WrittenLine, verifier: Verifier | None) -> None:
    """Folds a line that a twin has written, and shows any verifier the state on both sides of a record."""
    if isinstance(line, str):
        twin.fold(read_line(line))
        return
    if verifier:
        verifier.before(twin, line)
    twin.fold(line)
    if verifier:
        verifier.after(twin, line)
