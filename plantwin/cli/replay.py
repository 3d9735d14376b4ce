"""`plantwin replay`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, err, print_json, say, say_table
from plantwin.cli.plan import say_measures

_LATEST_SHOWN = 20


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Events, a journal export or a data folder.")],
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
    site: Annotated[str | None, typer.Option(help="Which site, where there are several.")] = None,
    evaluations: Annotated[int | None, typer.Option(metavar="N", help="Plans to try in each search.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Run events or a journal on a virtual clock."""
    from rich.progress import Progress

    from plantwin import api

    with Progress(console=err, transient=True, disable=not err.is_terminal) as progress:
        task = progress.add_task("Replaying", total=1)
        report = api.replay(
            file,
            auto_approve=auto_approve,
            verify=verify,
            day=day.date() if day else None,
            site=site,
            evaluations=evaluations,
            on_progress=lambda share: progress.update(task, completed=share),
        )
    if as_json:
        print_json(report)
    else:
        _show(report)
    if verify and not report["verification"]["identical"]:
        raise typer.Exit(NEGATIVE_ANSWER)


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
        say("No plant.configured was accepted, so nothing was planned.", style="yellow")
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
