"""The ways in which each node of a sketch can be done: its operation's modes, on each of their lanes."""

import numpy as np

from core.compilation.tables import assign_runs, unrolled
from core.kernels.graph.model import AWAY, FAR, OPTION, VOID
from core.kernels.layout import COST, SETUP, STABILITY, Numbers, Records
from core.model.units import FULL_RATE
from core.search.graph.activities import on_machine
from core.search.graph.nodes import GraphNodes
from core.search.graph.weights import Weights

_WINDOWS_FOR_RATE = 30


def list_options(
    cast: GraphNodes, weights: Weights, nodes: Records, facts: Records, release: Numbers, free_until: Numbers
) -> Records:
    """Those of the operations, between one for each head and one for each join. `facts` gets their runs.

    `free_until` has the instant of each node's first charge.
    """
    lanes, first = cast.lanes, len(cast.lanes.clocks)
    places, options = _offered(cast)
    _set_times(cast, places, options, release)
    released, on = facts["released"][first + places], options["lane"]
    _set_costs(cast, places, options, released, weights)
    undelayed = lanes.worked_by(on, released + 1) - 1 + options["work"]
    options["calm"] = np.minimum(undelayed, lanes.worked_by(on, free_until[first + places]))

    first_join = first + len(cast.operations)
    table = np.zeros(first + len(options) + len(facts) - first_join, OPTION)
    heads, joins = table[:first], table[first + len(options) :]
    table[first : first + len(options)] = options
    heads["lane"], heads["calm"], heads["place"] = np.arange(first), FAR, -FAR
    heads["release"] = lanes.worked_by(heads["lane"], lanes.free)
    joins["calm"], joins["place"] = free_until[first_join:], AWAY
    counts = np.ones(len(facts), np.int64)
    counts[first:first_join] = np.bincount(places)
    assign_runs(facts, "option", counts)
    table["row"] = lanes.rows(table["lane"], nodes["column"].repeat(counts))
    return table


def _offered(cast: GraphNodes) -> tuple[Numbers, Records]:
    """Each with its place in the cast. Work that is held or has no lane keeps its mode, and all its lots."""
    table, lanes = cast.model.modes, cast.lanes
    places, modes = unrolled(cast.records, "mode")
    current, widths = cast.slots["mode"][places], lanes.widths[table["resource"]] * (table["work"] > 0)
    may_change = ~cast.is_held[places] & (widths[current] > 0) & (widths[modes] > 0)
    has_same_lots = table["first_lot"][modes] == table["first_lot"][current]
    is_offered = (modes == current) | (may_change & has_same_lots)
    counts = np.maximum(1, widths[modes]) * is_offered
    units = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    options, modes = np.zeros(len(units), OPTION), modes.repeat(counts)
    options["mode"] = modes
    options["lane"] = np.where(widths[modes], lanes.firsts[table["resource"][modes]] + units, VOID)
    return places.repeat(counts), options


def _set_times(cast: GraphNodes, places: Numbers, options: Records, release: Numbers) -> None:
    """A mode works at its mean rate. Work without a lane takes as long as it does now."""
    model, lanes, modes, on = cast.model, cast.lanes, options["mode"], options["lane"]
    starts, ends = (cast.slots[name][places] - model.now for name in ("start", "end"))
    phases = model.phases[model.ways["first_phase"][model.modes["way"][modes]]]
    rates = _mean_rates(model.windows, phases)
    activities, is_fixed = on_machine(model), cast.is_fixed[places]
    work = -(-model.modes["work"][modes] * FULL_RATE // rates) + activities.after[modes]
    earliest = np.where(is_fixed, starts, release[places] - model.now)
    options["release"] = lanes.worked_by(on, np.maximum(0, earliest))
    options["opens"] = lanes.worked_by(on, model.particulars["opens"][cast.operations[places]] - model.now)
    options["lead"] = activities.before[modes]
    options["unbroken"] = (phases["interruptible"] == 0) & (lanes.clocks[on] > 0)
    left = lanes.worked_by(on, ends) - options["release"]
    options["work"] = np.where(is_fixed, left, np.where(on == VOID, ends - starts, work))
    for name in ("lead", "opens", "unbroken"):
        options[name][is_fixed] = 0


def _mean_rates(windows: Records, phases: Records) -> Numbers:
    """Over the first windows of each, where most of the work falls."""
    if (windows["rate"] == FULL_RATE).all():
        return FULL_RATE
    first = phases["first_window"]
    last = np.minimum(phases["last_window"], first + _WINDOWS_FOR_RATE)
    totals = np.append(0, np.cumsum(windows["rate"]))
    return np.maximum(1, (totals[last] - totals[first]) // np.maximum(1, last - first))


def _set_costs(
    cast: GraphNodes, places: Numbers, options: Records, released: Numbers, weights: Weights
) -> None:
    modes = cast.model.modes[options["mode"]]
    is_there = modes["resource"] == cast.records["released_resource"][places]
    is_in_line = (cast.model.resources["single"][modes["resource"]] > 0) & (options["lane"] != VOID)
    stays = (released < FAR) & is_there & is_in_line & ~cast.is_fixed[places]
    options["place"] = np.where(stays, released, AWAY)
    options["cost"] = weights[COST] * modes["cost"] + weights[SETUP] * options["lead"]
    options["cost"] += weights[STABILITY] * ((released < FAR) & ~is_there)
