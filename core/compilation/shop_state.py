"""The state of resources and materials before anything is placed."""

from collections import Counter
from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from core.compilation.blocking import Triage
from core.compilation.modes import ModeTables
from core.compilation.work import WorkTables
from core.kernels import layout, schedule
from core.kernels.layout import NEVER, NONE, Records
from core.model.problem import Material, Problem
from core.model.work import Mode, Phase
from core.model.working_time import crew_of, when_done


def bare_floor(
    problem: Problem,
    triage: Triage,
    work: WorkTables,
    modes: ModeTables,
    families: Mapping[str, int],
    tracks: Records,
    entries: int,
) -> tuple[schedule.ShopState, Records]:
    """With the table of materials that goes with it."""
    materials, stocks, steps = _supplies(problem, modes)
    ranked = len(work.jobs) if problem.common_order else 0
    floor = schedule.ShopState(
        stations=_stations(problem, work, families),
        ends=tracks["first_entry"] + 1,
        entries=np.zeros(entries, schedule.ENTRY),
        stocks=stocks,
        steps=steps,
        ranks=np.full(ranked, NONE, np.int64),
        ranking=np.zeros(ranked + 1, np.int64),
    )
    floor.entries["at"][tracks["first_entry"]] = -NEVER
    _keep_for_blocked_work(problem, triage, floor)
    return floor, materials


def _stations(problem: Problem, work: WorkTables, families: Mapping[str, int]) -> Records:
    resources = problem.resources.values()
    stations = np.zeros(len(resources), schedule.STATION)
    stations["free"], stations["clear_until"] = problem.now, -NEVER
    for field in ("last", "expects", "rank", "first_wall"):
        stations[field] = NONE
    stations["family"] = [families[it.families[-1]] if it.families else NONE for it in resources]
    stations["campaign"] = [it.campaign for it in resources]
    for sequence in problem.sequences:
        if sequence.begun and (members := work.members_of(sequence)):
            stations["expects"][list(problem.resources).index(sequence.resource)] = members[0]
    return stations


def _keep_for_blocked_work(problem: Problem, triage: Triage, floor: schedule.ShopState) -> None:
    """Running work that is blocked, as for want of an inspector, still takes its machine until it is done."""
    for name in triage.blocked:
        operation = problem.operations[name]
        mode = operation.modes[0]
        resource = problem.resources.get(mode.resource)
        if (
            operation.started is None
            or operation.paused
            or not mode.work
            or not resource
            or resource.capacity > 1
        ):
            continue
        number = list(problem.resources).index(mode.resource)
        if floor.stations["free"][number] == problem.now and not resource.availability.is_lost(problem.now):
            crew = crew_of(Mode(mode.resource, mode.work), Phase(mode.work), problem.resources)
            floor.stations["free"][number] = end = when_done(crew, problem.now, mode.work)
            floor.entries[floor.ends[number] :][:2] = [(problem.now, 1, NONE), (end, 0, NONE)]
            floor.ends[number] += 2


def _supplies(problem: Problem, modes: ModeTables) -> tuple[Records, Records, Records]:
    rows: list[tuple[int, int]] = []
    materials, stocks = (
        np.zeros(len(modes.materials), layout.MATERIAL),
        np.zeros(len(modes.materials), schedule.STOCK),
    )
    for name, number in modes.materials.items():
        material = problem.materials.get(name) or Material(name, 0)
        arrivals = Counter({problem.now: material.stock})
        for at, units, _ in material.receipts:
            arrivals[max(at, problem.now)] += units
        materials[number] = len(rows), number in modes.products
        levels = (max(-NEVER, min(level, NEVER)) for level in accumulate(arrivals.values()))
        rows += zip(arrivals, levels, strict=True)
        stocks["last_step"][number] = len(rows)
        rows += [(0, 0)] * modes.products[number]
    return materials, stocks, np.array(rows, schedule.STEP)
