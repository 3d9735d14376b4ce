"""What a replay found, for a terminal."""

from typing import Any

from plantwin.cli.output import say, say_table
from plantwin.cli.plan import say_measures

_LATEST_SHOWN = 20


def show(report: dict[str, Any]) -> None:
    _show_run(report)
    _show_findings(report)


def _show_findings(report: dict[str, Any]) -> None:
    from plantwin.report import sections

    if report.get("validation"):
        say("; ".join(f"{value} {name}" for name, value in sections.headline(report)[2:]))
    for section in sections.comparisons(report):
        say(f"\n{section.title}", style="bold")
        say(section.note, style="dim")
        say_table(section.headers, section.rows)
    if state := report.get("state"):
        _show_moment(state, report["status"], report["at"])


def _show_moment(state: dict[str, Any], status: dict[str, Any], at: str) -> None:
    say(f"\nAs it was known at {at}; --json has all.", style="bold")
    say(f"Open orders: {sum(it['status'] == 'open' for it in state['orders']):,}")
    for it in state["resources"]:
        if it["status"] == "down":
            say(f"{it['id']} is down since {it['since']}, until {it['until'] or 'no known time'}", "yellow")
    for cause in status["overdue"]:
        say(cause["message"], "yellow")
    columns = ("id", "status", "resource", "actual_start")
    if begun := [it for it in state["operations"] if it["status"] in ("running", "paused")]:
        say_table(columns, [[it[key] for key in columns] for it in begun])


def _show_run(report: dict[str, Any]) -> None:
    events, history = report["events"], report["history"]
    if history and (report["releases"] or "simulation" not in report):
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
