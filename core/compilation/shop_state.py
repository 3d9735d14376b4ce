"""Compiles the state of the resources and materials before anything is placed."""

from collections import Counter
from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from core.compilation.modes import ModeTables
from core.compilation.triage import Triage
from core.compilation.work import WorkTables
from core.kernels import layout, schedule
from core.kernels.layout import NEVER, NONE, Records
from core.kernels.schedule import ShopState
from core.model.problem import Material, Problem
from core.model.work import Mode, Phase
from core.model.working_time import crew_of, when_done


def empty_shop(
    problem: Problem,
    triage: Triage,
    work: WorkTables,
    modes: ModeTables,
    family_numbers: Mapping[str, int],
    profiles: Records,
    breakpoint_count: int,
) -> tuple[ShopState, Records]:
    """Returns the shop with no plannable work in it, and the model's table of materials that goes with it."""
    materials, stocks, steps = _supply_tables(problem, modes)
    jobs_to_rank = len(work.jobs) if problem.common_order else 0
    shop = ShopState(
        resource_states=_resource_states(problem, work, family_numbers),
        profile_ends=profiles["first_breakpoint"] + 1,
        breakpoints=np.zeros(breakpoint_count, schedule.BREAKPOINT),
        stocks=stocks,
        steps=steps,
        ranks=np.full(jobs_to_rank, NONE, np.int64),
        ranking=np.zeros(jobs_to_rank + 1, np.int64),
    )
    shop.breakpoints["at"][profiles["first_breakpoint"]] = -NEVER
    _hold_machines_of_blocked_work(problem, triage, shop)
    return shop, materials


def _resource_states(problem: Problem, work: WorkTables, family_numbers: Mapping[str, int]) -> Records:
    resources = problem.resources.values()
    states = np.zeros(len(resources), schedule.RESOURCE_STATE)
    states["free"] = problem.now
    states["clear_until"] = -NEVER
    for field in ("last", "next_in_block", "rank", "first_reservation"):
        states[field] = NONE
    states["family"] = [
        family_numbers[resource.families[-1]] if resource.families else NONE for resource in resources
    ]
    states["campaign"] = [resource.campaign for resource in resources]
    for sequence in problem.sequences:
        if not sequence.has_started:
            continue
        if members := work.members_of(sequence):
            machine = list(problem.resources).index(sequence.resource)
            states["next_in_block"][machine] = members[0]
    return states


def _hold_machines_of_blocked_work(problem: Problem, triage: Triage, shop: ShopState) -> None:
    """Running work that is blocked, as for want of an inspector, still takes its machine until it is done."""
    free = shop.resource_states["free"]
    for name in triage.blocked:
        operation = problem.operations[name]
        mode = operation.modes[0]
        resource = problem.resources.get(mode.resource)
        is_running = operation.started is not None and not operation.paused
        if not (is_running and mode.work and resource) or resource.capacity > 1:
            continue
        machine = list(problem.resources).index(mode.resource)
        if free[machine] == problem.now and not resource.availability.is_down_indefinitely(problem.now):
            crew = crew_of(Mode(mode.resource, mode.work), Phase(mode.work), problem.resources)
            end = when_done(crew, problem.now, mode.work)
            free[machine] = end
            first = shop.profile_ends[machine]
            shop.breakpoints[first : first + 2] = [(problem.now, 1, NONE), (end, 0, NONE)]
            shop.profile_ends[machine] += 2


def _supply_tables(problem: Problem, modes: ModeTables) -> tuple[Records, Records, Records]:
    """Returns the tables of materials, stocks and steps."""
    materials = np.zeros(len(modes.material_numbers), layout.MATERIAL)
    stocks = np.zeros(len(modes.material_numbers), schedule.STOCK)
    steps: list[tuple[int, int]] = []
    for name, number in modes.material_numbers.items():
        material = problem.materials.get(name) or Material(name, 0)
        arrivals = Counter({problem.now: material.stock})
        for receipt in material.receipts:
            arrivals[max(receipt.at, problem.now)] += receipt.units
        materials[number] = (len(steps), number in modes.product_counts)
        levels = (max(-NEVER, min(level, NEVER)) for level in accumulate(arrivals.values()))
        steps += zip(arrivals, levels, strict=True)
        stocks["last_step"][number] = len(steps)
        # This leaves room for a step for each lot that may be produced.
        steps += [(0, 0)] * modes.product_counts[number]
    return materials, stocks, np.array(steps, schedule.STEP)
