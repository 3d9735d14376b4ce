"""Prints a replay's findings in a terminal."""

from typing import Any

from plantwin.cli.output import format_counts, format_measures, print_line, print_table

_MAX_PROPOSALS_SHOWN = 20


def print_report(report: dict[str, Any]) -> None:
    _print_proposals(report)
    _print_warnings(report)
    _print_totals(report)
    if verification := report.get("verification"):
        _print_verification(verification)
    _print_findings(report)
    if state := report.get("state"):
        _print_state(state, report["status"], report["at"])


def _print_proposals(report: dict[str, Any]) -> None:
    history = report["history"]
    is_only_simulated = "simulation" in report and not report["releases"]
    if not history or is_only_simulated:
        return
    if len(history) > _MAX_PROPOSALS_SHOWN:
        print_line(f"The last {_MAX_PROPOSALS_SHOWN} proposals; --json has all.")
    _print_columns(("id", "created_at", "status", "changes", "cause"), history[-_MAX_PROPOSALS_SHOWN:])
    print_line("")


def _print_warnings(report: dict[str, Any]) -> None:
    for rejection in report["rejections"]:
        print_line(f"line {rejection['line']}: {rejection['reason']}", style="yellow")
    for site, count in report["other_sites"].items():
        print_line(f"{count:,} events of site {site} were left out; choose it with --site.", style="yellow")
    if not report["configured"]:
        print_line(
            "No plant.configured was accepted, so nothing was planned; name a plant file too.", "yellow"
        )


def _print_totals(report: dict[str, Any]) -> None:
    day = f", {report['day']}" if report["day"] else ""
    print_line(f"Site {report['site']}{day}", style="bold")
    print_line("Events: " + format_counts(report["events"]))
    if report["waiting"]:
        print_line(f"About something that never became known: {report['waiting']:,} events")
    if report["anomalies"]:
        print_line("Anomalies: " + format_counts(report["anomalies"]))
    print_line(f"Proposals: {report['proposals']:,}; releases: {report['releases']:,}")
    if plan := report["released_plan"]:
        print_line(f"Released plan {plan['version']}: {format_measures(plan['measures'])}")
    print_line(f"Observed state: {report['observed_hash']}")


def _print_verification(verification: dict[str, Any]) -> None:
    if not verification["identical"]:
        print_line(f"Differs: {verification['difference']}", style="red")
        return
    of_other_engines = verification.get("of_other_engines", 0)
    identical_count = verification["proposals"] - of_other_engines
    print_line(f"Verified: {identical_count:,} proposals came out identical.", "green")
    if of_other_engines:
        print_line(f"{of_other_engines:,} more are of another engine version; their plans pass the checker.")


def _print_findings(report: dict[str, Any]) -> None:
    from plantwin.report import sections

    if report.get("validation"):
        # The first two figures count events and proposals, which are among the totals.
        figures = sections.headline(report)[2:]
        print_line("; ".join(f"{value} {label}" for label, value in figures))
    for section in sections.comparison_sections(report):
        print_line(f"\n{section.title}", style="bold")
        print_line(section.note, style="dim")
        print_table(section.headers, section.rows)


def _print_state(state: dict[str, Any], status: dict[str, Any], at: str) -> None:
    print_line(f"\nAs it was known at {at}; --json has all.", style="bold")
    open_count = sum(order["status"] == "open" for order in state["orders"])
    print_line(f"Open orders: {open_count:,}")
    for resource in state["resources"]:
        if resource["status"] == "down":
            until = resource["until"] or "no known time"
            print_line(f"{resource['id']} is down since {resource['since']}, until {until}", "yellow")
    for cause in status["overdue"]:
        print_line(cause["message"], "yellow")
    in_progress = [
        operation for operation in state["operations"] if operation["status"] in ("running", "paused")
    ]
    if in_progress:
        _print_columns(("id", "status", "resource", "actual_start"), in_progress)


def _print_columns(keys: tuple[str, ...], documents: list[dict[str, Any]]) -> None:
    print_table(keys, [[document[key] for key in keys] for document in documents])
