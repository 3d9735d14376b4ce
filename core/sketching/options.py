"""The ways in which each node of a sketch can be done: its operation's modes, on each of their lanes."""

import numpy as np

from core.calendars import FULL_RATE
from core.compilation.tables import unrolled
from core.kernels.layout import Model, Numbers, Records
from core.kernels.lean.sketch import OPTION, VOID
from core.sketching.lanes import Lanes


def list_options(
    model: Model, lanes: Lanes, own: Records, slots: Records, is_tied: Numbers
) -> tuple[Numbers, Records]:
    """For the operations `own`, each with its place there. Tied ones keep their mode, and all their lots."""
    nodes, modes = unrolled(own, "mode")
    table, current = model.modes, slots["mode"][nodes]
    widths = lanes.widths[table["resource"]] * (table["work"] > 0)
    may_change = ~is_tied[nodes] & (widths[current] > 0) & (widths[modes] > 0)
    is_offered = (modes == current) | (
        may_change & (table["first_lot"][modes] == table["first_lot"][current])
    )
    nodes, modes = nodes[is_offered], modes[is_offered]
    counts = np.maximum(1, widths[modes])
    unit = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    nodes, modes = nodes.repeat(counts), modes.repeat(counts)

    options = np.zeros(len(nodes), OPTION)
    options["mode"] = modes
    options["lane"] = np.where(widths[modes], lanes.firsts[table["resource"][modes]] + unit, VOID)
    phases = model.ways["first_phase"][table["way"][modes]]
    rates = np.append(model.windows["rate"], FULL_RATE)[model.phases["first_window"][phases]]
    options["lead"], trailing = (it[modes] for it in activities_on_machine(model))
    work = -(-table["work"][modes] * FULL_RATE // np.maximum(1, rates)) + trailing
    options["work"] = np.where(options["lane"], work, (slots["end"] - slots["start"])[nodes])
    options["unbroken"] = (model.phases["interruptible"][phases] == 0) & (lanes.clocks[options["lane"]] > 0)
    return nodes, options


def activities_on_machine(model: Model) -> tuple[Numbers, Numbers]:
    """For each mode, the work on its own resource before and after the main work."""
    modes, activities = unrolled(model.modes, "activity")
    ways = model.ways[model.activities["first_way"][activities]]
    work = ways["work"] * (ways["resource"] == model.modes["resource"][modes])
    follows = activities >= model.modes["first_follow_up"][modes]
    before, after = (
        np.bincount(modes, work * it, len(model.modes)).astype(np.int64) for it in (~follows, follows)
    )
    return before, after


def lanes_taken(lanes: Lanes, resources: Numbers, slots: Records) -> Numbers:
    """The unit of its resource on which each of these runs. They are in order of start."""
    units = np.zeros(len(slots), np.int64)
    for resource in np.flatnonzero(lanes.widths > 1).tolist():
        free, own = (
            [0] * lanes.widths[resource],
            np.flatnonzero((resources == resource) & (slots["start"] < slots["end"])),
        )
        for place, end in zip(own.tolist(), slots["end"][own].tolist(), strict=True):
            units[place] = unit = free.index(min(free))
            free[unit] = end
    return units
