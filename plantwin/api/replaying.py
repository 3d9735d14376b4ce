"""`plantwin.replay`: reads and validates its inputs, runs the study and writes the report page."""

import json
import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from connectors.files.saving import check_target, write_atomically
from connectors.files.tables.options import TableOptions
from core.errors import InputError
from core.model.plan import Document
from core.times import parse_duration
from plantwin.api.inputs import DocumentSource, Reading, check_evaluations, make_table_options, read_document
from plantwin.report import render_page
from replay import study
from replay.engine import sources
from replay.engine.period import Period, When, day_of, period_of
from replay.engine.run import ReplayOptions
from replay.engine.variation import validate_changes
from twin_state.messages.intake import DEFAULT_SITE

#: The path of a file or a folder, or the URL of a service.
Location = str | PathLike[str]


def replay(
    path: Location | Sequence[Location],
    *,
    auto_approve: bool = False,
    verify: bool = False,
    day: When | None = None,
    site: str | None = None,
    evaluations: int | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    since: When | None = None,
    until: When | None = None,
    at: When | None = None,
    plant: DocumentSource | None = None,
    simulate: bool = False,
    report: Location | None = None,
    reading: Reading | None = None,
    approval_delay: float | str | timedelta | None = None,
    simulated_events: Location | None = None,
) -> Document:
    """Runs events, an MES export, a journal, a data folder or a service's URL, as `replay --json` does.

    Several files are one history, such as a plant and its events. `reading` says how to read a table.
    `since` and `until` bound the period, as `--from` and `--to` do; `at` stops at a moment and adds the
    `state`. `plant` is another configuration to compare with, `simulate` adds the simulated comparison, and
    `report` adds the `validation` and writes it there as a page. A URL takes its token from PLANTWIN_TOKEN.

    With `simulate`, the planner takes `approval_delay` over each proposal, and the events of the twin's run
    are written to `simulated_events`.
    """
    options = ReplayOptions(auto_approve, verify, evaluations=evaluations, on_progress=on_progress)
    locations = [path] if isinstance(path, str | PathLike) else path
    history = HistorySource(locations, site, make_table_options(reading, site=site or DEFAULT_SITE))
    bounds = PeriodBounds(day_of(day) if day else None, since, until, at)
    simulation = SimulationRequest(simulate, approval_delay, simulated_events)
    return prepare_replay(history, options, bounds, plant, simulation, report).run()


class PeriodBounds(NamedTuple):
    """The period to replay as the user gave it, before the plant's time zone is known."""

    day: date | None
    since: When | None
    until: When | None
    at: When | None


class SimulationRequest(NamedTuple):
    """The options of the simulated comparison, as the user gave them."""

    is_wanted: bool
    approval_delay: float | str | timedelta | None
    events_file: Location | None

    def seconds_of_delay(self) -> float:
        """Validates the options, and returns the approval delay."""
        for flag, value in (
            ("--approval-delay", self.approval_delay),
            ("--simulated-events", self.events_file),
        ):
            if value is not None and not self.is_wanted:
                raise InputError(f"{flag}: belongs to the simulated comparison; add --simulate")
        try:
            return 0.0 if self.approval_delay is None else parse_duration(self.approval_delay)
        except ValueError as error:
            raise InputError(f"--approval-delay: {error}") from None


class HistorySource(NamedTuple):
    """Where a site's history is, and how to read it."""

    locations: Sequence[Location]
    site: str | None
    table_options: TableOptions

    def read(self) -> sources.Source:
        if not self.locations or (len(self.locations) > 1 and any(map(is_url, self.locations))):
            raise InputError("give one or more files, or else the URL of one service")
        if is_url(self.locations[0]):
            token = os.environ.get("PLANTWIN_TOKEN", "")
            return sources.read_service(str(self.locations[0]), token, self.site)
        return sources.read_source(*map(Path, self.locations), site=self.site, options=self.table_options)


@dataclass(frozen=True)
class PreparedReplay:
    """A replay that is ready to run, since all its inputs have been validated."""

    source: sources.Source
    options: ReplayOptions
    questions: study.Questions
    day: date | None
    report: Path | None
    simulated_events: Path | None

    def run(self) -> Document:
        """Runs the replay, writes the report page if one was asked for, and returns the findings."""
        lines: list[str] = []
        questions = self.questions
        if self.simulated_events:
            questions = replace(
                questions, on_simulated_event=lambda event: lines.append(json.dumps(event) + "\n")
            )
        findings = study.run_study(self.source, self.options, questions)
        if self.simulated_events:
            write_atomically(self.simulated_events, lines, "--simulated-events")
        findings["day"] = self.day and self.day.isoformat()
        if warning := _empty_replay_warning(self.source, self.options.period, findings):
            logging.getLogger("plantwin").warning(warning)
        if self.report:
            write_atomically(self.report, [render_page(findings)], "--report")
        return findings


def prepare_replay(
    history: HistorySource,
    options: ReplayOptions,
    bounds: PeriodBounds,
    plant: DocumentSource | None,
    simulation: SimulationRequest,
    report: Location | None,
) -> PreparedReplay:
    """Reads and validates all inputs, so that a fault shows before the replay begins."""
    check_evaluations(options.evaluations)
    approval_delay = simulation.seconds_of_delay()
    inputs = _files_among([*history.locations, plant])
    if report is not None:
        _check_report_target(Path(report), inputs)
    events_path = None if simulation.events_file is None else Path(simulation.events_file)
    if events_path:
        check_target(events_path, inputs, "--simulated-events")
    source = history.read()
    period = period_of(cache(partial(sources.zone_of, source)), *bounds)
    changes = None
    if plant is not None:
        changes = read_document(plant, partial(validate_changes, source.first_plant()))
    questions = study.Questions(report is not None, simulation.is_wanted, changes, approval_delay)
    report_path = Path(report) if report else None
    return PreparedReplay(
        source, replace(options, period=period), questions, bounds.day, report_path, events_path
    )


def _files_among(inputs: Sequence[DocumentSource | None]) -> list[Path]:
    return [Path(source) for source in inputs if isinstance(source, str | PathLike) and not is_url(source)]


def _check_report_target(report: Path, inputs: list[Path]) -> None:
    """Refuses a report path that cannot be written, would overwrite an input, or is no HTML file."""
    check_target(report, inputs, "--report")
    if report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: should end in .html, such as report.html, not {report}")


def _empty_replay_warning(source: sources.Source, period: Period, findings: Document) -> str:
    """Says why a replay had nothing to work on. Returns an empty string if there is no such reason."""
    is_period_empty = not findings["events"]["accepted"] and period != Period()
    if not (is_period_empty or isinstance(source, sources.Events)):
        return ""
    timed_events = list(source.without_plans().events())
    if not timed_events:
        return ""

    zone = sources.zone_of(source)
    first_time = timed_events[0][0]
    last_time = timed_events[-1][0]
    first = f"{datetime.fromtimestamp(first_time, zone):%Y-%m-%d %H:%M}"
    last = f"{datetime.fromtimestamp(last_time, zone):%Y-%m-%d %H:%M}"
    if is_period_empty:
        return f"No event falls within this period; the record runs from {first} to {last}."

    configured_at = next((time for time, event in timed_events if event.type == "plant.configured"), 0.0)
    other_times = (time for time, event in timed_events if event.type != "plant.configured")
    if configured_at > first_time and all(time < configured_at for time in other_times):
        return f"The plant begins at {last}, after all its events; start it by {first}."
    return ""


def is_url(location: Location) -> bool:
    return isinstance(location, str) and bool(re.match(r"https?://", location, re.IGNORECASE))
