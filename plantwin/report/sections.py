"""A replay's findings as tables with a note each, for the page and for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from core.errors import shorten
from core.model.plan import Document
from plantwin.report.wording import count, duration, early_or_late, hours, moment, percent

Cell = str | int

_PLANNER_LABELS = {
    "fcfs": "First come, first served",
    "edd": "Earliest due date",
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
    title: str
    note: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    #: The columns that hold words rather than figures.
    texts: Sequence[int] = (0,)
    #: What stands in place of a table without rows.
    nothing: str = "None in this period."


def caveat(report: Document) -> str:
    if not report["validation"]["approval"]["automatic"]:
        return "Each plan and forecast was made from what was known at its own time."
    return (
        "Proposals were approved automatically, each made from what was known at its own time. The recorded "
        "shop may never have seen them: the errors tell how well the twin predicts it, and not what its "
        "plans are worth."
    )


def headline(report: Document) -> list[tuple[str, str]]:
    validation = report["validation"]
    starts, ends = (validation["predictions"][kind]["all"] for kind in ("start", "end"))
    planned, calibration = sum(it["planned_ends"] for it in validation["shifts"]), validation["calibration"]
    return [
        ("events", count(report["events"]["accepted"])),
        ("proposals", count(report["proposals"])),
        (f"median error of {starts['cases']:,} starts", duration(starts["median_absolute"])),
        (f"median error of {ends['cases']:,} ends", duration(ends["median_absolute"])),
        (f"of {planned:,} ended in their shift", percent(validation["adherence"]["ended_in_their_shift"])),
        (f"of {calibration['p90_cases']:,} nine-in-ten forecasts held", percent(calibration["p90_kept"])),
    ]


def comparison_sections(report: Document) -> Iterator[Section]:
    if sides := report.get("side_by_side"):
        changed = shorten("; ".join(sides["changed"]), 1_000) or "nothing"
        note = f"Both were planned afresh on the same events. The other plant differs in {changed}."
        rows = [
            (label, show(sides["recorded"][key]), show(sides["other"].get(key)))
            for key, (label, show) in _SIDE_BY_SIDE_FIGURES.items()
            if key in sides["recorded"]
        ]
        yield Section("Two configurations", note, ("Figure", "Recorded plant", "Other plant"), rows)
    if simulation := report.get("simulation"):
        yield _simulation(simulation)


def validation_sections(validation: Document) -> Iterator[Section]:
    for kind, errors in validation["predictions"].items():
        yield _prediction_errors(kind, "lead_time", errors)
        yield _prediction_errors(kind, "resource", errors)
    yield _adherence(validation["adherence"])
    yield _shifts(validation["shifts"])
    yield _approval(validation["approval"])
    yield _calibration(validation["calibration"])
    yield _standards(validation["standards"])
    rows = [
        (it["finding"].replace("_", " "), count(it["count"]), "; ".join(it["examples"]))
        for it in validation["data_quality"]
    ]
    note = "These limit every other figure. They include the history before the period."
    yield Section("Data quality", note, ("Finding", "Count", "Examples"), rows, (0, 2))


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
    )
    rows = [
        (
            _PLANNER_LABELS[it["planner"]],
            hours(it["weighted_tardiness"]),
            count(it["late_orders"]),
            count(it["unfinished_orders"]),
            f"{it['changed_operations']:,} of {it['operations']:,}",
            count(it["reassigned_operations"]),
            count(it["plans"]),
        )
        for it in simulation["planners"]
    ]
    return Section("Simulated comparison", note, headers, rows)


def _prediction_errors(kind: str, by: str, errors: Document) -> Section:
    notes = {
        "lead_time": "Lead time is how far ahead the plan looked. An operation counts once in each class. "
        f"Overdue ones had no {kind} when the record ended; their errors would add to these.",
        "resource": "By the planned resource, over all lead times.",
    }
    name = by.replace("_", " ")
    rows = [
        (
            it[by],
            count(it["cases"]),
            early_or_late(it["median"]),
            duration(it["median_absolute"]),
            duration(it["p90_absolute"]),
            count(it["overdue"]),
        )
        for it in errors[f"by_{by}"]
    ]
    headers = (name.capitalize(), "Cases", "Median", "Median, either way", "90% within", "Overdue")
    return Section(f"Error of predicted {kind}s, by {name}", notes[by], headers, rows)


def _adherence(it: Document) -> Section:
    note = (
        "The last plan before a start has followed the shop until then, and so flatters it. "
        f"The plan at a shift's beginning does not. {it['begun']:,} planned operations began."
    )
    rows = [
        ("Began on the resource of the last plan", percent(it["on_planned_resource"])),
        (f"Began within {duration(it['tolerance'])} of the last plan", percent(it["within_tolerance"])),
        ("Planned to begin in a shift, and had when it ended", percent(it["started_in_their_shift"])),
        ("Planned to end in a shift, and had when it ended", percent(it["ended_in_their_shift"])),
    ]
    return Section("Plan adherence", note, ("Operations", "Share"), rows)


def _shifts(shifts: Sequence[Document]) -> Section:
    keys = ("proposals", "releases", "moved", "reassigned", "added")
    rows = [
        (moment(it["start"]), *(count(it[key]) for key in keys), f"{it['kept']:,} of {it['planned_ends']:,}")
        for it in shifts
        if it["planned_ends"] or any(it[key] for key in keys)
    ]
    note = "Changes are summed over a shift's releases. Shifts without work or proposals are left out."
    headers = ("Shift", *(key.capitalize() for key in keys), "Planned ends kept")
    return Section("Proposals and changes per shift", note, headers, rows)


def _approval(it: Document) -> Section:
    note = (
        f"{it['automatic']:,} proposals were approved automatically, {it['rejected']:,} were rejected, "
        f"{it['superseded']:,} replaced or withdrawn, and {it['open']:,} left open."
    )
    rows = [(count(it["by_people"]), *(duration(it[key]) for key in ("median", "p90", "longest")))]
    headers = ("Approved by people", "Median", "90% within", "Longest")
    return Section(
        "Time to approval", note, headers, rows if it["by_people"] else [], (), "No person approved one."
    )


def _calibration(it: Document) -> Section:
    note = "Each forecast was fitted on the history before it, and is judged here by what came after."
    if it["p90_cases"]:
        kept = percent(it["p90_kept"])
        note += f" Of {it['p90_cases']:,} 90th-percentile finishes, {kept} were kept; 90% should be."
    if it["cases"]:
        note += (
            f" The chances of being on time have a Brier score of {it['brier']}, and the plans' own yes or "
            f"no has {it['brier_of_the_plan']}; lower is better. An order gives a case in each shift, so "
            "cases are not independent."
        )
    rows = [
        (
            f"{own['from']:.0%} to {own['to']:.0%}",
            count(own["cases"]),
            percent(own["forecast"]),
            percent(own["observed"]),
        )
        for own in it["classes"]
    ]
    return Section(
        "Calibration of forecasts",
        note,
        ("Chance given", "Cases", "On average", "Were on time"),
        rows,
        nothing="No forecast was about a due date within this period.",
    )


def _standards(it: Document) -> Section:
    note = "Actual work is reported time within the shifts of its resources, without pauses and outages."
    if it["operations"]:
        note += (
            f" Of {it['operations']:,} operations, {percent(it['within_a_quarter'])} took their standard "
            f"to within a quarter; the median ratio is {it['median_ratio']}."
        )
    rows = [
        (
            own["step"],
            own["resource"],
            count(own["operations"]),
            hours(own["standard"]),
            hours(own["actual"]),
            f"{own['median_ratio']:.2f}",
        )
        for own in it["furthest_off"]
    ]
    headers = ("Step", "Resource", "Operations", "Standard", "Actual", "Median ratio")
    return Section("Standard times that are furthest off", note, headers, rows, (0, 1))
