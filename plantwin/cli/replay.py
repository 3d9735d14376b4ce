"""`plantwin replay`."""

import signal
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from core.errors import InputError
from plantwin.cli import reading
from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, err, note, print_json, say, say_table
from plantwin.cli.plan import say_measures

if TYPE_CHECKING:
    from plantwin.replaying import Prepared

_LATEST_SHOWN = 20

SiteOption = Annotated[str | None, typer.Option(help="Which site, where there are several.")]
AtOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Stop at this moment, with the twin as it was known then.")
]


def replay(
    files: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="FILE...",
            help="A data folder, a backup or a journal export; or events, MES exports and a plant, in order.",
        ),
    ] = None,
    url: Annotated[str | None, typer.Option(help="A running service, in place of FILE.")] = None,
    auto_approve: Annotated[
        bool, typer.Option("--auto-approve", help="Release each proposal at once.")
    ] = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Compute each proposal again; exit with 1 if one differs.")
    ] = False,
    day: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Run only this day, such as 2026-03-02."),
    ] = None,
    since: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="The first day, or a time.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="The last day, or a time.")
    ] = None,
    at: AtOption = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE", help="Hold the plans against what happened, as HTML.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate the period under three simple planners and the twin.")
    ] = False,
    plant: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Compare with this plant, or these keys of one.")
    ] = None,
    console: Annotated[
        bool, typer.Option("--console", help="Play it into the console, until Ctrl-C.")
    ] = False,
    speed: Annotated[float, typer.Option(metavar="X", help="Seconds that pass in one, with --console.")] = 60,
    port: Annotated[int, typer.Option(metavar="P", min=0, max=65_535, help="By default any free one.")] = 0,
    site: SiteOption = None,
    evaluations: Annotated[int | None, typer.Option(metavar="N", help="Plans to try in each search.")] = None,
    map_file: reading.MapOption = None,
    timezone: reading.TimezoneOption = "UTC",
    encoding: reading.EncodingOption = None,
    sheet: reading.SheetOption = None,
    date_order: reading.DateOrderOption = None,
    decimal_mark: reading.DecimalMarkOption = None,
    repeated_hour: reading.RepeatedHourOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run past events on a virtual clock, and see how the twin would have done."""
    from plantwin.replaying import History, is_url, prepare
    from replay.run import Options

    if bool(files) == (url is not None):
        raise InputError("give either FILE, such as events.jsonl or a data folder, or the --url of a service")
    if url is not None and not is_url(url):
        raise InputError(f"--url: should be like http://127.0.0.1:8000, not {url!r}")
    if not speed >= 0.01:
        raise InputError(
            f"--speed: should be a number from 0.01 up, such as 60 for a minute each second, not {speed}"
        )
    options, times = (
        Options(auto_approve, verify, evaluations=evaluations),
        (day and day.date(), since, until, at),
    )
    how = reading.options_of(
        timezone=timezone,
        site=site or "default",
        map_file=map_file,
        encoding=encoding,
        sheet=sheet,
        date_order=date_order,
        decimal_mark=decimal_mark,
        repeated_hour=repeated_hour,
    )
    prepared = prepare(History(files or [url or ""], site, how), options, times, plant, simulate, report)
    if console:
        _play(prepared, speed, port, as_json)
    elif not _tell(prepared, as_json):
        raise typer.Exit(NEGATIVE_ANSWER)


def _tell(prepared: "Prepared", as_json: bool) -> bool:
    """False if a proposal differs."""
    from rich.progress import Progress

    with Progress(console=err, transient=True, disable=not err.is_terminal) as progress:
        task = progress.add_task("Replaying", total=1)
        options = replace(prepared.options, on_progress=lambda share: progress.update(task, completed=share))
        report = replace(prepared, options=options).run()
    if as_json:
        print_json(report)
    else:
        _show(report)
        _show_findings(report)
    if prepared.report:
        note(f"The report is in {prepared.report}.")
    return bool(report.get("verification", {}).get("identical", True))


def _play(prepared: "Prepared", speed: float, port: int, as_json: bool) -> None:
    from plantwin.playback import Show

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    show = Show(speed, prepared.options.period.start)
    with suppress(KeyboardInterrupt), show.running(prepared.source.site, port):
        note(f"Watch at {speed:g} times the real speed, until Ctrl-C:\n\n  {show.link}\n", "bold")
        _tell(replace(prepared, options=replace(prepared.options, on_entry=show.see)), as_json)
        show.flush()
        note("The replay is over, and the console stays at its end.")
        threading.Event().wait()


def _show_findings(report: dict[str, Any]) -> None:
    from plantwin.report import sections

    if report.get("validation"):
        say("; ".join(f"{value} {name}" for name, value in sections.headline(report)[2:]))
    for section in sections.comparisons(report):
        say(f"\n{section.title}", style="bold")
        say(section.note, style="dim")
        say_table(section.headers, section.rows)
    if state := report.get("state"):
        _show_moment(state, report["status"])


def _show_moment(state: dict[str, Any], status: dict[str, Any]) -> None:
    say(f"\nAs it was known at {status['clock']}; --json has all.", style="bold")
    say(f"Open orders: {sum(it['status'] == 'open' for it in state['orders']):,}")
    for it in state["resources"]:
        if it["status"] == "down":
            say(f"{it['id']} is down since {it['since']}, until {it['until'] or 'no known time'}", "yellow")
    for cause in status["overdue"]:
        say(cause["message"], "yellow")
    columns = ("id", "status", "resource", "actual_start")
    if begun := [it for it in state["operations"] if it["status"] in ("running", "paused")]:
        say_table(columns, [[it[key] for key in columns] for it in begun])


def _show(report: dict[str, Any]) -> None:
    events, history = report["events"], report["history"]
    if history:
        if len(history) > _LATEST_SHOWN:
            say(f"The last {_LATEST_SHOWN} proposals; --json has all.")
        columns = ("id", "created_at", "status", "changes", "cause")
        say_table(columns, [[entry[key] for key in columns] for entry in history[-_LATEST_SHOWN:]])
        say("")
    for rejection in report["rejections"]:
        say(f"line {rejection['line']}: {rejection['reason']}", style="yellow")
    for name, count in report["other_sites"].items():
        say(f"{count:,} events of site {name} were left out; choose it with --site.", style="yellow")
    if not report["configured"]:
        say("No plant.configured was accepted, so nothing was planned; name a plant file too.", "yellow")
    say(f"Site {report['site']}" + (f", {report['day']}" if report["day"] else ""), style="bold")
    say("Events: " + ", ".join(f"{count:,} {outcome}" for outcome, count in events.items()))
    if report["waiting"]:
        say(f"About something that never became known: {report['waiting']:,} events")
    if report["anomalies"]:
        say("Anomalies: " + ", ".join(f"{count:,} {kind}" for kind, count in report["anomalies"].items()))
    say(f"Proposals: {report['proposals']:,}; releases: {report['releases']:,}")
    if plan := report["released_plan"]:
        say(f"Released plan {plan['version']}: {say_measures(plan['measures'])}")
    say(f"Observed state: {report['observed_hash']}")
    if (verification := report.get("verification")) and verification["identical"]:
        others = verification.get("of_other_engines", 0)
        say(f"Verified: {verification['proposals'] - others:,} proposals came out identical.", "green")
        if others:
            say(f"{others:,} more are of another engine version; their plans pass the checker.")
    elif verification:
        say(f"Differs: {verification['difference']}", style="red")
