"""`plantwin solve` and `plantwin check`: plan a plant file once, and check a plan against it."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from core.errors import InputError
from core.methods.names import DEFAULT_EVALUATIONS, PAPER_METHODS, PYMOO_METHODS, canonical_name
from plantwin.cli import reading
from plantwin.cli.output import (
    NEGATIVE_ANSWER,
    JsonOption,
    format_measures,
    print_json,
    print_line,
    print_table,
)

if TYPE_CHECKING:
    from core.model.plan_types import WorkDocument
    from plantwin.api.results import SolvedPlan


class Format(StrEnum):
    """The formats of benchmark instances: job shop, flexible job shop and permutation flow shop."""

    JSP = "jsp"
    FJSP = "fjsp"
    PFSP = "pfsp"


FormatOption = Annotated[
    Format | None, typer.Option("--format", help="Read a benchmark instance in place of a plant file.")
]


@reading.with_options(reading.PLANT_OPTIONS)
def solve(
    table_flags: reading.TableFlags,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A plant: JSON, YAML, TOML, a workbook or a folder of CSV files."
        ),
    ],
    format: FormatOption = None,
    objective: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEASURE", help="In place of the plant's objectives. Repeat it for lower levels."
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help=f"auto; greedy for no search; or one that tries {DEFAULT_EVALUATIONS:,} plans by default: "
            f"{', '.join(PAPER_METHODS + PYMOO_METHODS)}.",
        ),
    ] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds of search. [default: 1]")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Work, in plans tried, for the same result anywhere.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    pareto: Annotated[
        bool, typer.Option("--pareto", help="Also give the plans that trade one objective against another.")
    ] = False,
    policy: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A dispatch policy for xg, or for a search to start from."),
    ] = None,
    save_policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the dispatch policy that xh has found.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan once and print the plan. Exits with 1 if it found none that keeps every constraint."""
    from plantwin import api

    if save_policy:
        _check_policy_target(save_policy, method, file)
    plan = api.solve(
        _plant_source(file, format, table_flags),
        format=format,
        objectives=objective,
        method=method,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        pareto=pareto,
        policy=policy,
    )
    if save_policy:
        _save_policy(save_policy, plan["search"].get("policy"))
    if as_json:
        print_json(plan)
    else:
        _print_plan(plan)
    if "shortfall" in plan["search"]:
        raise typer.Exit(NEGATIVE_ANSWER)


@reading.with_options(reading.PLANT_OPTIONS)
def check(
    table_flags: reading.TableFlags,
    plant: Annotated[
        Path,
        typer.Argument(
            metavar="PLANT", help="A plant: JSON, YAML, TOML, a workbook or a folder of CSV files."
        ),
    ],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as `solve --json` prints it.")],
    format: FormatOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a plan against its plant, and compute its measures again. Exits with 1 if it fails."""
    from plantwin import api

    source = _plant_source(plant, format, table_flags)
    verdict = api.check(source, plan, format=format)
    if as_json:
        print_json(verdict)
    else:
        for violation in verdict["violations"]:
            print_line(f"{violation['subject']}: {violation['message']} ({violation['rule']})", style="red")
        print_line("The plan is valid." if verdict["valid"] else "The plan is not valid.", style="bold")
        print_line(format_measures(verdict["measures"]))
    if not verdict["valid"]:
        raise typer.Exit(NEGATIVE_ANSWER)


def _plant_source(
    file: Path, format: Format | None, table_flags: reading.TableFlags
) -> Path | dict[str, Any]:
    """Returns the file for the API to read, or its document if an option says how to read it."""
    from connectors.importers.documents import load_document
    from core.resolve.references import validate_plant

    if format or not any(table_flags.values()):
        return file

    def validated(document: dict[str, Any]) -> dict[str, Any]:
        validate_plant(document)
        return document

    return load_document(file, validated, reading.table_options_from(**table_flags))


def _check_policy_target(path: Path, method: str, plant: Path) -> None:
    """Checks --save-policy before the search, so that no search is wasted."""
    from connectors.files.saving import check_target

    policy_searches = [name for name in PAPER_METHODS if "h" in name]
    if canonical_name(method) not in policy_searches:
        raise InputError(f"--save-policy: needs a method that finds one: {', '.join(policy_searches)}")
    # Any other target is a pipe or a terminal, and needs no check.
    if path.is_dir() or path.is_file() or not path.exists():
        check_target(path, [plant], "--save-policy")


def _save_policy(path: Path, policy: dict[str, Any] | None) -> None:
    if policy is None:
        raise InputError("--save-policy: no dispatch policy was tried; allow more evaluations")
    try:
        path.write_text(json.dumps(policy, indent=1) + "\n", "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _print_plan(plan: "SolvedPlan") -> None:
    _print_operations(plan)
    print_line("")
    for choice, route in plan.get("routes", {}).items():
        print_line(f"Route: {choice} takes {route}")
    _print_concerns(plan)
    print_line(format_measures(plan["measures"]), style="bold")
    if plan.get("front"):
        print_line("")
        _print_front(plan)
    if "shortfall" in plan["search"]:
        print_line(plan["search"]["shortfall"], style="red")


def _print_operations(plan: "SolvedPlan") -> None:
    rows = []
    for operation in plan["operations"]:
        rows.append([operation["id"], operation["job"], *_where_and_when(operation)])
        for activity in operation.get("activities", ()):
            rows.append([f"  {activity['id']}", "", *_where_and_when(activity)])
    print_table(("operation", "job", "resource", "start", "end"), rows)


def _print_concerns(plan: "SolvedPlan") -> None:
    for rule in plan.get("broken_rules", ()):
        print_line(f"Broken: {rule['rule']}: {rule['reason']}", style="yellow")
    for blocked in plan["blocked"]:
        print_line(f"Blocked: {blocked['operation']}: {blocked['reason']}", style="yellow")
    for broken in plan["broken_commitments"]:
        print_line(f"Broken: {broken['operation']}: {broken['reason']}", style="yellow")
    for missed in plan["missed_deadlines"]:
        print_line(f"Missed: {missed['operation']}: {missed['reason']}", style="yellow")


def _print_front(plan: "SolvedPlan") -> None:
    rows = []
    for number, member in enumerate(plan["front"], 1):
        measures = [f"{value:.15g}" for value in member["measures"].values()]
        rows.append([number, *measures])
    print_table(("front", *plan["measures"]), rows)


def _where_and_when(work: "WorkDocument") -> list[Any]:
    resources = " + ".join([work["resource"], *work.get("needs", ())])
    return [resources, work["start"], work["end"]]
