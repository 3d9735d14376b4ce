"""`plantwin.replay`: reads its inputs, asks the questions and writes the page."""

import logging
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from connectors.files.saving import check_target, write_whole
from connectors.files.tables.options import TableOptions
from core.errors import InputError
from core.model.plan import Document
from plantwin.api.inputs import DocumentSource, Reading, check_evaluations, make_table_options, read_document
from plantwin.report import render_page
from replay import study
from replay.engine import sources
from replay.engine.period import Period, When, day_of, period_of
from replay.engine.run import ReplayOptions
from replay.engine.variation import validate_changes
from twin_state.messages.intake import DEFAULT_SITE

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
) -> Document:
    """Runs events, an MES export, a journal, a data folder or a service's URL, as `replay --json` does.

    Several files are one history, such as a plant and its events. `reading` says how to read a table.
    `since` and `until` bound the period, as `--from` and `--to` do; `at` stops at a moment and adds the
    `state`. `plant` is another configuration to compare with, `simulate` adds the simulated comparison, and
    `report` adds the `validation` and writes it there as a page. A URL takes its token from PLANTWIN_TOKEN.
    """
    options = ReplayOptions(auto_approve, verify, evaluations=evaluations, on_progress=on_progress)
    places = [path] if isinstance(path, str | PathLike) else path
    history = HistorySource(places, site, make_table_options(reading, site=site or DEFAULT_SITE))
    return prepare_replay(
        history, options, (day_of(day) if day else None, since, until, at), plant, simulate, report
    ).run()


class HistorySource(NamedTuple):
    """Where a site's past is, and how to read it."""

    places: Sequence[Location]
    site: str | None
    reading: TableOptions

    def read(self) -> sources.Source:
        if not self.places or (len(self.places) > 1 and any(map(is_url, self.places))):
            raise InputError("give one or more files, or else the URL of one service")
        if is_url(first := self.places[0]):
            return sources.read_service(str(first), os.environ.get("PLANTWIN_TOKEN", ""), self.site)
        return sources.read_source(*map(Path, self.places), site=self.site, options=self.reading)


@dataclass(frozen=True)
class PreparedReplay:
    """A replay whose inputs have all been found good."""

    source: sources.Source
    options: ReplayOptions
    questions: study.Questions
    day: date | None
    report: Path | None

    def run(self) -> Document:
        found = study.study(self.source, self.options, self.questions)
        found["day"] = self.day and self.day.isoformat()
        if warning := _empty_replay_warning(self.source, self.options.period, found):
            logging.getLogger("plantwin").warning(warning)
        if self.report:
            write_whole(self.report, [render_page(found)], "--report")
        return found


def prepare_replay(
    history: HistorySource,
    options: ReplayOptions,
    times: tuple[date | None, When | None, When | None, When | None],
    plant: DocumentSource | None,
    simulate: bool,
    report: Location | None,
) -> PreparedReplay:
    check_evaluations(options.evaluations)
    if report is not None:
        inputs = [it for it in (*history.places, plant) if isinstance(it, str | PathLike)]
        check_target(Path(report), [Path(it) for it in inputs if not is_url(it)], "--report")
        if Path(report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report: should end in .html, such as report.html, not {report}")
    source = history.read()
    period = period_of(cache(partial(sources.zone_of, source)), *times)
    changes = None if plant is None else read_document(plant, partial(validate_changes, source.first_plant()))
    questions = study.Questions(report is not None, simulate, changes)
    return PreparedReplay(
        source, replace(options, period=period), questions, times[0], Path(report) if report else None
    )


def _empty_replay_warning(source: sources.Source, period: Period, found: Document) -> str:
    is_empty = not found["events"]["accepted"] and period != Period()
    if not (
        times := list(source.afresh().events()) if is_empty or isinstance(source, sources.Events) else []
    ):
        return ""
    zone = sources.zone_of(source)
    first, last = (f"{datetime.fromtimestamp(at, zone):%Y-%m-%d %H:%M}" for at, _ in (times[0], times[-1]))
    if is_empty:
        return f"No event falls within this period; the record runs from {first} to {last}."
    founded = next((at for at, it in times if it.type == "plant.configured"), 0.0)
    if founded > times[0][0] and all(at < founded for at, it in times if it.type != "plant.configured"):
        return f"The plant begins at {last}, after all its events; start it by {first}."
    return ""


def is_url(path: Location) -> bool:
    return isinstance(path, str) and bool(re.match(r"https?://", path, re.IGNORECASE))
