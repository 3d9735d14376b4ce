"""Lays a replay's findings out as tables with a note each, for the page and for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from core.errors import shorten
from core.model.plan import Document
from plantwin.report.wording import count, duration, early_or_late, hours, moment, percent

Cell = str | int

_PLANNER_LABELS = {
    "fcfs": "First come, first served",
    "edd": "Earliest due date",
    "wspt": "Weighted shortest work first",
    "atc": "Apparent tardiness cost",
    "right_shift": "Right-shift repair",
    "twin": "The twin",
}
_SIDE_BY_SIDE_FIGURES: dict[str, tuple[str, Callable[[float | None], str]]] = {
    "proposals": ("Proposals", count),
    "releases": ("Releases", count),
    "moved": ("Operations moved, over all releases", count),
    "reassigned": ("Operations reassigned", count),
    "start_error": ("Median error of starts", duration),
    "end_error": ("Median error of ends", duration),
    "cases": ("Ends that were predicted", count),
    "ended_in_their_shift": ("Ended in their shift", percent),
    "planned_tardiness": ("Weighted tardiness of the last plan", hours),
    "blocked": ("Operations that it cannot plan", count),
    "simulated_weighted_tardiness": ("Simulated: weighted tardiness", hours),
    "simulated_unfinished_orders": ("Simulated: orders left unfinished", count),
    "simulated_changed_operations": ("Simulated: operations changed", count),
}


class Section(NamedTuple):
    """One table of the report, with its title and a note on how to read it."""

    title: str
    note: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    #: The columns that hold words rather than figures.
    text_columns: Sequence[int] = (0,)
    #: What stands in place of a table without rows.
    empty_text: str = "None in this period."


def caveat(report: Document) -> str:
    """Returns what a reader must know to judge the figures."""
    if not report["validation"]["approval"]["automatic"]:
        return "Each plan and forecast was made from what was known at its own time."
    return (
        "Proposals were approved automatically, each made from what was known at its own time. The recorded "
        "shop may never have seen them: the errors tell how well the twin predicts it, and not what its "
        "plans are worth."
    )


def headline(report: Document) -> list[tuple[str, str]]:
    """Returns the key figures, each as a label and a value."""
    validation = report["validation"]
    starts = validation["predictions"]["start"]["all"]
    ends = validation["predictions"]["end"]["all"]
    planned = sum(shift["planned_ends"] for shift in validation["shifts"])
    calibration = validation["calibration"]
    return [
        ("events", count(report["events"]["accepted"])),
        ("proposals", count(report["proposals"])),
        (f"median error of {starts['cases']:,} starts", duration(starts["median_absolute"])),
        (f"median error of {ends['cases']:,} ends", duration(ends["median_absolute"])),
        (f"of {planned:,} ended in their shift", percent(validation["adherence"]["ended_in_their_shift"])),
        (f"of {calibration['p90_cases']:,} nine-in-ten forecasts held", percent(calibration["p90_kept"])),
    ]


def comparison_sections(report: Document) -> Iterator[Section]:
    """Yields the comparison with another plant and the simulated one, if the report has them."""
    if sides := report.get("side_by_side"):
        yield _two_configurations(sides)
    if simulation := report.get("simulation"):
        yield _simulation(simulation)


def validation_sections(validation: Document) -> Iterator[Section]:
    """Yields the tables that hold plans and forecasts against what happened."""
    for kind, errors in validation["predictions"].items():
        yield _prediction_errors(kind, "lead_time", errors)
        yield _prediction_errors(kind, "resource", errors)
    yield _adherence(validation["adherence"])
    yield _shifts(validation["shifts"])
    yield _approval(validation["approval"])
    yield _calibration(validation["calibration"])
    yield _standards(validation["standards"])
    yield _data_quality(validation["data_quality"])


def _two_configurations(sides: Document) -> Section:
    changed = shorten("; ".join(sides["changed"]), 1_000) or "nothing"
    note = f"Both were planned afresh on the same events. The other plant differs in {changed}."
    rows = [
        (label, format_figure(sides["recorded"][key]), format_figure(sides["other"].get(key)))
        for key, (label, format_figure) in _SIDE_BY_SIDE_FIGURES.items()
        if key in sides["recorded"]
    ]
    return Section("Two configurations", note, ("Figure", "Recorded plant", "Other plant"), rows)


def _simulation(simulation: Document) -> Section:
    note = (
        "This did not happen. A simulated shop floor met the period's orders, durations, outages and "
        "deliveries under each planner, and then finished its work. The figures cover "
        f"{simulation['orders']:,} orders; one that stayed unfinished counts as done with the last work, and "
        "would be later still. An operation is changed if it began on another resource than first planned, "
        "or further from that time than the tolerance."
    )
    headers = (
        "Planner",
        "Weighted tardiness",
        "Late orders",
        "Unfinished",
        "Changed operations",
        "Of those reassigned",
        "Plans",
        "Approvals",
    )
    rows = [
        (
            _PLANNER_LABELS[result["planner"]],
            hours(result["weighted_tardiness"]),
            count(result["late_orders"]),
            count(result["unfinished_orders"]),
            f"{result['changed_operations']:,} of {result['operations']:,}",
            count(result["reassigned_operations"]),
            count(result["plans"]),
            count(result.get("approvals")),
        )
        for result in simulation["planners"]
    ]
    return Section("Simulated comparison", note, headers, rows)


def _prediction_errors(kind: str, grouping: str, errors: Document) -> Section:
    notes = {
        "lead_time": "Lead time is how far ahead the plan looked. An operation counts once in each class. "
        f"Overdue ones had no {kind} when the record ended; their errors would add to these.",
        "resource": "By the planned resource, over all lead times.",
    }
    name = grouping.replace("_", " ")
    rows = [
        (
            group[grouping],
            count(group["cases"]),
            early_or_late(group["median"]),
            duration(group["median_absolute"]),
            duration(group["p90_absolute"]),
            count(group["overdue"]),
        )
        for group in errors[f"by_{grouping}"]
    ]
    headers = (name.capitalize(), "Cases", "Median", "Median, either way", "90% within", "Overdue")
    return Section(f"Error of predicted {kind}s, by {name}", notes[grouping], headers, rows)


def _adherence(adherence: Document) -> Section:
    note = (
        "The last plan before a start has followed the shop until then, and so flatters it. "
        f"The plan at a shift's beginning does not. {adherence['begun']:,} planned operations began."
    )
    rows = [
        ("Began on the resource of the last plan", percent(adherence["on_planned_resource"])),
        (
            f"Began within {duration(adherence['tolerance'])} of the last plan",
            percent(adherence["within_tolerance"]),
        ),
        ("Planned to begin in a shift, and had when it ended", percent(adherence["started_in_their_shift"])),
        ("Planned to end in a shift, and had when it ended", percent(adherence["ended_in_their_shift"])),
    ]
    return Section("Plan adherence", note, ("Operations", "Share"), rows)


def _shifts(shifts: Sequence[Document]) -> Section:
    keys = ("proposals", "releases", "moved", "reassigned", "added")
    rows = []
    for shift in shifts:
        counts = [shift[key] for key in keys]
        if shift["planned_ends"] or any(counts):
            ends_kept = f"{shift['kept']:,} of {shift['planned_ends']:,}"
            rows.append((moment(shift["start"]), *map(count, counts), ends_kept))
    note = "Changes are summed over a shift's releases. Shifts without work or proposals are left out."
    headers = ("Shift", *(key.capitalize() for key in keys), "Planned ends kept")
    return Section("Proposals and changes per shift", note, headers, rows)


def _approval(approval: Document) -> Section:
    note = (
        f"{approval['automatic']:,} proposals were approved automatically, "
        f"{approval['rejected']:,} were rejected, {approval['superseded']:,} replaced or withdrawn, "
        f"and {approval['open']:,} left open."
    )
    rows = []
    if approval["by_people"]:
        waits = [duration(approval[key]) for key in ("median", "p90", "longest")]
        rows.append((count(approval["by_people"]), *waits))
    headers = ("Approved by people", "Median", "90% within", "Longest")
    return Section(
        "Time to approval", note, headers, rows, text_columns=(), empty_text="No person approved one."
    )


def _calibration(calibration: Document) -> Section:
    note = "Each forecast was fitted on the history before it, and is judged here by what came after."
    if calibration["p90_cases"]:
        kept = percent(calibration["p90_kept"])
        note += f" Of {calibration['p90_cases']:,} 90th-percentile finishes, {kept} were kept; 90% should be."
    if calibration["cases"]:
        note += (
            f" The chances of being on time have a Brier score of {calibration['brier']}, "
            f"and the plans' own yes or no has {calibration['brier_of_the_plan']}; lower is better. "
            "An order gives a case in each shift, so cases are not independent."
        )
    rows = [
        (
            f"{band['from']:.0%} to {band['to']:.0%}",
            count(band["cases"]),
            percent(band["forecast"]),
            percent(band["observed"]),
        )
        for band in calibration["classes"]
    ]
    return Section(
        "Calibration of forecasts",
        note,
        ("Chance given", "Cases", "On average", "Were on time"),
        rows,
        empty_text="No forecast was about a due date within this period.",
    )


def _standards(standards: Document) -> Section:
    note = "Actual work is reported time within the shifts of its resources, without pauses and outages."
    if standards["operations"]:
        note += (
            f" Of {standards['operations']:,} operations, {percent(standards['within_a_quarter'])} "
            f"took their standard to within a quarter; the median ratio is {standards['median_ratio']}."
        )
    rows = [
        (
            step["step"],
            step["resource"],
            count(step["operations"]),
            hours(step["standard"]),
            hours(step["actual"]),
            f"{step['median_ratio']:.2f}",
        )
        for step in standards["furthest_off"]
    ]
    headers = ("Step", "Resource", "Operations", "Standard", "Actual", "Median ratio")
    return Section("Standard times that are furthest off", note, headers, rows, text_columns=(0, 1))


def _data_quality(findings: Sequence[Document]) -> Section:
    note = "These limit every other figure. They include the history before the period."
    rows = [
        (finding["finding"].replace("_", " "), count(finding["count"]), "; ".join(finding["examples"]))
        for finding in findings
    ]
    return Section("Data quality", note, ("Finding", "Count", "Examples"), rows, text_columns=(0, 2))
