"""A sketch's materials. Products come when they do in the plan that it is drawn from."""

import numpy as np

from core.compilation.tables import assign_runs, unrolled
from core.kernels.graph.model import DRAW, FAR, SUPPLY
from core.kernels.layout import NEVER, Records, record
from core.search.graph.nodes import GraphNodes


def list_supplies(cast: GraphNodes, nodes: Records, facts: Records) -> dict[str, Records]:
    """The three tables. `nodes` and `facts` learn of their draws."""
    model, floor, opening = cast.model, cast.candidate.schedule.floor, cast.candidate.schedule.opening
    runs = np.zeros(len(model.materials), record("first_step last_step"))
    runs["first_step"], runs["last_step"] = model.materials["first_step"], floor.stocks["last_step"]
    materials, steps = unrolled(runs, "step")
    supplies, firsts = np.zeros(len(steps), SUPPLY), np.searchsorted(materials, np.arange(len(runs)))
    supplies["at"] = np.minimum(floor.steps["at"][steps] - model.now, FAR)
    supplies["level"] = floor.steps["level"][steps] - opening.stocks["taken"][materials]
    supplies["level"][firsts - 1] = NEVER

    modes = model.modes[cast.slots["mode"]]
    modes["last_lot"] = np.where(cast.is_fixed, modes["first_lot"], modes["first_product"])
    places, lots = unrolled(modes, "lot")
    draws, owners = np.zeros(len(lots), DRAW), len(cast.lanes.clocks) + places
    draws["material"], draws["quantity"] = model.lots["material"][lots], model.lots["quantity"][lots]
    draws["step"] = firsts[draws["material"]]
    assign_runs(facts, "draw", np.bincount(owners, minlength=len(facts)))
    np.bitwise_or.at(nodes["draws"], owners, 1 << (draws["material"] % 63))
    return {"draws": draws, "materials": firsts, "supplies": supplies}
