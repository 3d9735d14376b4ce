"""`python -m benchmarks.days`: the simulated comparison over thirty days of the demo's factory.

Searches count their work, so the figures do not depend on the machine or on its load.
"""

import sys
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import fmean

from benchmarks.figures import Figure
from core.model.plan import Document
from replay.simulator.comparison import compare
from replay.simulator.demo_day import demo_day
from replay.simulator.disruptions import DisruptionRates

_COLUMNS = (
    "weighted_tardiness",
    "late_orders",
    "operations",
    "changed_operations",
    "reassigned_operations",
    "plans",
)


def _run(upsets: DisruptionRates, seed: int) -> dict[str, Document]:
    found = compare(demo_day(seed, upsets), None, lambda share: None)
    planners = {it["planner"]: it for it in found["planners"]}
    if any(it["anomalies"] or it["finished_orders"] != found["orders"] for it in planners.values()):
        raise AssertionError(f"day {seed}: the floor broke a rule or left work undone: {found}")
    print(
        f"Day {seed}:",
        {name: round(it["weighted_tardiness"] / 3_600, 1) for name, it in planners.items()},
        flush=True,
    )
    return planners


def main() -> bool:
    parser = ArgumentParser(prog="python -m benchmarks.days")
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--rush-orders", type=int, default=DisruptionRates().rush_orders)
    given = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        days = list(
            pool.map(partial(_run, DisruptionRates(rush_orders=given.rush_orders)), range(1, given.days + 1))
        )
    means = {name: {key: fmean(day[name][key] for day in days) for key in _COLUMNS} for name in days[0]}
    print("Means of a day, with tardiness in hours:", *_COLUMNS)
    for name, own in means.items():
        print(f"{name:<12}", *(f"{own[key] / (3_600 if key == _COLUMNS[0] else 1):8.1f}" for key in _COLUMNS))
    figures = []
    for name in ("fcfs", "edd", "right_shift"):
        cut = 100 * (1 - means["twin"][_COLUMNS[0]] / max(1.0, means[name][_COLUMNS[0]]))
        worse = sum(day["twin"][_COLUMNS[0]] > day[name][_COLUMNS[0]] for day in days)
        figures.append(
            Figure(
                f"The twin's cut in weighted tardiness against {name}",
                cut,
                "%",
                at_least=25 if name == "right_shift" else None,
            )
        )
        figures.append(Figure("  days on which the twin is worse", worse, ""))
    print(*figures, sep="\n")
    return all(it.is_met for it in figures)


if __name__ == "__main__":
    sys.exit(not main())
