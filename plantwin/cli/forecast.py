"""`plantwin forecast`: simulates plans and dispatch rules, and prints each order's on-time chance."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plantwin.cli import reading
from plantwin.cli.output import JsonOption, print_json, print_line, print_table
from plantwin.cli.replay import AtOption, SiteOption

if TYPE_CHECKING:
    from core.simulation.forecast_types import RankingDocument

_MAX_ORDERS_SHOWN = 30


@reading.with_options(timezone="UTC")
def forecast(
    table_flags: reading.TableFlags,
    source: Annotated[
        str,
        typer.Argument(metavar="SOURCE", help="A plant; or what `replay` takes, or a service's URL."),
    ],
    plans: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[PLAN]...", help="Plans of the plant, or further events."),
    ] = None,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Also try this dispatch rule: fcfs, edd or wspt.")
    ] = None,
    trajectories: Annotated[int | None, typer.Option(metavar="N", min=1, max=10_000)] = None,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
    site: SiteOption = None,
    at: AtOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run plans and dispatch rules under sampled durations, breakdowns and deliveries."""
    from plantwin.api import forecasting
    from plantwin.api.replaying import HistorySource

    table_options = reading.table_options_from(site=site or "default", **table_flags)
    history = HistorySource([source], site, table_options)
    ranking = forecasting.forecast(history, plans or (), rule or (), trajectories, seed, at)
    if as_json:
        print_json(ranking)
        return
    if len(ranking["candidates"]) > 1:
        _print_candidates(ranking)
    _print_orders(ranking)
    _print_expectation(ranking)


def _print_candidates(ranking: "RankingDocument") -> None:
    from plantwin.report.wording import hours

    rows = [
        (
            candidate["name"],
            hours(candidate["weighted_tardiness"]),
            candidate["late_orders"],
            f"{hours(candidate['behind'])} ± {hours(candidate['margin'])}",
        )
        for candidate in ranking["candidates"]
    ]
    print_table(("on common samples", "weighted tardiness", "late orders", "behind the best"), rows)
    print_line("")


def _print_orders(ranking: "RankingDocument") -> None:
    """Prints the orders of the best candidate: the least safe first, and those with no figure last."""
    from plantwin.report.wording import due_by, moment, percent

    orders = sorted(
        ranking["forecast"]["orders"],
        key=lambda order: math.inf if order["on_time"] is None else order["on_time"],
    )
    rows = [
        (order["order"], due_by(order["due"]), percent(order["on_time"]), moment(order["p90"]))
        for order in orders[:_MAX_ORDERS_SHOWN]
    ]
    print_table(("order", "due", "on time", "nine times in ten done by"), rows)
    if len(orders) > _MAX_ORDERS_SHOWN:
        print_line(f"And {len(orders) - _MAX_ORDERS_SHOWN:,} safer orders; --json has all.")


def _print_expectation(ranking: "RankingDocument") -> None:
    """Prints the averages of the best candidate, and which distributions were fitted or only assumed."""
    from plantwin.report.wording import hours

    best = ranking["forecast"]
    late_orders = best["expected"]["late_orders"]
    tardiness = hours(best["expected"]["weighted_tardiness"])
    print_line(
        f"\n{ranking['best']}, in {best['trajectories']:,} fresh trajectories: "
        f"{late_orders} late orders and {tardiness} of weighted tardiness on average.",
        style="bold",
    )
    origins = []
    for name, case_count in best["fitted_from"].items():
        origin = f"fitted from {case_count:,}" if case_count else "assumed"
        origins.append(f"{name}: {origin}")
    print_line("; ".join(origins))
