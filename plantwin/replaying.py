"""`plantwin.replay`: reads its inputs, asks the questions and writes the page."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from os import PathLike
from pathlib import Path

from connectors.files import check_target, write_whole
from core.errors import InputError
from core.plan import Document
from plantwin.inputs import Source, check_count, read
from plantwin.report import page
from replay import sources, study
from replay.period import When, period_of
from replay.run import Options
from replay.variation import validate_changes


def replay(
    path: str | PathLike[str],
    *,
    auto_approve: bool = False,
    verify: bool = False,
    day: date | None = None,
    site: str | None = None,
    evaluations: int | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    since: When | None = None,
    until: When | None = None,
    at: When | None = None,
    plant: Source | None = None,
    simulate: bool = False,
    report: str | PathLike[str] | None = None,
) -> Document:
    """Runs events, an MES export, a journal, a data folder or a service's URL, as `replay --json` does.

    `since` and `until` bound the period, as `--from` and `--to` do; `at` stops at a moment and adds the
    `state`. `plant` is another configuration to compare with, `simulate` adds the simulated comparison, and
    `report` adds the `validation` and writes it there as a page. A URL takes its token from PLANTWIN_TOKEN.
    """
    options = Options(auto_approve, verify, evaluations=evaluations, on_progress=on_progress)
    return prepare(path, site, options, (day, since, until, at), plant, simulate, report).run()


@dataclass(frozen=True)
class Prepared:
    """A replay whose inputs have all been found good."""

    source: sources.Source
    options: Options
    questions: study.Questions
    day: date | None
    report: Path | None

    def run(self) -> Document:
        found = study.study(self.source, self.options, self.questions)
        found["day"] = self.day and self.day.isoformat()
        if self.report:
            write_whole(self.report, [page(found)], "--report")
        return found


def prepare(
    path: str | PathLike[str],
    site: str | None,
    options: Options,
    times: tuple[date | None, When | None, When | None, When | None],
    plant: Source | None,
    simulate: bool,
    report: str | PathLike[str] | None,
) -> Prepared:
    check_count(options.evaluations)
    if report is not None:
        check_target(
            Path(report),
            [Path(it) for it in (path, plant) if isinstance(it, str | PathLike) and not is_url(it)],
            "--report",
        )
        if Path(report).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--report: should end in .html, such as report.html, not {report}")
    source = history_at(path, site)
    period = period_of(cache(partial(sources.zone_of, source)), *times)
    changes = None if plant is None else read(plant, partial(validate_changes, source.first_plant()))
    questions = study.Questions(report is not None, simulate, changes)
    return Prepared(
        source, replace(options, period=period), questions, times[0], Path(report) if report else None
    )


def is_url(path: str | PathLike[str]) -> bool:
    return isinstance(path, str) and bool(re.match(r"https?://", path, re.IGNORECASE))


def history_at(path: str | PathLike[str], site: str | None) -> sources.Source:
    if is_url(path):
        return sources.read_service(str(path), os.environ.get("PLANTWIN_TOKEN", ""), site)
    return sources.read_source(Path(path), site)
