"""Builds the materials of a graph model. Products arrive when they do in the plan that it is built around."""

import numpy as np

from core.compilation.tables import assign_runs, expand_runs
from core.kernels.graph.model import DEMAND, FAR, SUPPLY
from core.kernels.layout import NEVER, Numbers, Records, record
from core.search.graph.selection import OperationSelection

#: The bits of a signed integer that can stand for materials.
_MATERIAL_BITS = 63


def build_supplies(selection: OperationSelection) -> tuple[Records, Numbers]:
    """Returns the supplies, less what fixed work has taken, and where those of each material begin."""
    model = selection.model
    final_state = selection.candidate.schedule.shop
    fixed_state = selection.candidate.schedule.initial_shop
    runs = np.zeros(len(model.materials), record("first_step last_step"))
    runs["first_step"] = model.materials["first_step"]
    runs["last_step"] = final_state.stocks["last_step"]
    materials, steps = expand_runs(runs, "step")
    first_supplies = np.searchsorted(materials, np.arange(len(runs)))

    supplies = np.zeros(len(steps), SUPPLY)
    supplies["at"] = np.minimum(final_state.steps["at"][steps] - model.now, FAR)
    supplies["level"] = final_state.steps["level"][steps] - fixed_state.stocks["taken"][materials]
    # Each material's last supply has no limit. The first index, -1, picks that of the last material.
    supplies["level"][first_supplies - 1] = NEVER
    return supplies, first_supplies


def build_demands(
    selection: OperationSelection, first_supplies: Numbers, nodes: Records, details: Records
) -> Records:
    """Returns what the open operations consume, and notes that in `nodes` and `details`."""
    model = selection.model
    modes = model.modes[selection.slots["mode"]]
    # In this copy, a mode's run of lots is cut down to those that it has yet to consume.
    modes["last_lot"] = np.where(selection.is_fixed, modes["first_lot"], modes["first_product"])
    positions, lots = expand_runs(modes, "lot")
    owners = len(selection.lanes) + positions

    demands = np.zeros(len(lots), DEMAND)
    demands["material"] = model.lots["material"][lots]
    demands["quantity"] = model.lots["quantity"][lots]
    demands["supply"] = first_supplies[demands["material"]]
    assign_runs(details, "demand", np.bincount(owners, minlength=len(details)))
    np.bitwise_or.at(nodes["material_bits"], owners, 1 << (demands["material"] % _MATERIAL_BITS))
    return demands
