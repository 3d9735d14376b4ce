"""`python -m benchmarks.days`: the simulated comparison over thirty days of the demo's factory.

Searches count their work, so the figures do not depend on the machine or on its load.
"""

import json
import sys
from argparse import ArgumentParser
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from datetime import timedelta
from functools import partial
from random import Random
from statistics import fmean

from benchmarks.figures import Figure
from connectors.importers.messages import Message
from core.model.plan import Document
from plantwin.demo.day import demo_plant
from replay.engine.period import Period
from replay.engine.sources import events_of
from replay.simulator.comparison import compare
from replay.simulator.disruptions import DisruptionRates, draw_agenda
from replay.simulator.factory import ORIGIN, SHIFT_DAY
from replay.simulator.world import World, world_of

_COLUMNS = (
    "weighted_tardiness",
    "late_orders",
    "operations",
    "changed_operations",
    "reassigned_operations",
    "plans",
)


def demo_day(seed: int, upsets: DisruptionRates) -> World:
    """The factory and the upsets of `plantwin demo --seed`, with a duration drawn for every operation."""
    random = Random(seed)
    agenda = draw_agenda(demo_plant(random), random, upsets)
    reports = [(at, report) for at in sorted(agenda) for report in agenda[at]]
    events = (
        {"specversion": "1.0", "source": "erp", "id": str(number), **report._asdict()}
        | {"time": (ORIGIN + timedelta(seconds=at)).isoformat()}
        for number, (at, report) in enumerate(reports)
    )
    world = world_of(events_of([Message(0, json.dumps(it)) for it in events], None), Period())
    jobs = [job for _, it in reports for job in it.data.get("jobs", [it.data]) if "operations" in job]
    paces = {it["id"]: random.lognormvariate(0, upsets.noise) for job in jobs for it in job["operations"]}
    return replace(world, end=world.start + SHIFT_DAY, paces=paces)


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
