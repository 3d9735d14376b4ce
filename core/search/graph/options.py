"""Builds the options of a graph model: each operation's modes, on each of their lanes."""

import numpy as np

from core.compilation.tables import assign_runs, expand_runs
from core.kernels.graph.model import FAR, NO_PLACE, OPTION, VOID
from core.kernels.layout import COST, SETUP, STABILITY, Numbers, Records
from core.model.units import FULL_RATE
from core.search.graph.activities import work_on_machine
from core.search.graph.selection import OperationSelection
from core.search.graph.weights import Weights

#: The mean rate is taken over this many first windows, in which most of the work falls.
_WINDOWS_FOR_RATE = 30


def build_options(
    selection: OperationSelection,
    weights: Weights,
    nodes: Records,
    details: Records,
    releases: Numbers,
    first_charge_dates: Numbers,
) -> Records:
    """Returns the options of all nodes, and notes their runs in `details`. Heads and joins have one each.

    `releases` is by position in the selection, and `first_charge_dates` by node.
    """
    lanes = selection.lanes
    first_operation = len(lanes)
    first_join = first_operation + len(selection.operations)

    positions, options = _list_options(selection)
    owners = first_operation + positions
    released_starts = details["released_start"][owners]
    _set_times(selection, positions, options, releases)
    _set_costs(selection, positions, options, released_starts, weights)
    undelayed_ends = lanes.worked_by(options["lane"], released_starts + 1) - 1 + options["work"]
    punctual_ends = lanes.worked_by(options["lane"], first_charge_dates[owners])
    options["uncharged_until"] = np.minimum(undelayed_ends, punctual_ends)

    join_count = len(details) - first_join
    table = np.zeros(first_operation + len(options) + join_count, OPTION)
    heads = table[:first_operation]
    heads["lane"] = np.arange(first_operation)
    heads["release"] = lanes.worked_by(heads["lane"], lanes.free)
    heads["uncharged_until"] = FAR
    heads["released_place"] = -FAR
    table[first_operation : first_operation + len(options)] = options
    joins = table[first_operation + len(options) :]
    joins["uncharged_until"] = first_charge_dates[first_join:]
    joins["released_place"] = NO_PLACE

    counts = np.ones(len(details), np.int64)
    counts[first_operation:first_join] = np.bincount(positions)
    assign_runs(details, "option", counts)
    table["row"] = lanes.changeover_rows(table["lane"], nodes["column"].repeat(counts))
    return table


def _list_options(selection: OperationSelection) -> tuple[Numbers, Records]:
    """Returns each option's position in the selection, and the options with their modes and lanes.

    Work that is held or has no lane keeps its mode. No work changes to a mode with other lots of material.
    """
    all_modes = selection.model.modes
    lanes = selection.lanes
    lane_counts = np.where(all_modes["work"] > 0, lanes.counts[all_modes["resource"]], 0)
    positions, modes = expand_runs(selection.records, "mode")
    current_modes = selection.slots["mode"][positions]
    may_change = ~selection.is_held[positions] & (lane_counts[current_modes] > 0) & (lane_counts[modes] > 0)
    has_same_lots = all_modes["first_lot"][modes] == all_modes["first_lot"][current_modes]
    is_offered = (modes == current_modes) | (may_change & has_same_lots)

    counts = np.where(is_offered, np.maximum(1, lane_counts[modes]), 0)
    units = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    option_modes = modes.repeat(counts)
    first_lanes = lanes.firsts[all_modes["resource"][option_modes]]
    options = np.zeros(len(units), OPTION)
    options["mode"] = option_modes
    options["lane"] = np.where(lane_counts[option_modes], first_lanes + units, VOID)
    return positions.repeat(counts), options


def _set_times(
    selection: OperationSelection, positions: Numbers, options: Records, releases: Numbers
) -> None:
    """Sets the options' times. A mode works at its mean rate. Work without a lane lasts as it does now."""
    model = selection.model
    lanes = selection.lanes
    modes = options["mode"]
    option_lanes = options["lane"]
    is_fixed = selection.is_fixed[positions]
    starts = selection.slots["start"][positions] - model.now
    ends = selection.slots["end"][positions] - model.now
    phases = model.phases[model.task_modes["first_phase"][model.modes["task_mode"][modes]]]
    activity_work = work_on_machine(model)

    earliest_starts = np.where(is_fixed, starts, releases[positions] - model.now)
    opens = model.operation_extras["opens"][selection.operations[positions]] - model.now
    options["release"] = lanes.worked_by(option_lanes, np.maximum(0, earliest_starts))
    options["opens"] = lanes.worked_by(option_lanes, opens)
    options["preparation"] = activity_work.before[modes]
    options["uninterruptible"] = (phases["interruptible"] == 0) & (lanes.clocks[option_lanes] > 0)
    for name in ("preparation", "opens", "uninterruptible"):
        options[name][is_fixed] = 0

    rates = _mean_rates(model.windows, phases)
    main_work = -(-model.modes["work"][modes] * FULL_RATE // rates)  # Rounded up.
    open_work = np.where(option_lanes == VOID, ends - starts, main_work + activity_work.after[modes])
    fixed_work = lanes.worked_by(option_lanes, ends) - options["release"]
    options["work"] = np.where(is_fixed, fixed_work, open_work)


def _mean_rates(windows: Records, phases: Records) -> Numbers:
    """Returns the mean rate of each phase's first windows."""
    if (windows["rate"] == FULL_RATE).all():
        return FULL_RATE
    first = phases["first_window"]
    last = np.minimum(phases["last_window"], first + _WINDOWS_FOR_RATE)
    totals = np.append(0, np.cumsum(windows["rate"]))
    return np.maximum(1, (totals[last] - totals[first]) // np.maximum(1, last - first))


def _set_costs(
    selection: OperationSelection,
    positions: Numbers,
    options: Records,
    released_starts: Numbers,
    weights: Weights,
) -> None:
    """Sets what each option costs whatever its times, and its place in the released order of its lane."""
    model = selection.model
    modes = model.modes[options["mode"]]
    is_released = released_starts < FAR
    is_on_released_resource = modes["resource"] == selection.records["released_resource"][positions]
    is_on_single_machine = (model.resources["single"][modes["resource"]] > 0) & (options["lane"] != VOID)
    has_place = is_released & is_on_released_resource & is_on_single_machine & ~selection.is_fixed[positions]
    options["released_place"] = np.where(has_place, released_starts, NO_PLACE)
    options["cost"] = weights[COST] * modes["cost"] + weights[SETUP] * options["preparation"]
    options["cost"] += weights[STABILITY] * (is_released & ~is_on_released_resource)
