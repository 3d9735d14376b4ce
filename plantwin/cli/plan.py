"""`plantwin solve`, `check` and `schema`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from plantwin.cli.output import NEGATIVE_ANSWER, JsonOption, print_json, say, say_table


class Format(StrEnum):
    JSP = "jsp"
    FJSP = "fjsp"
    PFSP = "pfsp"


FormatOption = Annotated[
    Format | None, typer.Option("--format", help="Read a benchmark instance in place of a plant file.")
]


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A plant file, JSON or YAML.")],
    format: FormatOption = None,
    objective: Annotated[
        list[str] | None,
        typer.Option(
            metavar="MEASURE", help="In place of the plant's objectives. Repeat it for lower levels."
        ),
    ] = None,
    method: Annotated[str, typer.Option(metavar="M", help="auto, or greedy for no search.")] = "auto",
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds of search. [default: 1]")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Plans to try, for the same result on every machine.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    as_json: JsonOption = False,
) -> None:
    """Plan once and print the plan. Exits with 1 if it found none that keeps every constraint."""
    from plantwin import api

    plan = api.solve(
        file,
        format=format,
        objectives=objective,
        method=method,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
    )
    if as_json:
        print_json(plan)
    else:
        _show(plan)
    if "shortfall" in plan["search"]:
        raise typer.Exit(NEGATIVE_ANSWER)


def check(
    plant: Annotated[Path, typer.Argument(metavar="PLANT", help="A plant file, JSON or YAML.")],
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan, as `solve --json` prints it.")],
    format: FormatOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a plan against its plant, and compute its measures again. Exits with 1 if it fails."""
    from plantwin import api

    verdict = api.check(plant, plan, format=format)
    if as_json:
        print_json(verdict)
    else:
        for violation in verdict["violations"]:
            say(f"{violation['subject']}: {violation['message']} ({violation['rule']})", style="red")
        say("The plan is valid." if verdict["valid"] else "The plan is not valid.", style="bold")
        say(say_measures(verdict["measures"]))
    if not verdict["valid"]:
        raise typer.Exit(NEGATIVE_ANSWER)


def schema() -> None:
    """Print the JSON Schema of the plant file."""
    from core.plant.schema import plant_schema

    print(json.dumps(plant_schema(), indent=1))


def say_measures(measures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:.15g}" for name, value in measures.items())


def _show(plan: dict[str, Any]) -> None:
    rows = []
    for it in plan["operations"]:
        rows.append([it["id"], it["job"], *_where_and_when(it)])
        rows += [[f"  {task['id']}", "", *_where_and_when(task)] for task in it.get("activities", ())]
    say_table(("operation", "job", "resource", "start", "end"), rows)
    say("")
    for choice, route in plan.get("routes", {}).items():
        say(f"Route: {choice} takes {route}")
    for entry in plan.get("broken_rules", ()):
        say(f"Broken: {entry['rule']}: {entry['reason']}", style="yellow")
    for key, title in (
        ("blocked", "Blocked"),
        ("broken_commitments", "Broken"),
        ("missed_deadlines", "Missed"),
    ):
        for entry in plan[key]:
            say(f"{title}: {entry['operation']}: {entry['reason']}", style="yellow")
    say(say_measures(plan["measures"]), style="bold")
    if "shortfall" in plan["search"]:
        say(plan["search"]["shortfall"], style="red")


def _where_and_when(work: dict[str, Any]) -> list[Any]:
    return [" + ".join([work["resource"], *work.get("needs", ())]), work["start"], work["end"]]
