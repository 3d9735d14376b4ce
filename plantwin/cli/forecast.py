"""`plantwin forecast`."""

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
    how: reading.TableFlags,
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

    tables = reading.table_options_from(site=site or "default", **how)
    found = forecasting.forecast(
        HistorySource([source], site, tables), plans or (), rule or (), trajectories, seed, at
    )
    if as_json:
        print_json(found)
    else:
        _print_ranking(found)


def _print_ranking(found: "RankingDocument") -> None:
    from plantwin.report.wording import due_by, hours, moment, percent

    best = found["forecast"]
    if len(found["candidates"]) > 1:
        rows = [
            (
                it["name"],
                hours(it["weighted_tardiness"]),
                it["late_orders"],
                f"{hours(it['behind'])} ± {hours(it['margin'])}",
            )
            for it in found["candidates"]
        ]
        print_table(("on common samples", "weighted tardiness", "late orders", "behind the best"), rows)
        print_line("")
    orders = sorted(best["orders"], key=lambda it: 2 if it["on_time"] is None else it["on_time"])
    cells = [
        (it["order"], due_by(it["due"]), percent(it["on_time"]), moment(it["p90"]))
        for it in orders[:_MAX_ORDERS_SHOWN]
    ]
    print_table(("order", "due", "on time", "nine times in ten done by"), cells)
    if len(orders) > _MAX_ORDERS_SHOWN:
        print_line(f"And {len(orders) - _MAX_ORDERS_SHOWN:,} safer orders; --json has all.")
    late, tardiness = best["expected"]["late_orders"], hours(best["expected"]["weighted_tardiness"])
    print_line(
        f"\n{found['best']}, in {best['trajectories']:,} fresh trajectories: "
        f"{late} late orders and {tardiness} of weighted tardiness on average.",
        style="bold",
    )
    print_line(
        "; ".join(
            f"{name}: {f'fitted from {n:,}' if n else 'assumed'}" for name, n in best["fitted_from"].items()
        )
    )
