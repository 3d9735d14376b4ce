"""Where on its lanes a node might go."""

import math

from core.kernels.graph.clocks import translated
from core.kernels.graph.links import may_move
from core.kernels.graph.model import VOID, GraphModel
from core.kernels.graph.schedule import GraphSchedule
from core.kernels.jit import kernel
from core.kernels.random_stream import below, uniform


@kernel
def other_option(sketch: GraphModel, draft: GraphSchedule, index: int) -> int:
    """Its own if it has no other. Of many, short ones are likelier."""
    facts, own = sketch.facts[index], draft.layout.chosen[index]
    others, choice = facts.last_option - facts.first_option - 1, own
    for _ in range(min(others, 1 + others // 3)):
        drawn = facts.first_option + below(draft.random, others)
        drawn += drawn >= own
        if choice == own or sketch.options[drawn].work < sketch.options[choice].work:
            choice = drawn
    return int(choice)


@kernel
def option_on(sketch: GraphModel, index: int, lane: int) -> int:
    """`VOID`'s, if it has none there."""
    for choice in range(sketch.facts[index].first_option, sketch.facts[index].last_option):
        if sketch.options[choice].lane == lane:
            return choice
    return VOID


@kernel
def spot(sketch: GraphModel, draft: GraphSchedule, choice: int, index: int, start: int) -> int:
    """The last node on an option's lane that is half done at a time on the clock of node `index`."""
    nodes, near, lane = draft.nodes, draft.near[choice], sketch.options[choice].lane
    if nodes[near].lane != lane:
        near = lane
    start = translated(sketch, start, nodes[index], nodes[near])
    while near != lane and nodes[near].done - nodes[near].work // 2 > start:
        near = nodes[near].before
    after = nodes[near].after
    while after != VOID and nodes[after].done - nodes[after].work // 2 <= start:
        near, after = after, nodes[after].after
    draft.near[choice] = near
    return int(near)


@kernel
def wander(draft: GraphSchedule, index: int) -> int:
    """A node nearby on the lane, and now and then one far off."""
    draw = uniform(draft.random)
    steps = int(1.5 * draw / math.sqrt(1 - draw))
    if uniform(draft.random) < 0.5:
        return go_back(draft, index, steps)
    while steps and may_move(draft, draft.nodes[index].after):
        index, steps = draft.nodes[index].after, steps - 1
    return index


@kernel
def go_back(draft: GraphSchedule, index: int, steps: int) -> int:
    while steps and may_move(draft, index):
        index, steps = draft.nodes[index].before, steps - 1
    return index
