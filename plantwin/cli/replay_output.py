"""What a replay found, for a terminal."""

from typing import Any

from plantwin.cli.output import print_line, print_table
from plantwin.cli.plan import format_measures

_MAX_PROPOSALS_SHOWN = 20


def print_report(report: dict[str, Any]) -> None:
    _print_run(report)
    _print_findings(report)


def _print_findings(report: dict[str, Any]) -> None:
    from plantwin.report import sections

    if report.get("validation"):
        print_line("; ".join(f"{value} {name}" for name, value in sections.headline(report)[2:]))
    for section in sections.comparison_sections(report):
        print_line(f"\n{section.title}", style="bold")
        print_line(section.note, style="dim")
        print_table(section.headers, section.rows)
    if state := report.get("state"):
        _print_state(state, report["status"], report["at"])


def _print_state(state: dict[str, Any], status: dict[str, Any], at: str) -> None:
    print_line(f"\nAs it was known at {at}; --json has all.", style="bold")
    print_line(f"Open orders: {sum(it['status'] == 'open' for it in state['orders']):,}")
    for it in state["resources"]:
        if it["status"] == "down":
            print_line(
                f"{it['id']} is down since {it['since']}, until {it['until'] or 'no known time'}", "yellow"
            )
    for cause in status["overdue"]:
        print_line(cause["message"], "yellow")
    columns = ("id", "status", "resource", "actual_start")
    if begun := [it for it in state["operations"] if it["status"] in ("running", "paused")]:
        print_table(columns, [[it[key] for key in columns] for it in begun])


def _print_run(report: dict[str, Any]) -> None:
    events, history = report["events"], report["history"]
    if history and (report["releases"] or "simulation" not in report):
        if len(history) > _MAX_PROPOSALS_SHOWN:
            print_line(f"The last {_MAX_PROPOSALS_SHOWN} proposals; --json has all.")
        columns = ("id", "created_at", "status", "changes", "cause")
        print_table(columns, [[entry[key] for key in columns] for entry in history[-_MAX_PROPOSALS_SHOWN:]])
        print_line("")
    for rejection in report["rejections"]:
        print_line(f"line {rejection['line']}: {rejection['reason']}", style="yellow")
    for name, count in report["other_sites"].items():
        print_line(f"{count:,} events of site {name} were left out; choose it with --site.", style="yellow")
    if not report["configured"]:
        print_line(
            "No plant.configured was accepted, so nothing was planned; name a plant file too.", "yellow"
        )
    print_line(f"Site {report['site']}" + (f", {report['day']}" if report["day"] else ""), style="bold")
    print_line("Events: " + ", ".join(f"{count:,} {outcome}" for outcome, count in events.items()))
    if report["waiting"]:
        print_line(f"About something that never became known: {report['waiting']:,} events")
    if report["anomalies"]:
        print_line(
            "Anomalies: " + ", ".join(f"{count:,} {kind}" for kind, count in report["anomalies"].items())
        )
    print_line(f"Proposals: {report['proposals']:,}; releases: {report['releases']:,}")
    if plan := report["released_plan"]:
        print_line(f"Released plan {plan['version']}: {format_measures(plan['measures'])}")
    print_line(f"Observed state: {report['observed_hash']}")
    if (verification := report.get("verification")) and verification["identical"]:
        others = verification.get("of_other_engines", 0)
        print_line(f"Verified: {verification['proposals'] - others:,} proposals came out identical.", "green")
        if others:
            print_line(f"{others:,} more are of another engine version; their plans pass the checker.")
    elif verification:
        print_line(f"Differs: {verification['difference']}", style="red")
