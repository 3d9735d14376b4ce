"""`plantwin replay`: runs past events again, and prints the findings or plays them into the console."""

import signal
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from core.errors import InputError
from plantwin.cli import reading, replay_output
from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, print_json, print_note, stderr_console

if TYPE_CHECKING:
    from plantwin.api.replaying import PreparedReplay

SiteOption = Annotated[str | None, typer.Option(help="Which site, where there are several.")]
AtOption = Annotated[
    str | None, typer.Option(metavar="TIME", help="Stop at this moment, with the twin as it was known then.")
]


@reading.with_options(timezone="UTC")
def replay(
    table_flags: reading.TableFlags,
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
        str | None,
        typer.Option(metavar="DATE", help="Run only this day, such as 2026-03-02."),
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
        bool, typer.Option("--simulate", help="Simulate the period under dispatch rules and the twin.")
    ] = False,
    approval_delay: Annotated[
        str | None,
        typer.Option(
            metavar="DURATION", help="How long the simulated planner takes over a proposal; by default 0."
        ),
    ] = None,
    simulated_events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the events of the twin's simulated run.")
    ] = None,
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
    as_json: JsonOption = False,
) -> None:
    """Run past events on a virtual clock, and see how the twin would have done."""
    from plantwin.api.replaying import HistorySource, PeriodBounds, SimulationRequest, is_url, prepare_replay
    from replay.engine.period import day_of
    from replay.engine.run import ReplayOptions

    if bool(files) == (url is not None):
        raise InputError("give either FILE, such as events.jsonl or a data folder, or the --url of a service")
    if url is not None and not is_url(url):
        raise InputError(f"--url: should be like http://127.0.0.1:8000, not {url!r}")
    if not speed >= 0.01:  # Written so that NaN is refused too.
        raise InputError(
            f"--speed: should be a number from 0.01 up, such as 60 for a minute each second, not {speed}"
        )

    options = ReplayOptions(auto_approve, verify, evaluations=evaluations)
    bounds = PeriodBounds(day_of(day) if day else None, since, until, at)
    table_options = reading.table_options_from(site=site or "default", **table_flags)
    history = HistorySource(files or [url or ""], site, table_options)
    simulation = SimulationRequest(simulate, approval_delay, simulated_events)
    prepared = prepare_replay(history, options, bounds, plant, simulation, report)
    if console:
        _play_in_console(prepared, speed, port, as_json)
        return
    is_identical = _run_and_print(prepared, as_json)
    if not is_identical:
        raise typer.Exit(NEGATIVE_ANSWER)


def _run_and_print(prepared: "PreparedReplay", as_json: bool) -> bool:
    """Runs the replay and prints its findings. Returns False if verification found a differing proposal."""
    from rich.progress import Progress

    with Progress(console=stderr_console, transient=True, disable=not stderr_console.is_terminal) as progress:
        task = progress.add_task("Replaying", total=1)
        options = replace(prepared.options, on_progress=lambda share: progress.update(task, completed=share))
        report = replace(prepared, options=options).run()
    if as_json:
        print_json(report)
    else:
        replay_output.print_report(report)
    if prepared.report:
        print_note(f"The report is in {prepared.report}.")
    return bool(report.get("verification", {}).get("identical", True))


def _play_in_console(prepared: "PreparedReplay", speed: float, port: int, as_json: bool) -> None:
    from plantwin.service.playback import ConsolePlayback

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    playback = ConsolePlayback(speed, prepared.options.period.start)
    with suppress(KeyboardInterrupt), playback.serving(prepared.source.site, port):
        print_note(f"Watch at {speed:g} times the real speed, until Ctrl-C:\n\n  {playback.link}\n", "bold")
        options = replace(prepared.options, on_line=playback.add_line)
        _run_and_print(replace(prepared, options=options), as_json)
        playback.flush()
        print_note("The replay is over, and the console stays at its end.")
        threading.Event().wait()
